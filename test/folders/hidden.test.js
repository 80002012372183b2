import { linkSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { hiddenNamesCommand, isAccountData } from '../../src/folders/worker/hidden.ts';
import { createFolder, entryLinks } from '../support/folders.js';
import { serve } from '../support/instance.js';
import { startService } from '../support/service.js';
import { tempDir, until } from '../support/tools.js';

/** Each of these is missing from the listing and the zip, and gets the same response as a missing file. */
async function expectHidden(client, paths, listed) {
  const missing = await client.get('/missing');
  for (const path of paths) expect((await client.get(encodeURI(path))).text, path).toEqual(missing.text);
  expect(entryLinks((await client.get('/')).text)).toEqual(listed);
  expect((await client.get('/?zip')).text).not.toMatch(/private|argon2|"version"/);
}

it.runIf(process.platform === 'linux')(
  'hides account data, system folders and the names in .hidden',
  async () => {
    const hidden = [
      'AppData/Roaming/a',
      'Library/Keychains/a',
      'snap/chromium/a',
      '$RECYCLE.BIN/a',
      'lost+found/a',
    ].concat('System Volume Information/a', 'listed/a', 'books/listed too');
    const account = createFolder({
      ...Object.fromEntries(hidden.map((name) => [name, 'private'])),
      ...{ '.hidden': 'listed\n', 'books/.hidden': 'other\nlisted too', way: { to: 'AppData/Roaming' } },
      ...{ 'books/Library/a': 'novel', 'books/snap/a': 'novel' },
    });
    const server = await serve({ env: { ...process.env, HOME: account } });
    const client = server.script.at((await server.share(account, '--uploads')).url);
    await expectHidden(
      client,
      [...hidden, 'way/a', 'AppData/', 'AppData/?zip'].map((name) => `/${name}`),
      ['/books/'],
    );
    expect(await client.status('/AppData/Roaming/b', { method: 'PUT', body: 'x' })).toBe(404);
    for (const path of ['/books/Library/a', '/books/snap/a'])
      expect((await client.get(path)).text).toBe('novel');
    const chosen = server.script.at((await server.share(join(account, 'Library/Keychains'))).url);
    expect((await chosen.get('/a')).text).toBe('private');
  },
);

it.each([
  ['win32', 'AppData', true],
  ['darwin', 'Library', true],
  ['darwin', 'Music', false],
  ['linux', 'Library', false],
])("on %s, the account's own %s is hidden whatever it holds: %s", async (platform, name, isHidden) => {
  const home = tempDir();
  expect(await isAccountData(home, name, platform, home)).toEqual(isHidden);
  expect(await isAccountData(tempDir(), name, platform, home)).toBe(false);
});

it('parses the output of the hidden-file commands, and rejects truncated output', () => {
  expect(hiddenNamesCommand('/a', 'darwin').read(Buffer.from('/a/b\nc\0/a/d\0'))).toEqual(['b\nc', 'd']);
  const { read } = hiddenNamesCommand('C:\\a', 'win32');
  expect(['é.dat\r\n/\r\n', 'é.dat\r\n'].map((text) => read(Buffer.from(text, 'utf16le')))).toEqual([
    ['é.dat'],
    undefined,
  ]);
});

it('hides files that the home links into a share, even after they are rewritten', async () => {
  const [server, folder] = [await startService(), createFolder({ 'plain.txt': '' })];
  const client = server.script.at((await server.share(folder)).url);
  for (const [name, as] of [
    ['settings.json', 'mine.json'],
    ['tokens', 'keys'],
  ]) {
    renameSync(join(server.home, name), join(folder, as));
    symlinkSync(join(folder, as), join(server.home, name));
  }
  linkSync(join(server.home, 'identity.json'), join(folder, 'twin'));
  writeFileSync(join(folder, 'mine.json.0123456789ab.tmp'), 'private');
  await server.cli('share', 'set', (await server.cli('share', 'list'))[0].name, '--name', 'Renamed');
  expect(readFileSync(join(folder, 'mine.json'), 'utf8')).toContain('Renamed');
  await expectHidden(
    client,
    ['/mine.json', '/keys/', '/keys/primary', '/twin', '/mine.json.0123456789ab.tmp'],
    ['/plain.txt'],
  );
  expect((await server.run(['share', 'add', join(folder, 'mine.json')])).json.code).toBe('invalid_target');
});

it('tells the owner, and no device, why a folder looks empty', async () => {
  const server = await startService();
  const share = (files) => server.addShare({ target: createFolder(files) });
  const note = (text) => [{ code: 'nothing_served', message: expect.stringMatching(text) }];
  const dots = Object.fromEntries(Array.from({ length: 200 }, (_, i) => [`.${i}`, '']));
  expect((await share({ a: { to: tempDir() } })).notes).toEqual(note(/only links that lead outside/));
  expect((await share(dots)).notes).toEqual(note(/only hidden files/));
  for (const files of [{}, { '.DS_Store': '' }, { ...dots, a: '' }])
    expect((await share(files)).notes).toBeUndefined();

  const { url, name } = await share({ 'inner/.env': '' });
  expect((await server.script.at(url).get('/inner/')).text).toContain('This folder is empty');
  await until(() => server.components.shares.find(name).notes);
  expect(server.components.shares.find(name).notes).toEqual(note(/^"inner" looks empty/));
  expect((await server.script.get('/api/shares')).text).not.toContain('looks empty');
});
