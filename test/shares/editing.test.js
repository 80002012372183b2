import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { newHome } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort, isPortOpen, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const settingsOf = ({ home }) => join(home, 'settings.json');
const edit = (server, change) =>
  writeFileSync(settingsOf(server), change(readFileSync(settingsOf(server), 'utf8')));
const setShares = (server, shares) => edit(server, (text) => JSON.stringify({ ...JSON.parse(text), shares }));
const names = async ({ call }) => (await call('share.list', {})).map(({ name }) => name);

/** A home with its own loopback address, so that the default ports from 7444 up are free. */
const isolatedHome = (n, more) => newHome({ listen: `127.2.${process.pid % 250}.${n}`, ...more });

it('share add says that a target is already shared, however it is typed', async () => {
  const [server, app, folder] = [await startService(), await startApp(), tempDir()];
  const add = async (target) => server.run(['share', 'add', target, '--port', String(await freePort())]);
  for (const [target, again] of [
    [String(app.port), `127.0.0.1:${app.port}/cart`],
    [folder, `${folder}/`],
  ]) {
    const [first, second] = [await add(target), await add(again)];
    expect(first.stderr).toBe('');
    expect(second.stderr).toContain(`already shared as "${first.json.name}"`);
    expect(Object.keys(second.json)).not.toContain('alreadySharedAs');
  }
  expect(await names(server)).toHaveLength(4);
});

describe('share set', () => {
  it('renames and changes a share, and keeps its open connections', async () => {
    const [server, app] = [await startService(), await startApp()];
    const share = await server.share(app.port, '--with', '8000', '--with', '8001,8002', '--raw');
    const { socket } = await server.script.at(share.url).webSocket('/socket');
    const flags = ['--name', 'Shop', '--without', '8001', '--with', '9000', '--no-raw', '--preserve-host'];
    const changed = await server.cli('share', 'set', share.name.toUpperCase(), ...flags);
    expect(changed).toEqual({
      ...share,
      name: 'Shop',
      with: [8000, 8002, 9000],
      raw: false,
      preserveHost: true,
    });
    expect((await server.script.at(share.url).get('/echo')).json.headers['x-forwarded-proto']).toBe('https');
    socket.send('still here');
    expect(String(await once(socket, 'message'))).toContain('still here');
    expect(await server.cli('share', 'set', 'Shop', '--name', 'shop')).toEqual({ ...changed, name: 'shop' });
  });

  it('shows each option in its row, and names those that a new target turned off', async () => {
    const server = await startService();
    await server.share(await freePort(), '--name', 'shop', '--with', '8000,8001', '--raw');
    const set = (...flags) => server.run(['share', 'set', 'SHOP', ...flags], { json: false });
    expect((await set('--preserve-host')).stdout).toContain('with 8001, preserve-host, raw');
    expect((await set('--target', String(await freePort()))).stderr).toBe('');
    expect((await set('--target', tempDir(), '--no-raw', '--without', '8000')).stderr).toBe(
      'Changing the target also turned off: with 8001, preserve-host\n',
    );
  });

  it('refuses invalid changes, and changes nothing', async () => {
    const server = await startService();
    const [app, folder] = [await server.share(await freePort()), await server.share(tempDir())];
    const before = readFileSync(settingsOf(server), 'utf8');
    for (const [share, change, code] of [
      [app, { newName: folder.name }, 'name_taken'],
      [app, { with: [server.stranger.port] }, 'own_port'],
      [app, { with: [folder.port] }, 'own_port'],
      [app, { with: [app.port] }, 'own_port'],
      [app, { with: [0] }, 'usage'],
      [app, { with: Array.from({ length: 17 }, (_, i) => 9000 + i) }, 'too_many_companions'],
      [app, { uploads: true }, 'usage'],
      [folder, { with: [8000] }, 'usage'],
      [{ name: 'absent' }, { raw: true }, 'no_such_share'],
    ])
      await expect(server.call('share.set', { name: share.name, ...change })).rejects.toMatchObject({ code });
    await expect(server.call('share.add', { target: '3000', with: [app.port] })).rejects.toMatchObject({
      code: 'own_port',
    });
    expect((await server.run(['share', 'set', app.name])).status).toBe(2);
    expect(readFileSync(settingsOf(server), 'utf8')).toBe(before);
  });
});

describe('the port of a removed share', () => {
  const add = async ({ call }, target) => (await call('share.add', { target, name: 'x' })).port;
  const remove = ({ call }) => call('share.remove', { name: 'x' });

  it('is picked again only for the same target, also after a restart', async () => {
    const [first, a, b] = [await startService({ home: await isolatedHome(1) }), tempDir(), tempDir()];
    const ports = [await add(first, a)];
    await remove(first);
    await first.stop();
    const second = await startService({ home: first.home });
    for (const target of [b, a, b]) {
      ports.push(await add(second, target));
      await remove(second);
    }
    expect(ports).toEqual([7444, 7445, 7444, 7445]);
  });

  it('is remembered after manual edits, temporary shares and use by two targets', async () => {
    const [a, b] = [tempDir(), tempDir()];
    const server = await startService({
      home: await isolatedHome(2, { shares: [{ name: 'old', target: a, port: 7444 }] }),
    });
    setShares(server, [{ name: 'new', target: b, port: 7444 }]);
    await server.components.maintenance.refresh();
    setShares(server, []);
    await server.components.maintenance.refresh();
    const forOneRun = await server.components.shares.add({ target: tempDir() }, 'for this run');
    await server.stop();
    expect(forOneRun.port).toBe(7445);
    expect(await add(await startService({ home: server.home }), a)).toBe(7446);
  });
});

it('a share written with no port or name gets a free one of each, and keeps them', async () => {
  const app = await startApp();
  const home = await isolatedHome(3, { shares: [{ target: app.port }, { target: `127.0.0.1:${app.port}` }] });
  const text = readFileSync(join(home, 'settings.json'), 'utf8');
  const otherProgram = await startApp({ host: JSON.parse(text).listen, port: 7444 });
  const first = await startService({ home });
  const shares = await first.call('share.list', {});
  expect(shares.map(({ name }) => name)).toEqual([`app-${app.port}`, `app-${app.port}-2`]);
  expect(shares.filter(({ port, problem }) => port === 7444 || problem)).toEqual([]);
  expect(await first.script.at(shares[1].url).status('/')).toBe(200);
  await first.stop();
  otherProgram.stop();
  expect(await (await startService({ home })).call('share.list', {})).toEqual(shares);
  expect(readFileSync(join(home, 'settings.json'), 'utf8')).toBe(text);
});

describe.each([
  ['a missing comma', (text) => text.replace('"enabled": true,', '"enabled": true')],
  ["a wrong key in the share's own entry", (text) => text.replace('"raw"', '"rwa"')],
])('share remove with %s in the settings', (_, damage) => {
  it.each(['running', 'stopped'])(
    'works while %s, and still applies after the file is repaired',
    async (state) => {
      const first = await startService();
      const [closed] = [
        await first.share(tempDir(), '--name', 'closed'),
        await first.share(tempDir(), '--name', 'kept'),
      ];
      const good = readFileSync(settingsOf(first), 'utf8');
      if (state === 'stopped') await first.stop();
      edit(first, damage);
      expect((await first.run(['share', 'remove', 'absent'])).json.code).toBe('damaged_file');
      expect((await first.cli('share', 'remove', 'Closed')).name).toBe('closed');
      expect(await isPortOpen(closed.port)).toBe(false);
      expect(readFileSync(settingsOf(first), 'utf8')).toEqual(damage(good));
      await first.stop();
      edit(first, () => good);
      const second = await startService({ home: first.home });
      expect(await isPortOpen(closed.port)).toBe(false);
      expect(await names(second)).toEqual(['kept']);
      await second.share(tempDir(), '--name', 'closed');
      expect(await names(second)).toEqual(['kept', 'closed']);
    },
  );
});
