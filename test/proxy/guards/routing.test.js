import { expect, it } from 'vitest';
import { routeFetch, routeRequest } from '../../../src/proxy/routing.ts';

const SHARE = 'https://desk:7444';
const PORTS = { app: 3000, companions: [3000, 8000, 7445], isOurs: (port) => port === 7443 || port === 7445 };
const port = (number, rest = '') => `/.porchlight/port/${number}${rest}`;
const navigation = { headers: { 'sec-fetch-mode': 'navigate' } };
const from = (referer, more) => ({ headers: { referer, ...more } });
const site = (relation) => ({ headers: { 'sec-fetch-site': relation } });

it.each([
  ['/a?b', {}, { to: 'app', path: '/a?b' }],
  [`/a${port(8000)}`, {}, { to: 'app', path: `/a${port(8000)}` }],
  [port(8000, '/a?b'), {}, { to: 'companion', port: 8000, path: '/a?b' }],
  [port(8000, '?b'), {}, { to: 'companion', port: 8000, path: '/?b' }],
  [port(8000, '/'), navigation, { to: 'companion', port: 8000, path: '/' }],
  [port(8000), navigation, { to: 'redirect', path: port(8000, '/') }],
  [port(3000, '/a'), {}, { to: 'app', path: '/a' }],
  [port(3000, '/a'), navigation, { to: 'redirect', path: '/a' }],
  [port(9000), {}, { to: 'refusal', port: 9000, mayAsk: true }],
  [port(9000), site('same-origin'), { to: 'refusal', port: 9000, mayAsk: true }],
  [port(9000), site('same-site'), { to: 'refusal', port: 9000, mayAsk: false }],
  [port(9000), site('cross-site'), { to: 'refusal', port: 9000, mayAsk: false }],
  [port(9000), { isGuest: true }, { to: 'refusal', port: 9000, mayAsk: false }],
  [port(7443), {}, { to: 'refusal', port: 7443, mayAsk: false }],
  [port(7445), {}, { to: 'refusal', port: 7445, mayAsk: false }],
  [port(65_536), {}, { to: 'nothing' }],
  ['/.porchlight/wanted/9000', {}, { to: 'refusal', port: 9000, mayAsk: true }],
  ['/.porchlight/wanted/8000', {}, { to: 'unmapped', port: 8000 }],
  ['/.porchlight/answer/9000', {}, { to: 'answer', port: 9000 }],
  ['/.porchlight/answer/9000x', {}, { to: 'nothing' }],
  ['/.porchlight/adapt.js?1', {}, { to: 'script' }],
  ['/a', from(SHARE + port(8000, '/b.css')), { to: 'redirect', path: port(8000, '/a') }],
  ['/a', from(SHARE + port(9000, '/b.css')), { to: 'app', path: '/a' }],
  ['/a', from(SHARE + port(3000, '/b.css')), { to: 'app', path: '/a' }],
  ['/a', from(`https://elsewhere${port(8000, '/b.css')}`), { to: 'app', path: '/a' }],
  ['/a', from(SHARE + port(8000, '/'), navigation.headers), { to: 'app', path: '/a' }],
  ['/a', { ...from(SHARE + port(8000, '/')), webSocket: {} }, { to: 'app', path: '/a' }],
])('%s with %j', (url, more, decision) => {
  expect(routeRequest({ url, path: url.split('?')[0], origin: SHARE, headers: {}, ...more }, PORTS)).toEqual(
    decision,
  );
});

it("allows the app's own port without listing it as a companion", () => {
  expect(routeRequest({ url: port(3000), headers: {} }, { ...PORTS, companions: [] }).to).toBe('app');
});

it.each([
  ['/a?b', { path: '/a?b' }],
  [port(3000, '?b'), { path: '/?b' }],
  [port(8000, '/a'), { companion: 8000, path: '/a' }],
  [port(9000, '/a'), undefined],
  [port(7445, '/a'), undefined],
  ['/.porchlight/adapt.js', undefined],
  ['http://elsewhere.example/', undefined],
])("routes Porchlight's own request for %s to %j", (url, route) => {
  expect(routeFetch(url, PORTS)).toEqual(route);
});
