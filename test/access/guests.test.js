import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE, manualClock } from '../support/clock.js';
import { bearer, closed, nextLoopbackAddress } from '../support/http.js';
import { readFilesIn, linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort, tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

/** Two shared apps, `shop` and `diary`. */
async function arrange() {
  const clock = manualClock();
  const [server, app] = [await startService({ now: clock.now }), await startApp()];
  const add = async (name, { port }) => server.addShare({ name, target: String(port) });
  const [shop, diary] = [await add('shop', app), await add('diary', await startApp())];
  const invite = (share = 'shop', more = {}) => server.call('guest.add', { share, ...more });
  const redeem = ({ link }, headers) =>
    server.stranger
      .with({ headers, from: nextLoopbackAddress() })
      .post('/api/auth/bootstrap', { token: linkSecret(link) });
  const restart = async () => {
    await server.stop();
    return startService({ home: server.home, now: clock.now });
  };
  return { clock, server, app, shop, diary, invite, redeem, restart };
}

const names = async (client) => (await client.get('/api/shares')).json.map(({ name }) => name);

describe('a guest link', () => {
  it('lets several people into one share for an hour, and is listed without its secret', async () => {
    const { server, clock, shop, diary } = await arrange();
    const { link, ...invitation } = await server.cli('guest', 'add', 'SHOP');
    expect(invitation).toMatchObject({
      share: 'shop',
      expiresAt: new Date(clock.now() + HOUR).toISOString(),
    });
    for (const guest of [await server.join({ link }), await server.join({ link })]) {
      expect(await guest.at(shop.url).status('/')).toBe(200);
      expect(await guest.at(diary.url).status('/')).toBe(403);
      expect(await names(guest)).toEqual(['shop']);
      expect((await guest.get('/api/auth/status')).json).toMatchObject({ authenticated: true, guest: true });
    }
    const devices = await server.cli('devices', 'list');
    expect(devices).toEqual(
      Array(2).fill(expect.objectContaining({ via: 'guest', expiresAt: invitation.expiresAt })),
    );
    expect(await server.cli('guest', 'list')).toEqual([
      { ...invitation, devices: devices.map(({ id }) => id) },
    ]);
  });

  it('lasts as long as is asked, from five minutes to seven days', async () => {
    const { server, clock, invite } = await arrange();
    const lives = { '5m': 5, '90m': 90, '2h': 120, '1d': 1440, '7d': 10_080, '1h30m': 90, ' 1.5 Hours': 90 };
    for (const [text, minutes] of Object.entries(lives))
      expect(Date.parse((await invite('shop', { for: text })).expiresAt) - clock.now()).toBe(
        minutes * MINUTE,
      );
    for (const text of ['', '60', '299s', '7d1s', '-1h', '1y', '1h!', 'h', '1e9d', 'Infinity'])
      await expect(invite('shop', { for: text }), text).rejects.toMatchObject({ code: 'usage' });
    await expect(invite('shop', { uploads: true })).rejects.toThrow('only a folder takes uploads');
    await expect(invite('absent')).rejects.toMatchObject({ code: 'no_such_share' });
    await expect(server.call('guest.revoke', { id: 'x' })).rejects.toMatchObject({
      code: 'no_such_invitation',
    });
    expect(await server.call('guest.list', {})).toHaveLength(Object.keys(lives).length);
  });

  it('survives a restart and a rotation with its guests, stored as digests', async () => {
    const { server, shop, invite, redeem, restart } = await arrange();
    const invitation = await invite();
    const guest = await server.join(invitation);
    await server.call('token.rotate', {});
    await restart();
    expect(await guest.at(shop.url).status('/')).toBe(200);
    expect((await redeem(invitation)).status).toBe(200);
    const session = Buffer.from(guest.value.split('.')[0], 'base64url').toString().split(':')[1];
    const stored = Object.values(readFilesIn(server.home)).join();
    for (const secret of [linkSecret(invitation.link), session]) expect(stored).not.toContain(secret);
  });

  it("leaves an owner's device the owner's, and a guest can still pair", async () => {
    const { server, diary, invite, redeem } = await arrange();
    const [owner, invitation] = [await server.pair(), await invite()];
    for (const headers of [{ cookie: owner.cookie }, bearer(owner.value), bearer(server.token)])
      expect(await redeem(invitation, headers)).toMatchObject({ status: 200, cookie: undefined });
    expect(await owner.at(diary.url).status('/')).toBe(200);
    expect((await server.call('devices.list', {})).length).toBe(1);
    const guest = await server.join(invitation);
    const { cookie } = await redeem(await server.call('pair', {}), { cookie: guest.cookie });
    expect(await guest.at(diary.url).status('/', { headers: { cookie } })).toBe(200);
  });

  it('is added to those that a browser has, and each ends separately', async () => {
    const { server, shop, diary, invite } = await arrange();
    const [first, second] = [await invite('shop'), await invite('diary', { for: '1d' })];
    const guest = await server.join(second, (await server.join(first)).cookie);
    await server.join(second, guest.cookie);
    expect(await names(guest)).toEqual(['shop', 'diary']);
    expect(await server.call('devices.list', {})).toEqual([
      expect.objectContaining({ expiresAt: second.expiresAt }),
    ]);
    const [ending, staying] = [
      await guest.at(shop.url).webSocket('/socket'),
      await guest.at(diary.url).webSocket('/socket'),
    ];
    const cut = closed(ending.socket);
    await server.call('guest.revoke', { id: first.id });
    await cut;
    staying.socket.send('still here');
    expect(String(await once(staying.socket, 'message'))).toContain('still here');
    expect(await guest.at(shop.url).status('/')).toBe(403);
    expect(await names(guest)).toEqual(['diary']);
  });

  it('resets no count of failed attempts', async () => {
    const { server, invite } = await arrange();
    const [{ link }, visitor] = [await invite(), server.stranger.with({ from: nextLoopbackAddress() })];
    const statuses = [];
    for (const token of ['a', 'b', 'c', 'd', linkSecret(link), 'e', 'f', linkSecret(link)])
      statuses.push((await visitor.post('/api/auth/bootstrap', { token })).status);
    expect(statuses).toEqual([401, 401, 401, 401, 200, 401, 429, 429]);
  });

  it('allows uploads only if it says so, and only while it is valid', async () => {
    const { server, invite } = await arrange();
    const folder = await server.share(tempDir(), '--name', 'drop', '--uploads');
    const seen = [];
    const site = {
      shareId: folder.id,
      serve: (exchange) => seen.push(exchange) && exchange.writeHead(200, []) + exchange.flushHeaders(),
    };
    const { port } = await server.components.server.listeners.listen(site, await freePort());
    const put = (client) => client.at(`https://127.0.0.1:${port}`).open('/x', { method: 'PUT' });
    const [plain, giving] = [await invite('drop'), await invite('drop', { uploads: true })];
    await put(await server.pair());
    await put(await server.join(plain));
    const { stream } = await put(await server.join(giving, (await server.join(plain)).cookie));
    expect(seen.map(({ isGuest, mayUpload }) => ({ isGuest, mayUpload }))).toEqual([
      { isGuest: false, mayUpload: true },
      { isGuest: true, mayUpload: false },
      { isGuest: true, mayUpload: true },
    ]);
    await server.call('guest.revoke', { id: giving.id });
    await closed(stream.resume());
    expect(seen.filter((exchange) => exchange.closed)).toEqual([seen[2]]);
  });
});

describe('guests are disconnected, and their link ends permanently, by', () => {
  const editOut = ({ server }) => {
    const path = join(server.home, 'devices.json');
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), invitations: [] }));
  };
  const replaceShare = async ({ server, shop: { name, target, port } }) => {
    await server.call('share.remove', { name });
    await server.call('share.add', { name, target, port });
  };

  it.each([
    ['expiry', ({ clock }) => clock.advance(HOUR)],
    ['guest revoke', ({ server }, { id }) => server.cli('guest', 'revoke', id)],
    ['a new share of the same name and port', replaceShare],
    ['revoking all devices', ({ server }) => server.call('devices.revokeAll', {})],
    ['signing out all', ({ server }) => server.call('token.rotate', { signOutAll: true })],
    ['deleting it from the file', editOut],
  ])('%s', async (_, end) => {
    const scene = await arrange();
    const { server, clock, app, shop, invite, redeem, restart } = scene;
    const [invitation, start] = [await invite(), clock.now()];
    const guest = (await server.join(invitation)).at(shop.url);
    const open = [(await guest.webSocket('/socket')).socket];
    for (const protocol of ['h1', 'h2'])
      open.push((await guest.with({ protocol }).open('/events')).stream.resume());
    const cuts = open.map(closed);
    await end(scene, invitation);
    await Promise.all(cuts);
    const seen = app.seen.length;
    const outcome = async ({ call }) => ({
      guest: await guest.status('/'),
      link: (await redeem(invitation)).status,
      listed: await call('guest.list', {}),
    });
    expect(await outcome(server)).toEqual({ guest: 401, link: 401, listed: [] });
    clock.advance(start - clock.now());
    expect(await outcome(await restart())).toEqual({ guest: 401, link: 401, listed: [] });
    expect(app.seen).toHaveLength(seen);
  });

  it('removing the share, with what the system has queued for a slow download', async () => {
    const { server, shop, invite } = await arrange();
    const guest = (await server.join(await invite())).at(shop.url);
    const { stream } = await guest.open('/endless');
    const { socket } = [...server.components.server.listeners.connections].find(
      ({ exchanges }) => exchanges.length,
    );
    await until(() => socket.bytesWritten > 2 ** 20);
    await server.call('share.remove', { name: 'shop' });
    let received = 0;
    await closed(stream.on('data', ({ length }) => (received += length)));
    expect(received).toBeLessThan(2 ** 20);
  });

  it('removing the share while nothing runs, even if the settings are put back', async () => {
    const { server, clock, invite, redeem } = await arrange();
    const [kept, lost] = [await invite('diary', { for: '1d' }), await invite('shop', { for: '1d' })];
    await server.stop();
    const path = join(server.home, 'settings.json');
    const settings = readFileSync(path);
    writeFileSync(path, '{ typo');
    expect((await server.run(['token', 'rotate'])).status).toBe(0);
    writeFileSync(path, settings);
    await server.cli('share', 'remove', 'shop');
    expect((await server.run(['guest', 'add', 'diary'])).json.code).toBe('not_running');
    writeFileSync(path, settings);
    await startService({ home: server.home, now: clock.now });
    expect((await redeem(kept)).status).toBe(200);
    expect((await redeem(lost)).status).toBe(401);
  });
});

it('one guest can be revoked, or sign out, and the others stay', async () => {
  const { server, shop, invite } = await arrange();
  const invitation = await invite();
  const guests = [
    await server.join(invitation),
    await server.join(invitation),
    await server.join(invitation),
  ];
  await server.call('devices.revoke', { id: (await server.call('devices.list', {}))[0].id });
  await guests[1].post('/api/auth/logout');
  expect(await guests[0].at(shop.url).status('/'), 'revoked').toBe(401);
  expect(await guests[1].at(shop.url).status('/'), 'signed out').toBe(401);
  expect(await guests[2].at(shop.url).status('/'), 'the third').toBe(200);
});

it.each(['while it runs', 'between two runs'])(
  'a clock set back %s adds nothing to a guest link',
  async (when) => {
    const { server, clock, shop, invite, redeem } = await arrange();
    const invitation = await invite();
    const guest = (await server.join(invitation)).at(shop.url);
    clock.advance(50 * MINUTE);
    expect(await guest.status('/')).toBe(200);
    if (when === 'between two runs') await server.stop();
    clock.advance(-DAY);
    if (when === 'between two runs') await startService({ home: server.home, now: clock.now });
    await until(async () => (await guest.status('/')) === 200);
    clock.advance(10 * MINUTE);
    expect(await guest.status('/')).toBe(401);
    expect((await redeem(invitation)).status).toBe(401);
  },
);
