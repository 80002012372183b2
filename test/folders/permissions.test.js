import { chmodSync } from 'node:fs';
import { expect, it } from 'vitest';
import { protectedFoldersInside, accessDeniedError } from '../../src/folders/permissions.ts';
import { WITHOUT_ROOT_ACCESS } from '../support/folders.js';
import { hasTools } from '../support/required-tools.js';
import { CLI, newHome } from '../support/instance.js';
import { defer, run, tempDir } from '../support/tools.js';

it.each([
  ['darwin', '/Users/me', ['Desktop', 'Documents', 'Downloads']],
  ['darwin', '/', ['Desktop', 'Documents', 'Downloads']],
  ['darwin', '/Users/me/Documents', []],
  ['darwin', '/Users/m', []],
  ['linux', '/Users/me', []],
])('on %s, sharing %s also asks for %j', (platform, path, names) => {
  expect(protectedFoldersInside(path, '/Users/me', platform)).toEqual(
    names.map((name) => `/Users/me/${name}`),
  );
});

it("names macOS' setting when access was denied", () => {
  expect(accessDeniedError('/Users/me/Desktop', 'darwin').message).toContain('Files & Folders');
});

it.runIf(hasTools('setpriv'))('refuses to share a folder that it can stat but not list', async () => {
  const [home, folder] = [await newHome(), tempDir()];
  chmodSync(folder, 0o100);
  defer(() => chmodSync(folder, 0o700));
  const [setpriv, ...flags] = WITHOUT_ROOT_ACCESS;
  const share = async (...args) =>
    JSON.parse(
      (await run(setpriv, [...flags, process.execPath, CLI, '--home', home, '--json', 'share', ...args]))
        .stdout,
    );
  expect((await share('add', folder)).code).toBe('unreadable');
  expect(await share('list')).toEqual([]);
});
