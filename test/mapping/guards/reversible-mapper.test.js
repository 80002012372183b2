import fc from 'fast-check';
import { expect, it } from 'vitest';
import { mapCss, mapMarkup } from '../../../src/mapping/index.ts';
import { API, createMapper, createReversibleMapper, SHARE } from '../../proxy/rewrite/support.js';
import { holds, madeOf } from '../../support/properties.js';

const origins = fc.constantFrom(
  ...[
    'http://localhost:3000',
    'HTTPS://LOCALHOST:8000',
    '//[::1]:3000',
    'ws://127.0.0.1:08000',
    ' http://a.test:3000',
  ],
  ...['http://desk:7444', SHARE, API, 'https://example.com', ''],
);
const rests = fc.constantFrom(
  '',
  '/',
  '/a/../b',
  '?a',
  '#a',
  '/a?b=http://localhost:3000/c',
  '/.porchlight/port/8000/a',
);
const urls = fc.tuple(origins, rests).map((parts) => parts.join(''));
const companionPorts = fc.constantFrom(undefined, 8000);
const encode = (text) => Buffer.from(text).toString('base64url');

it('gives a URL that a browser resolves as the plainly mapped one, and that restores to the original', () => {
  holds(urls, companionPorts, (url, companionPort) => {
    const mapper = createReversibleMapper(companionPort);
    const marked = mapper.map(url);
    expect(new URL(marked, SHARE).href).toBe(new URL(createMapper(companionPort).map(url), SHARE).href);
    expect(mapper.map(marked)).toBe(marked);
    expect(createReversibleMapper().restore(marked)).toBe(url);
  });
});

it('restores any mapped markup and CSS', () => {
  const text = madeOf(
    '<a href="',
    '<img src=',
    ' srcset="',
    '<style>',
    'url(',
    '"',
    "'",
    ')',
    '>',
    ' ',
    ',',
    '<!--',
  );
  holds(text, urls, text, urls, companionPorts, (start, first, middle, second, companionPort) => {
    const source = `${start}${first}"${middle}${second}"`;
    const mapper = createReversibleMapper(companionPort);
    expect(mapper.restore(mapMarkup(source, mapper))).toBe(source);
    expect(mapper.restore(mapCss(source, mapper))).toBe(source);
  });
});

it.each([
  ['markup', `${SHARE}/.porchlight-app-${encode('<img onerror=run()>')}/../`],
  ['another site', `${SHARE}/.porchlight-app-${encode('https://example.com')}/../a.js`],
  ['markup after a local origin', `${SHARE}/.porchlight-app-${encode('http://localhost:3000/"><b>')}/../`],
  ['a longer host name', `${SHARE}/.porchlight-app-${encode('http://localhost')}/...example.com/`],
  ['credentials', `${SHARE}/.porchlight-app-${encode('http://localhost')}/..@example.com/`],
  ['a marker on another site', `https://example.com/.porchlight-app-${encode('http://localhost:3000')}/../`],
  ['a scheme', 'java/.porchlight-port-/../.porchlight/port/1script:run()'],
  ['an end tag', '</.porchlight-port-/../.porchlight/port/1/style>'],
  ['a scheme-relative URL', '"/.porchlight-port-/../.porchlight/port/1//example.com"'],
  ['an origin without one', `"/.porchlight-app-${encode('http://localhost:3000')}/../a"`],
  ['a scheme around the integrity parameter', 'java?porchlight-original\tscript:run()'],
  ['invalid base64', `${SHARE}/.porchlight-app-a/../`],
])('does not let a forged marker create %s', (_, text) => {
  expect(createReversibleMapper().restore(text)).toBe(text);
});

it('restores a URL that WebKit has escaped', () => {
  const mapper = createReversibleMapper();
  const escape = (url) => `--a: url(${url.replace(/[:/.]/g, '\\$&')}); --b: url(/b)`;
  const url = 'http://localhost:3000/a-b_c.png';
  expect(mapper.restore(escape(mapper.map(url)))).toBe(escape(url));
});

it('unmaps a resolved URL with the spelling that the page has used', () => {
  const mapper = createReversibleMapper();
  expect(mapper.unmap(`${API}/a`)).toBe('http://localhost:8000/a');
  expect(mapper.unmap(`${SHARE}/a`)).toBe(`${SHARE}/a`);
  expect(mapper.unmap(`${SHARE}/a`, 'http://shop.test')).toBe('http://shop.test/a');
  for (const url of ['//127.0.0.1:8000/', 'https://LOCALHOST:3000/', 'ws://[::1]:8000/'])
    mapper.restore(mapper.map(url));
  expect(mapper.unmap(`${API}/a`)).toBe('http://127.0.0.1:8000/a');
  expect(mapper.unmap(`${SHARE}/a`, 'http://shop.test')).toBe('https://localhost:3000/a');
  expect(mapper.unmap(`${SHARE}0/a`)).toBe(`${SHARE}0/a`);
});
