import { expect, it } from 'vitest';
import { API, createMapper, SHARE } from '../proxy/rewrite/support.js';

it.each([
  ['localhost', 'http://localhost:3000/a', `${SHARE}/a`],
  ['localhost', 'ws://127.0.0.1:8000/a', `${API.replace('https', 'wss')}/a`],
  ['localhost', 'http://shop.localhost:3000/a', `${SHARE}/a`],
  ['localhost', 'http://shop.test:3000/a', `${SHARE}/a`],
  ['localhost', 'http://api.shop.test:8000/a', `${API}/a`],
  ['bakery.test', 'http://bakery.test:3000/a', `${SHARE}/a`],
  ['bakery.test', 'http://BAKERY.test/a', `${SHARE}/a`],
  ['bakery.test', 'https://cdn.bakery.test/a', `${SHARE}/a`],
  ['bakery.test', 'https://bakery.test:8000/a', `${API}/a`],
  ['bakery.ddev.site', 'https://bakery.ddev.site', SHARE],
  ['bakery.ddev.site', '//bakery.ddev.site:8000/a', `${API}/a`],
  ['bakery.ddev.site', 'http://localhost:3000/a', `${SHARE}/a`],
  ['192.168.1.20', 'http://192.168.1.20/a', `${SHARE}/.porchlight/port/80/a`],
])('for an app at %s, maps %s', (appHost, url, mapped) => {
  expect(createMapper(undefined, appHost).map(url)).toBe(mapped);
});

it.each([
  ['localhost', 'https://example.test/a'],
  ['localhost', 'http://shop.test.example.com:3000/a'],
  ['localhost', 'http://localhost:3000@example.com/a'],
  ['localhost', 'http://localhost:0/a'],
  ['localhost', 'http://localhost:65536/a'],
  ['bakery.test', 'http://blog.test/a'],
  ['bakery.ddev.site', 'https://blog.ddev.site/a'],
  ['bakery.example', 'https://www.bakery.example/a'],
])('for an app at %s, does not map %s', (appHost, url) => {
  expect(createMapper(undefined, appHost).map(url)).toBe(url);
});
