// An app's pages and JSON are never compressed, so their size cannot reveal a secret in them.
import { expect, it } from 'vitest';
import { isCompressible } from '../../../src/http/compression/rules.ts';

const DATED = { 'last-modified': 'Thu, 01 Jan 1970 00:00:00 GMT' };
const TAGGED = { etag: '"1"' };

it.each([
  ['app', '/a', 'text/javascript', {}, true],
  ['app', '/a?callback=f', 'text/javascript', {}, false],
  ['app', '/a', 'text/html', DATED, false],
  ['app', '/a', 'text/html', TAGGED, false],
  ['app', '/a', 'application/json', DATED, false],
  ['app', '/a.map', 'application/json', {}, true],
  ['app', '/a.map', 'text/html', {}, false],
  ['app', '/a?b.map', 'application/json', {}, false],
  ['app', '/a', 'text/plain', DATED, true],
  ['app', '/a', 'text/plain', {}, false],
  ['app', '/a', 'image/png', DATED, false],
  ['folder', '/a', 'text/html', TAGGED, true],
  ['folder', '/a', 'text/html', {}, false],
  ['folder', '/a', 'image/png', TAGGED, false],
])('%s %s as %s with %j is compressible: %s', (source, url, type, more, expected) => {
  expect(isCompressible(url, ['content-type', type, ...Object.entries(more).flat()], source)).toBe(expected);
});
