import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { generateCertificate } from '../../src/tls/index.ts';
import { startService } from '../support/service.js';
import { freePort, isPortOpen, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const latestActivity = async (server) => (await server.call('state')).activity[0].text;

describe.runIf(process.platform !== 'win32')('a target that is also a path in the current folder', () => {
  it('is refused with both spellings if it is a valid address, and is the folder if it is not', async () => {
    const [server, from] = [await startService(), tempDir()];
    const ambiguous = [
      '2024/Summer',
      '2024',
      ':80',
      'localhost',
      'bakery.test',
      '127.0.0.1/x',
      'localhost:3000',
      'unix:x',
    ];
    const onlyFolders = ['10:30 meeting', '99999/x', 'example.invalid:8080', '0'];
    for (const name of [...ambiguous, ...onlyFolders]) mkdirSync(join(from, name), { recursive: true });
    for (const target of [...ambiguous, '2024/Sumer']) {
      await expect(server.addShare({ target, from }), target).rejects.toMatchObject({
        code: 'ambiguous_target',
        message: expect.stringContaining(`./${target} `),
      });
    }
    expect(await server.call('share.list')).toEqual([]);
    expect((await server.run(['share', 'add', '2024/Summer'], { cwd: from })).stderr).toContain(
      'Write ./2024/Summer for the path, or http://localhost:2024/Summer for the app.',
    );
    for (const target of [...onlyFolders, './2024/Summer'])
      expect(await server.addShare({ target, from })).toMatchObject({
        kind: 'folder',
        target: join(from, target),
      });
    const port = await freePort();
    mkdirSync(join(from, String(port)));
    expect((await server.addShare({ target: `http://localhost:${port}`, from })).kind).toBe('app');
  });
});

describe('a virtual host', () => {
  const hostSeenBy = async (server, share) =>
    (await server.script.at(share.url).get('/echo')).json.headers.host;

  it('under .test needs no option, and names the share', async () => {
    const [server, app] = [await startService(), await startApp()];
    const share = await server.share(`bakery.test:${app.port}`);
    expect(share).toMatchObject({ name: 'bakery', up: true });
    expect(await hostSeenBy(server, share)).toBe(`bakery.test:${app.port}`);
  });

  it('sets Host and the TLS name without a lookup, until it is removed', async () => {
    const [server, app] = [await startService(), await startApp({ tls: await generateCertificate() })];
    const share = await server.share(
      `https://localhost:${app.port}`,
      '--name',
      'shop',
      '--host',
      'Shop.Invalid.',
    );
    expect(share).toMatchObject({ host: 'shop.invalid', target: `https://localhost:${app.port}`, up: true });
    expect(await hostSeenBy(server, share)).toBe(`shop.invalid:${app.port}`);
    expect(app.seen[0].req.socket.servername).toBe('shop.invalid');
    expect((await server.cli('share', 'set', 'shop', '--no-host')).host).toBeNull();
    expect(await hostSeenBy(server, share)).toBe(`localhost:${app.port}`);
  });

  it('must be a plain name', async () => {
    const [server, target] = [await startService(), String(await freePort())];
    for (const host of [
      '',
      'a b',
      'a\r\nx: y',
      'http://a',
      'a:80',
      'a/b',
      'u@a',
      '10.0.0.1',
      '0x7f.1',
      'a..b',
      '<a>',
      'a'.repeat(64),
    ])
      await expect(server.addShare({ target, host }), JSON.stringify(host)).rejects.toMatchObject({
        code: 'usage',
      });
    await expect(server.addShare({ target: tempDir(), host: 'a.invalid' })).rejects.toMatchObject({
      code: 'usage',
    });
    expect(await server.call('share.list')).toEqual([]);
  });
});

describe('share set --target', () => {
  it('keeps the name and the address, and ends the guest links for good', async () => {
    const [server, first, second] = [await startService(), await startApp(), await startApp()];
    const share = await server.share(first.port, '--name', 'shop');
    const guest = (await server.join(await server.cli('guest', 'add', 'shop'))).at(share.url);
    await server.cli('share', 'set', 'shop', '--target', String(first.port));
    expect(await guest.status('/echo')).toBe(200);

    const changed = await server.cli('share', 'set', 'shop', '--target', String(second.port));
    expect(changed).toMatchObject({
      name: 'shop',
      url: share.url,
      target: `http://localhost:${second.port}`,
    });
    expect(await guest.status('/echo')).toBe(401);
    expect(second.seen).toEqual([]);
    expect(await server.script.at(share.url).status('/echo')).toBe(200);
    expect(second.seen).toHaveLength(1);
    await server.cli('share', 'set', 'shop', '--target', String(first.port));
    expect(await guest.status('/echo')).toBe(401);
    expect(await server.cli('guest', 'list')).toEqual([]);
  });

  it("turns an app into a folder, and drops the app's options", async () => {
    const [server, folder] = [await startService(), tempDir()];
    writeFileSync(join(folder, 'a.txt'), 'a file');
    const share = await server.share(await freePort(), '--name', 'x', '--with', '8000', '--raw');
    const { json } = await server.run(['share', 'set', 'x', '--target', '.', '--uploads'], { cwd: folder });
    expect(json).toMatchObject({ kind: 'folder', target: folder, with: [], raw: false, uploads: true });
    expect((await server.script.at(share.url).get('/a.txt')).text).toBe('a file');
  });

  it('changes nothing if the new target cannot be shared', async () => {
    const server = await startService();
    const share = await server.share(await freePort(), '--name', 'x');
    const before = readFileSync(join(server.home, 'settings.json'), 'utf8');
    for (const [target, code] of [
      [String(share.port), 'own_port'],
      ['example.invalid:80', 'not_loopback'],
      [server.home, 'invalid_target'],
      [join(tempDir(), 'absent'), 'invalid_target'],
    ])
      await expect(server.call('share.set', { name: 'x', target }), target).rejects.toMatchObject({ code });
    expect(readFileSync(join(server.home, 'settings.json'), 'utf8')).toBe(before);
  });
});

it('returns the existing share of a port or a folder when asked to reuse it', async () => {
  const [server, app, folder] = [await startService(), await startApp(), tempDir()];
  const [first, files] = [await server.share(app.port), await server.share(folder)];
  const reuse = async (target) => (await server.addShare({ target, reuse: true })).id;
  expect(await reuse(`127.0.0.1:${app.port}/cart`)).toBe(first.id);
  expect(await reuse(`${folder}/`)).toBe(files.id);
  expect(await server.call('share.list')).toHaveLength(2);
  expect(await reuse(`other.test:${app.port}`)).not.toBe(first.id);
});

it("says that a companion is another share's app when it is requested, allowed and offered to a guest", async () => {
  const [server, shop, admin] = [await startService(), await startApp(), await startApp()];
  const share = await server.share(shop.port, '--name', 'shop');
  await server.share(admin.port, '--name', 'admin');
  await server.script.at(share.url).status(`/.porchlight/port/${admin.port}/`);
  expect((await server.call('state')).questions).toMatchObject([{ sharedAs: 'admin' }]);
  for (const args of [
    ['share', 'set', 'shop', '--with', String(admin.port)],
    ['guest', 'add', 'shop'],
    [
      'share',
      'add',
      String(shop.port),
      '--name',
      'copy',
      '--with',
      String(admin.port),
      '--port',
      String(await freePort()),
    ],
  ]) {
    const { stdout, stderr } = await server.run(args, { json: false });
    expect(stdout + stderr, args.join(' ')).toContain('the app of the share "admin"');
  }
});

it('reports a share whose own port is taken as such, and can move it', async () => {
  const [first, app] = [await startService(), await startApp()];
  const share = await first.share(app.port, '--name', 'shop');
  await first.stop();
  await startApp({ port: share.port });
  const server = await first.restart();
  expect(await server.cli('share', 'list')).toMatchObject([
    { reason: 'port_not_open', problem: { code: 'port_in_use' } },
  ]);
  expect((await server.run(['share', 'list'], { json: false })).stdout).toContain('share set shop --port');
  const port = await freePort();
  expect(await server.cli('share', 'set', 'shop', '--port', String(port))).toMatchObject({
    id: share.id,
    port,
    up: true,
  });
  expect(await isPortOpen(port)).toBe(true);
});

it('gives each change to a share its own activity entry, without the token in its address', async () => {
  const [server, port, other] = [await startService(), await freePort(), await freePort()];
  await server.share(`http://localhost:${port}/lab?token=hush`, '--name', 'lab');
  expect(await latestActivity(server)).toBe(`Shared lab (localhost:${port})`);
  for (const [flags, text] of [
    [['--no-console'], 'Turned off the console for lab'],
    [['--raw', '--with', '8000'], 'Let lab reach port 8000. Turned on raw mode for lab'],
    [['--without', '8000'], 'Stopped lab from reaching port 8000'],
    [['--host', 'lab.invalid'], 'Set the host name of lab to lab.invalid'],
    [['--name', 'Lab'], 'Renamed lab to Lab'],
    [['--no-host'], 'Removed the host name of Lab'],
    [['--target', `${other}/?token=hush`], `Pointed Lab at localhost:${other}`],
  ]) {
    await server.cli('share', 'set', 'lab', ...flags);
    expect(await latestActivity(server)).toBe(text);
  }
  await server.cli('share', 'remove', 'LAB');
  expect(await latestActivity(server)).toBe('Stopped sharing Lab');
});

it('words its refusals without flags or JSON keys, since the panel shows them too', async () => {
  const server = await startService();
  await server.share(await freePort(), '--name', 'x');
  const tooMany = Array.from({ length: 17 }, (_, i) => 9000 + i);
  for (const change of [
    { newName: ' ' },
    { newName: 'x'.repeat(65) },
    { with: tooMany },
    { with: [70_000] },
    { spa: true },
    { name: 'y' },
  ]) {
    const { message } = await server.call('share.set', { name: 'x', ...change }).catch((error) => error);
    expect(message).toMatch(/^[A-Z].*\.$/);
    expect(message).not.toMatch(/--|porchlight |newName/);
  }
});
