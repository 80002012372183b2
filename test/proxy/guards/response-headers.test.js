import { expect, it } from 'vitest';
import { AddressMapper } from '../../../src/mapping/index.ts';
import { headersToClient } from '../../../src/proxy/headers.ts';
import { COOKIE } from '../../support/http.js';

const SHARE = 'https://desk:7444';
const PATH = '/.porchlight/port/8000';
const [APP, API] = ['http://localhost:3000', 'http://localhost:8000'];
const FROM_API = { companion: 8000 };

/** Takes and returns lines such as `name: value`. */
function translate(lines, request, hasBody) {
  const mapper = new AddressMapper(
    { origin: SHARE, appHost: '10.0.0.2', appPort: 3000 },
    (port) => port === 8000,
  );
  const raw = lines.flatMap((line) => line.split(/: (.*)/s, 2)).map((text) => Buffer.from(text, 'latin1'));
  const list = headersToClient(raw, { mapper, path: '/', ...request }, hasBody);
  return list.flatMap((name, i) => (i % 2 ? [] : [`${name}: ${list[i + 1]}`]));
}

it.each([
  [['Strict-Transport-Security: 1', 'Alt-Svc: 1', 'Keep-Alive: 1', 'A: 1'], ['a: 1']],
  [
    ['X-Hop: 1', 'Connection: X-Hop', 'Connection: keep-alive', 'A: x-hop', 'B: a'],
    ['a: x-hop', 'b: a'],
  ],
  [
    ['Content-Length: 2 ', 'A: 1\xa0 \t '],
    ['a: 1\xa0', 'content-length: 2'],
  ],
  [[`Set-Cookie: ${COOKIE}=1`, `Set-Cookie: =${COOKIE}=1`, `Set-Cookie: ${COOKIE}_0a1b=1`], []],
])('%j is sent as %j', (lines, expected) => {
  expect(translate(lines)).toEqual(expected);
});

it('drops Content-Length for a status that has no body', () => {
  expect(translate(['Content-Length: 2'], {}, false)).toEqual([]);
});

it.each([
  ['a=1; Domain=.LOCALHOST; path=/a', {}, 'a=1; path=/a'],
  ['a=1; Domain=10.0.0.2', {}, 'a=1'],
  ['a=1; Domain=example.org; Note=localhost', {}, 'a=1; Domain=example.org; Note=localhost'],
  ['a=1; path=/a; Note=/b', FROM_API, `a=1; Path=${PATH}/a; Note=/b`],
  ['a=1; Path=/', FROM_API, 'a=1; Path=/'],
  ['a=1; Path=a', FROM_API, 'a=1; Path=a; Path=/'],
  ['a=1', { ...FROM_API, path: '/auth/in' }, 'a=1'],
])('the cookie %s with %j', (cookie, request, expected) => {
  expect(translate([`Set-Cookie: ${cookie}`], request)).toEqual([`set-cookie: ${expected}`]);
});

const expiry = (path) => `set-cookie: a=; Path=${path}; Max-Age=0; Secure`;

it.each([
  ['"cookies"', { path: '/b/c?d/e' }, ['/', '/b', '/b/', '/b/c'].map(expiry)],
  ['"cookies"', { ...FROM_API, path: '/b' }, ['/', `${PATH}/b`].map(expiry)],
  ['"Cookies", "cache"', {}, [expiry('/'), 'clear-site-data: "cache"']],
  ['"storage", "unknown"', {}, ['clear-site-data: "storage"']],
  ['"*"', {}, [expiry('/'), expect.stringMatching(/^clear-site-data: "cache", "storage"(?!.*(cookies|\*))/)]],
])('Clear-Site-Data: %s with %j', (value, request, expected) => {
  expect(translate([`Clear-Site-Data: ${value}`], { cookie: `a=1; ${COOKIE}=2; bare`, ...request })).toEqual(
    expected,
  );
});

it('expires at most 128 cookies, and joins repeated Clear-Site-Data headers', () => {
  const cookie = Array.from({ length: 100 }, (_, i) => `c${i}=1`).join('; ');
  const lines = translate(['Clear-Site-Data: "cookies"', 'Clear-Site-Data: "cache"'], {
    cookie,
    path: '/a/b',
  });
  expect(lines).toHaveLength(129);
  expect(lines.at(-1)).toBe('clear-site-data: "cache"');
});

it.each([
  [`location: ${APP}/a`, {}, `location: ${SHARE}/a`],
  ['location: //localhost:3000/a', {}, `location: ${SHARE}/a`],
  ['location: /a', FROM_API, `location: ${PATH}/a`],
  [`location: ${APP}/a`, FROM_API, `location: ${SHARE}/a`],
  ['refresh: 0; url=/a', FROM_API, `refresh: 0; url=${PATH}/a`],
  ['link: </a>; rel=next', FROM_API, `link: <${PATH}/a>; rel=next`],
  [`hx-location: {"path":"${APP.replaceAll('/', '\\/')}"}`, {}, `hx-location: {"path":"${SHARE}"}`],
  [`x-any: to=${API}/a ${APP}`, {}, `x-any: to=${SHARE}${PATH}/a ${SHARE}`],
  [`x-any: ${API}/a`, {}, `x-any: ${SHARE}${PATH}/a`],
  [`timing-allow-origin: ${API}, ${APP}`, {}, `timing-allow-origin: ${SHARE}, ${SHARE}`],
  [
    `content-security-policy: a localhost:3000 ws://localhost:8000 ${API}/b.js ws://localhost:* https://desk:7444`,
    {},
    `content-security-policy: a ${SHARE} wss://desk:7444${PATH}/ ${SHARE}${PATH}/b.js wss://desk:7444 ${SHARE}`,
  ],
])('%s with %j is mapped', (line, request, expected) => {
  expect(translate([line], request)).toEqual([expected]);
});

it.each([
  ['location: /a//b', {}],
  [`location: /a?to=1,${APP}`, {}],
  ['location: //example.org/', FROM_API],
  [`etag: "${APP}"`, {}],
  [`content-type: application/ld+json; profile="${APP}"`, {}],
  [`content-disposition: inline; filename="${APP}"`, {}],
  ['x-any: //localhost:3000 /a http:\\/\\/example.org', FROM_API],
  ['x-a-header-with-a-long-name: localhost:3000', {}],
  [`access-control-allow-origin: https://else:7444${PATH}`, {}],
  ['content-security-policy: localhost localhost:9000 http://localhost example.org:3000 example.org:*', {}],
])('%s with %j is unchanged', (line, request) => {
  expect(translate([line], request)).toEqual([line]);
});
