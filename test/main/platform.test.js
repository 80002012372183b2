import { expect, it } from 'vitest';
import { loginArguments, notificationBody, showsOnLoad, mayBeMacBundle } from '../../src/main/platform.ts';

const ARGS = ['C:\\My apps\\porchlight', '--home=D:\\', 'a\\"b'];

it('does not wait for a first paint on Linux, where it may never come', () => {
  expect(['linux', 'darwin', 'win32'].map(showsOnLoad)).toEqual([true, false, false]);
});

it.each(['38.8.6', '39.8.1', '39.10.0', '40.8.0', '41.0.0', '45.8.2', '46.0.0-beta.1'])(
  'leaves the quoting of a login item to Electron %s',
  (version) => expect(loginArguments(ARGS, 'win32', version)).toEqual(ARGS),
);

it.each(['25.1.1', '37.10.3', '38.8.5', '39.8.0', '40.7.9'])('quotes one for Electron %s', (version) => {
  expect(loginArguments(ARGS, 'win32', version).join(' ')).toBe(
    String.raw`"C:\My apps\porchlight" "--home=D:\\" "a\\\"b"`,
  );
});

it('gives a login item no arguments on macOS', () => {
  expect(loginArguments(ARGS, 'darwin', '45.8.2')).toEqual([]);
});

it('keeps a name in a notification from being read as markup on Linux', () => {
  expect(['linux', 'win32'].map((platform) => notificationBody('<b>x', platform))).toEqual(['‹b›x', '<b>x']);
});

it('knows a folder that macOS would start in place of opening it', () => {
  const folders = ['/a/Tool.app', '/a/Setup.pkg/', '/a.b/Photos'];
  expect(folders.map((folder) => mayBeMacBundle(folder, 'darwin'))).toEqual([true, true, false]);
  expect(mayBeMacBundle('/a/Tool.app', 'linux')).toBe(false);
});
