// Files and folders that the server cannot read. It runs as a process here, without root's right to read everything.
import { chmodSync, mkdirSync, renameSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  childPids,
  createFolder,
  entryLinks,
  NAVIGATION,
  reportedProblems,
  WITHOUT_ROOT_ACCESS,
} from '../support/folders.js';
import { readFilesIn, serve } from '../support/instance.js';
import { hasTools } from '../support/required-tools.js';
import { defer, output, tempDir, until } from '../support/tools.js';

function setMode(path, mode) {
  chmodSync(path, mode);
  defer(() => chmodSync(path, 0o700));
}

describe.runIf(hasTools('setpriv', 'prlimit', 'unzip'))('what cannot be read', () => {
  let server;

  beforeAll(async () => {
    server = await serve({ wrapper: WITHOUT_ROOT_ACCESS });
  });

  async function share(folder) {
    const { url, name } = await server.share(folder);
    const view = async () => (await server.cli('share', 'list')).find((other) => other.name === name);
    return Object.assign(server.script.at(url), { view });
  }

  async function unzip(client, path) {
    const zip = join(tempDir(), 'a.zip');
    const destination = tempDir();
    writeFileSync(zip, (await client.get(path)).body);
    await output('unzip', ['-q', zip, '-d', destination]);
    return readFilesIn(destination);
  }

  it('is named in a zip, unless it is hidden', async () => {
    const folder = createFolder({
      ...{ fine: 'a', locked: 'b', 'closed/a': '', 'no search/a': '', 'missing files.TXT': 'mine' },
      ...{ '.hidden': 'private', private: '', '.env': '' },
    });
    for (const name of ['locked', 'closed', 'private', '.env']) setMode(join(folder, name), 0);
    setMode(join(folder, 'no search'), 0o400);
    const client = await share(folder);
    const { 'MISSING FILES (2).txt': report, ...files } = await unzip(client, '/?zip');
    expect(files).toEqual({ fine: 'a', 'missing files.TXT': 'mine' });
    expect(report.trim().split('\n').slice(2).sort()).toEqual(
      ['closed/', 'locked', 'no search/'].map((name) => `${name}: Porchlight is not allowed to read it`),
    );
    for (const path of ['/closed/?zip', '/closed/', '/no%20search/', '/locked'])
      expect((await client.get(path)).json.code, path).toBe('unreadable');
  });

  it('raises one notice for repeated incomplete zips, and none for a wrong name', async () => {
    const folder = createFolder({ locked: '' });
    setMode(join(folder, 'locked'), 0);
    const { url } = await server.share(folder, '--name', 'Papers');
    const notices = () =>
      (server.child.out + server.child.err).split('\n').filter((line) => line.includes('A zip of Papers'));
    for (const query of ['zip&name=wrong', 'zip', 'zip', 'zip&name=locked'])
      await server.script.at(url).get(`/?${query}`);
    await until(() => notices().length > 0);
    expect(notices()).toEqual([expect.stringContaining('locked')]);
    expect((await reportedProblems(server, { name: 'Papers' }))[0]).toMatch(/^The zip is missing "locked"/);
  });

  it('is named in a zip and marked in a listing when its path is too long', async () => {
    const folder = createFolder({ [`top/${'f'.repeat(250)}`]: '', 'top/short': 'kept' });
    const parts = Array.from({ length: Math.floor((4070 - folder.length) / 201) }, () => 'd'.repeat(200));
    mkdirSync(join(folder, ...parts), { recursive: true });
    const deep = join(folder, ...parts, 'top');
    renameSync(join(folder, 'top'), deep);
    defer(() => renameSync(deep, join(folder, 'top')));
    const client = await share(folder);
    const { text } = await client.get('/?zip');
    expect(text).toContain('kept');
    expect(text).toContain(`top/${'f'.repeat(250)}: its path is too long`);
    const { json } = await client.get(`/${parts.join('/')}/top/`, {
      headers: { accept: 'application/json' },
    });
    expect(json.map(({ kind }) => kind)).toEqual(['unreadable', 'file']);
  });

  it.each([
    ['may not be read', (path) => setMode(path, 0)],
    ['is over 1 MiB', (path) => truncateSync(path, 2 ** 20 + 1)],
  ])('keeps a whole folder back when its .hidden %s', async (_, spoil) => {
    const folder = createFolder({
      fine: 'a',
      'in/.hidden': 'secret\n',
      'in/secret': 'private',
      'in/other': '',
    });
    spoil(join(folder, 'in/.hidden'));
    const client = await share(folder);
    for (const path of ['/in/secret', '/in/other']) expect(await client.status(path), path).toBe(404);
    for (const headers of [{}, NAVIGATION]) {
      const { status, text } = await client.get('/in/', { headers });
      expect(status).toBe(403);
      expect(text).toContain('.hidden');
    }
    expect(await unzip(client, '/?zip')).toEqual({
      fine: 'a',
      'MISSING FILES.txt': expect.stringContaining('in/: its .hidden file cannot be read'),
    });
    const inner = await share(join(folder, 'in'));
    expect((await inner.view()).notes).toMatchObject([{ message: expect.stringContaining('.hidden') }]);
  });

  it('serves no hidden file while the worker has no descriptors left, and says to retry', async () => {
    const client = await share(createFolder({ '.hidden': 'secret', secret: 'private', other: 'public' }));
    const [worker] = childPids(server);
    const limitFiles = (count) => output('prlimit', [`--pid=${worker}`, `--nofile=${count}:`]);
    await limitFiles(3);
    for (const path of ['/secret', '/other', '/', '/?zip'])
      expect(await client.get(path), path).toMatchObject({ status: 503, headers: { 'retry-after': '2' } });
    await limitFiles(1024);
    await until(async () => (await client.get('/other')).text === 'public');
    expect(entryLinks((await client.get('/')).text)).toEqual(['/other']);
  });
});
