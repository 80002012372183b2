import { expect, it } from 'vitest';
import { fileHref, folderHref, parseRequestPath } from '../../../src/folders/paths.ts';

it.each([
  ['/', []],
  ['/a/b%20c/', ['a', 'b c']],
  ['/%252e/caf%E9/%C3%A9', ['%2e', 'caf\udce9', 'é']],
  ['/./a/./b', ['a', 'b']],
  ['/.well-known/a', ['.well-known', 'a']],
  ['/a:b/nul/a.', ['a:b', 'nul', 'a.']],
  ...['//a', '/a//', '/.a', '/%2e%2e', '/a%2fb', '/a%00', '/%', '/a%g0', '/a/.well-known', '/.well-known/.a']
    .concat('/lost+found', '/$Recycle.Bin')
    .map((path) => [path, undefined]),
])('reads %s as %j', (path, names) => {
  expect(parseRequestPath(path, 'linux')).toEqual(names);
});

it.each(['a::$DATA', 'a%5Cb', 'a.', 'a%20', 'NUL', 'com1.txt', 'caf%E9', 'a%3F'])(
  'refuses %s on Windows',
  (name) => {
    expect(parseRequestPath(`/${name}`, 'win32')).toBeUndefined();
    expect(parseRequestPath('/console.txt', 'win32')).toEqual(['console.txt']);
  },
);

it('refuses a path that is longer than any on a disk', () => {
  expect(parseRequestPath('/a'.repeat(8192), 'linux')).toHaveLength(8192);
  expect(parseRequestPath(`${'/a'.repeat(8192)}b`, 'linux')).toBeUndefined();
});

it('writes links that decode to the same names', () => {
  expect(fileHref(['a (1)', 'caf\udce9\n'])).toBe('/a%20(1)/caf%E9%0A');
  expect(folderHref(['é'])).toBe('/%C3%A9/');
  expect(folderHref([])).toBe('/');
});
