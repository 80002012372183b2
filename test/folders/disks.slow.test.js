import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { exfatDisk, mount, remoteDisk, smallDisk, unmount } from '../support/disks.js';
import { createFolder, createManyFiles, childPids, entryLinks, listNames } from '../support/folders.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { porchlight, serve } from '../support/instance.js';
import { startService } from '../support/service.js';
import { tempDir, until } from '../support/tools.js';

const MiB = 2 ** 20;
const put = (client, path, body) => client.get(path, { method: 'PUT', body });
const codesOf = ({ up, notes = [] }) => [up, ...notes.map(({ code }) => code)];
const isRunning = (pid) =>
  existsSync(`/proc/${pid}`) && !/\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));

// Each hang lasts until the test ends it, so whatever finishes meanwhile did not wait for it.
describe.runIf(hasTools(NAMESPACES, 'bindfs'))('a disk that hangs', () => {
  it('affects only its own share, even with ten hung disks, and recovers', async () => {
    const server = await startService();
    const share = async (target) => server.script.at((await server.addShare({ target })).url);
    const disks = [];
    for (let i = 0; i < 10; i++) disks.push(await remoteDisk(createFolder({ 'a.txt': `disk ${i}` })));
    const clients = [];
    for (const { path } of disks) clients.push(await share(path));
    const fine = [await share(createFolder({ 'a.txt': 'fine' }))];
    fine.push(await share((await remoteDisk(createFolder({ 'a.txt': 'fine' }))).path));
    const phone = await server.pair();

    for (const disk of disks) disk.hang();
    const pending = clients.flatMap((client) =>
      ['/', '/a.txt', '/b', '/c', '/d', '/?zip'].map((path) => client.get(path)),
    );
    for (const client of fine) expect((await client.get('/a.txt')).text).toBe('fine');
    for (const { status, json } of await Promise.all(pending)) {
      expect(status).toBe(504);
      expect(json.code).toBe('not_answering');
    }
    for (const client of fine) expect(entryLinks((await client.get('/')).text)).toEqual(['/a.txt']);
    expect((await server.call('share.list', {})).map(codesOf)).toEqual([
      ...disks.map(() => [false, 'not_answering']),
      [true],
      [true],
    ]);
    await server.cli('devices', 'revoke', '--all');
    expect(await phone.status()).toBe(401);
    await server.setUser('me', 'a long enough password');
    expect(await (await server.signIn('me', 'a long enough password')).status()).toBe(200);

    for (const disk of disks) disk.resume();
    for (const [i, client] of clients.entries())
      await until(async () => (await client.get('/a.txt')).text === `disk ${i}`);
    await until(async () => (await server.call('share.list', {})).every(({ up }) => up));
  });

  it('does not block quitting, starting or commands, and leaves no process behind', async () => {
    const [server, disk] = [await serve(), await remoteDisk(createFolder({ large: Buffer.alloc(64 * MiB) }))];
    const client = server.script.at((await server.share(disk.path, '--name', 'Far', '--uploads')).url);
    await client.open('/large');
    const upload = client.begin('/new', { method: 'PUT' });
    upload.response.catch(() => {});
    upload.request.write(Buffer.alloc(MiB));
    await until(() => listNames(disk.path).length === 2);
    disk.hang();
    upload.request.write(Buffer.alloc(MiB));
    expect(await client.status('/')).toBe(504);
    const workers = childPids(server);
    expect(workers.length).toBe(1);
    expect(await server.child.stop()).toBe(0);

    expect((await server.cli('share', 'list')).map(codesOf)).toEqual([[false, 'not_answering']]);
    expect((await porchlight(server.home, ['share', 'add', join(disk.path, 'x')])).json.code).toBe(
      'not_answering',
    );
    await serve({ home: server.home });
    expect(await client.status('/')).toBe(504);
    disk.resume();
    await until(async () => (await client.status('/')) === 200 && listNames(disk.path).length === 1);
    // The system lets a killed process go only once its open files are closed.
    await until(() => !workers.some(isRunning));
  });

  it('has its worker killed, so that a disk mounted in its place is served', async () => {
    const [server, disk] = [await serve(), await remoteDisk(createFolder({ 'a.txt': 'old' }))];
    const client = server.script.at((await server.share(disk.path)).url);
    disk.hang();
    expect(await client.status('/a.txt')).toBe(504);
    const [first] = childPids(server);
    unmount(disk.path);
    await remoteDisk(createFolder({ 'a.txt': 'new' }), { at: disk.path });
    await until(async () => (await client.get('/a.txt')).text === 'new', 'the other disk', 60_000);
    await until(() => !isRunning(first));
  });

  it('does not fail an upload during a short stall, and is served again after its worker dies', async () => {
    const [server, source, body] = [await serve(), tempDir(), randomBytes(4 * MiB)];
    const disk = await remoteDisk(source);
    const client = server.script.at((await server.share(disk.path, '--uploads')).url);
    const { request, response } = client.begin('/a.bin', { method: 'PUT' });
    request.write(body.subarray(0, MiB));
    await until(() => listNames(source).some((name) => readFileSync(join(source, name)).length > 0));
    disk.hang();
    request.write(body.subarray(MiB, 3 * MiB));
    expect(await client.status('/')).toBe(504);
    disk.resume();
    await until(async () => (await client.status('/')) === 200);
    request.end(body.subarray(3 * MiB));
    expect((await response).status).toBe(201);
    process.kill(childPids(server)[0], 'SIGKILL');
    await until(async () => (await client.get('/a.bin')).body.equals(body));
  });
});

it.runIf(hasTools(NAMESPACES, 'bindfs'))(
  'lists and zips every name of a FUSE disk, in any encoding',
  async () => {
    const source = tempDir();
    const names = createManyFiles(source, 1200, (i) => (i % 400 ? `${i}` : `é ${i}`));
    writeFileSync(Buffer.from(`${source}/caf\xe9`, 'latin1'), '');
    const server = await startService();
    const client = server.script.at((await server.share((await remoteDisk(source)).path)).url);
    const expected = ['/caf%E9', ...names.map((name) => `/${encodeURIComponent(name)}`)];
    expect(entryLinks((await client.get('/')).text).sort()).toEqual(expected.sort());
    expect((await client.get('/?zip')).text.split('PK\x01\x02')).toHaveLength(expected.length + 1);
  },
);

describe.runIf(hasTools(NAMESPACES))('a disk that is unmounted', () => {
  it.each([
    ['another disk', (at) => smallDisk(16, at)],
    ['a folder of the same disk', (at) => mount(['--bind', tempDir()], at)],
  ])('is reported as gone, even after a restart, and recovers: %s', async (_, mountAt) => {
    const at = join(createFolder({ 'My disk/below.txt': 'never shared' }), 'My disk');
    await mountAt(at);
    let server = await serve();
    const client = server.script.at((await server.share(at, '--uploads')).url);
    expect((await client.get('/')).text).toContain('This folder is empty');
    unmount(at);
    for (const restarts of [true, false]) {
      for (const response of [
        await client.get('/'),
        await client.get('/below.txt'),
        await put(client, '/a', 'x'),
      ]) {
        expect(response.status).toBe(404);
        expect(response.json.code).toBe('folder_gone');
      }
      expect(await server.cli('share', 'list')).toMatchObject([
        { up: false, notes: [{ message: expect.stringContaining('disk is gone') }] },
      ]);
      if (restarts) server = await server.child.stop().then(() => serve({ home: server.home }));
    }
    expect(listNames(at)).toEqual(['below.txt']);
    writeFileSync(join(await mountAt(at), 'back.txt'), '');
    expect(entryLinks((await client.get('/')).text)).toEqual(['/back.txt']);
  });

  it('is an ordinary folder once it is shared again', async () => {
    const [server, at] = [await serve(), await smallDisk(16)];
    await server.share(at, '--name', 'Disk');
    unmount(at);
    await server.cli('share', 'remove', 'Disk');
    expect(await server.script.at((await server.share(at)).url).status('/')).toBe(200);
  });
});

describe.runIf(hasTools(NAMESPACES))('an upload to a small disk', () => {
  it('leaves a tenth free, however it is sent, and nothing behind', async () => {
    const [server, disk] = [await serve(), await smallDisk(40)];
    const client = server.script.at((await server.share(disk, '--uploads')).url);
    const announce = (size) => {
      const upload = client.begin('/a', {
        method: 'PUT',
        headers: { 'content-length': size, expect: '100-continue' },
      });
      const invited = new Promise((resolve) => upload.request.on('continue', () => resolve(100)));
      return { ...upload, first: Promise.race([invited, upload.response.then(({ status }) => status)]) };
    };
    expect(await announce(37 * MiB).first).toBe(507);
    expect(await client.status(`/.room?bytes=${37 * MiB}`)).toBe(507);
    expect(await client.status('/.room?bytes=9')).toBe(200);

    const promised = announce(20 * MiB);
    expect(await promised.first).toBe(100);
    expect(await announce(20 * MiB).first).toBe(507);
    writeFileSync(join(disk, 'other program'), Buffer.alloc(30 * MiB));
    promised.request.end(Buffer.alloc(20 * MiB));
    expect((await promised.response).status).toBe(507);
    rmSync(join(disk, 'other program'));

    const unannounced = client.begin('/a', { method: 'PUT' });
    unannounced.request.write(Buffer.alloc(38 * MiB));
    expect((await unannounced.response).status).toBe(507);
    await until(() => listNames(disk).length === 0);
    expect((await put(client, '/a', Buffer.alloc(35 * MiB))).status).toBe(201);
  });

  it('is refused when the disk is read-only', async () => {
    const [server, disk] = [await serve(), await mount(['-t', 'tmpfs', '-o', 'ro', 'small'])];
    const { status, json } = await put(
      server.script.at((await server.share(disk, '--uploads')).url),
      '/a',
      'x',
    );
    expect(status).toBe(403);
    expect(json.code).toBe('unwritable');
  });
});

it.runIf(hasTools(NAMESPACES, 'mkfs.exfat', 'mount.exfat-fuse'))(
  'accepts uploads on exFAT, and replaces nothing',
  async () => {
    const [server, disk] = [await serve(), await exfatDisk(64)];
    writeFileSync(join(disk, 'IMAGE.JPG'), 'mine');
    const client = server.script.at((await server.share(disk, '--uploads')).url);
    const responses = await Promise.all(
      Array.from({ length: 12 }, (_, i) => put(client, '/image.jpg', `picture ${i}`)),
    );
    expect(responses.map(({ json }) => readFileSync(join(disk, json.name), 'utf8'))).toEqual(
      responses.map((_, i) => `picture ${i}`),
    );
    expect(readFileSync(join(disk, 'IMAGE.JPG'), 'utf8')).toBe('mine');
    expect(listNames(disk).length).toBe(13);
    await put(client, '/index.html', '<script>run()</script>');
    expect((await client.get('/')).text).not.toContain('run()');
    expect((await client.get('/INDEX.HTML')).headers['content-type']).toBe('text/plain; charset=utf-8');
  },
);
