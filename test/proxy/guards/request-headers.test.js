import { expect, it } from 'vitest';
import { headersToApp } from '../../../src/proxy/headers.ts';
import { parseTarget } from '../../../src/store/index.ts';
import { COOKIE } from '../../support/http.js';

const SHARE = 'https://desk:7444';
const [APP, API] = ['https://shop.localhost:3000', 'http://localhost:8000'];
const [app, api] = [parseTarget(APP), parseTarget(API)];
const AT_API = `${SHARE}/.porchlight/port/8000`;

/** The headers that are sent upstream. Asserts that none is repeated. */
function sent(headers, options, visitor) {
  const all = {
    headers,
    authority: 'desk:7444',
    origin: SHARE,
    connection: { address: '10.0.0.9' },
    ...visitor,
  };
  const list = headersToApp(all, { target: app, preserveHost: false, ...options });
  const pairs = list.flatMap((name, i) => (i % 2 ? [] : [[name, list[i + 1]]]));
  expect(pairs).toHaveLength(new Set(pairs.map(([name]) => name)).size);
  return Object.fromEntries(pairs);
}

const host = 'shop.localhost:3000';

it.each([
  [{ ':path': '/', host: 'desk', expect: '100-continue', te: 'trailers', absent: undefined }, {}],
  [{ x_forwarded_for: '1', forwarded: '1', 'x-porchlight-token': '1' }, {}],
  [{ connection: 'close, X-Hop', 'x-hop': '1', 'x-kept': '1' }, { 'x-kept': '1' }],
  [
    { 'x-many': ['1', '2'], authorization: 'theirs' },
    { 'x-many': '1, 2', authorization: 'theirs' },
  ],
  [{ cookie: `${COOKIE}=1; a=1; ${COOKIE.toUpperCase()} =2; b` }, { cookie: 'a=1; b' }],
  [{ cookie: `=${COOKIE}=1` }, {}],
  [{ cookie: `${COOKIE}_0a1b=1; =${COOKIE}_0a1b=1; ${COOKIE}; a=1` }, { cookie: 'a=1' }],
  [
    { cookie: `a=${COOKIE}`, 'x-text': `${COOKIE}=1` },
    { cookie: `a=${COOKIE}`, 'x-text': `${COOKIE}=1` },
  ],
  [
    { origin: SHARE, referer: SHARE, 'x-url': SHARE },
    { origin: APP, referer: APP, 'x-url': SHARE },
  ],
  [
    { origin: 'null', referer: `${SHARE}0/a` },
    { origin: 'null', referer: `${SHARE}0/a` },
  ],
  [{ referer: `${SHARE}/a?b` }, { referer: `${APP}/a?b` }],
  [{ referer: `${SHARE}/.porchlight/port/3000/a` }, { referer: `${APP}/a` }],
  [
    { origin: SHARE, referer: `${AT_API}/a` },
    { origin: API, referer: `${API}/a` },
  ],
])('for %j the app gets %j', (headers, expected) => {
  expect(sent(headers)).toStrictEqual({ host, ...expected });
});

it("does not send Porchlight's bearer token to the app", () => {
  expect(sent({ authorization: 'ours', a: '1' }, {}, { authorizationIsOurs: true })).toEqual({
    host,
    a: '1',
  });
});

it('keeps Host, Origin and Referer, and adds X-Forwarded-*, with --preserve-host', () => {
  const headers = { origin: SHARE, referer: `${SHARE}/a` };
  expect(sent(headers, { preserveHost: true })).toEqual({
    ...headers,
    host: 'desk:7444',
    'x-forwarded-for': '10.0.0.9',
    'x-forwarded-host': 'desk:7444',
    'x-forwarded-proto': 'https',
  });
});

const cors = (dest, referer) => ({ 'sec-fetch-mode': 'cors', 'sec-fetch-dest': dest, referer });

it.each([
  [cors('empty'), APP],
  [cors('empty', `${AT_API}/page`), undefined],
  [cors('script', `${AT_API}/a.js`), APP],
  [cors('font', `${AT_API}/a.css`), APP],
  [{ ...cors('image'), 'sec-fetch-mode': 'no-cors' }, undefined],
  [{ 'sec-fetch-mode': 'cors' }, undefined],
  [{ origin: SHARE }, APP],
])('for %j a companion gets the Origin %s', (headers, origin) => {
  const got = sent(headers, { target: api, app });
  expect(got.host).toBe('localhost:8000');
  expect(got.origin).toEqual(origin);
});
