// Sessions over weeks, with a clock that jumps, and with an editor that truncates files as it saves.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Deadline } from '../../src/access/links.ts';
import { DAY, HOUR, MINUTE, manualClock } from '../support/clock.js';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const YEAR = 365 * DAY;
const PASSWORD = 'correct horse';

async function arrange() {
  const clock = manualClock();
  const server = await startService({ now: clock.now });
  await server.setUser('owner', PASSWORD);
  const clients = [await server.pair(), await server.signIn('owner', PASSWORD), await server.logIn()];
  const statuses = async () => ({
    paired: await clients[0].status(),
    password: await clients[1].status(),
    token: await clients[2].status(),
  });
  const restart = async () => {
    await server.stop();
    return startService({ home: server.home, now: clock.now });
  };
  return { clock, server, clients, statuses, restart };
}

describe('a paired or password device', () => {
  it('lasts 30 days from its last use on any port, and its cookie with it', async () => {
    const { clock, server, clients, statuses, restart } = await arrange();
    const [app, folder] = [await server.share((await startApp()).port), await server.share(tempDir())];
    const requests = [
      [app.url, 'h1', '/'],
      [app.url, 'h2', '/'],
      [folder.url, 'h2', '/'],
      [server.url, 'h1', '/api/shares'],
    ];
    for (const [url, protocol, path] of requests) {
      clock.advance(29 * DAY);
      for (const client of clients.slice(0, 2)) {
        const there = client.at(url).with({ protocol });
        const { status, headers, cookie } = await there.get(path);
        const renewed =
          /^__Host-porchlight_session=[\w.-]+; Max-Age=2592000; Path=\/; HttpOnly; Secure; SameSite=Lax$/;
        expect(status).toBe(200);
        expect(headers['set-cookie']).toEqual([expect.stringMatching(renewed)]);
        expect(await there.get(path, { headers: { cookie } })).toMatchObject({
          status: 200,
          cookie: undefined,
        });
      }
    }
    await restart();
    clock.advance(29 * DAY);
    expect(await statuses()).toEqual({ paired: 200, password: 200, token: 401 });
    clock.advance(30 * DAY);
    expect(await statuses()).toEqual({ paired: 401, password: 401, token: 401 });
  });

  it('gets a renewed cookie only if it sent one, and never with its sign-out', async () => {
    const { clock, server, clients } = await arrange();
    clock.advance(HOUR);
    const byHeader = await server.stranger.get('/api/health', { headers: bearer(clients[0].value) });
    expect(byHeader.status).toBe(200);
    expect(byHeader.cookie).toBeUndefined();
    expect((await clients[2].get('/api/health')).cookie).toBeUndefined();
    const { headers } = await clients[0].post('/api/auth/logout');
    expect(headers['set-cookie']).toEqual([expect.stringContaining('Max-Age=0')]);
  });
});

describe('once the clock is right again', () => {
  it.each([YEAR, -YEAR])('every device is as it was, after a jump of %d ms and a restart', async (jump) => {
    const { clock, server, statuses, restart } = await arrange();
    const ids = async ({ call }) => (await call('devices.list', {})).map(({ id }) => id);
    const before = await ids(server);
    clock.advance(jump);
    const status = jump > 0 ? 401 : 200;
    expect(await statuses()).toEqual({ paired: status, password: status, token: status });
    server.components.access.devices.add({ name: 'causes a save', via: 'pairing', address: '::1' });
    await server.stop();
    clock.advance(-jump);
    const second = await restart();
    expect(await statuses()).toEqual({ paired: 200, password: 200, token: 200 });
    expect((await ids(second)).slice(0, 3)).toEqual(before);
  });

  it.each([
    ['devices.revokeAll', {}, { paired: 401, password: 401, token: 401 }],
    ['token.rotate', {}, { paired: 200, password: 200, token: 401 }],
    ['user.remove', {}, { paired: 200, password: 401, token: 200 }],
  ])('what %s ended meanwhile stays ended', async (command, input, expected) => {
    const { clock, server, statuses } = await arrange();
    clock.advance(YEAR);
    await server.call(command, input);
    clock.advance(-YEAR);
    expect(await statuses()).toEqual(expected);
  });
});

it('an expired device is evicted for a new one', async () => {
  const { clock, server } = await arrange();
  for (let i = 3; i < 256; i++)
    server.components.access.devices.add({ name: 'x', via: 'pairing', address: '::1' });
  clock.advance(30 * DAY);
  for (let i = 0; i < 2; i++) await server.pair();
  expect((await server.call('devices.list', {})).length).toBe(2);
  expect(server.components.access.devices.listWithExpired().length).toBe(256);
});

describe('a clock that is set back', () => {
  it.each([
    ['adds nothing to a pairing link', [9 * MINUTE, -DAY, MINUTE]],
    ['brings no expired one back', [10 * MINUTE, -10 * MINUTE]],
  ])('%s', async (_, steps) => {
    const clock = manualClock();
    const server = await startService({ now: clock.now });
    const { link, code } = await server.call('pair', {});
    for (const step of steps) {
      clock.advance(step);
      server.components.maintenance.sweep();
      await server.call('state', {});
    }
    for (const token of [linkSecret(link), code])
      expect((await server.stranger.post('/api/auth/bootstrap', { token })).status).toBe(401);
  });

  it('or that stands still does not delay a deadline', async () => {
    const deadline = new Deadline(20, () => 0);
    await expect(until(() => deadline.hasPassed())).resolves.toBe(true);
  });
});

describe.each([
  ['user.json', { paired: 200, password: 401, token: 200 }],
  ['tokens/primary', { paired: 200, password: 200, token: 401 }],
  ['devices.json', { paired: 200, password: 200, token: 200 }],
])('%s, saved by an editor that truncates first,', (name, meanwhile) => {
  it.each([0, 20])('signs nobody out for good at %d bytes', async (length) => {
    const { clock, server, statuses, restart } = await arrange();
    const path = join(server.home, name);
    const whole = readFileSync(path);
    writeFileSync(path, whole.subarray(0, length));
    expect(await statuses()).toEqual(meanwhile);
    clock.advance(2 * MINUTE);
    server.components.maintenance.sweep();
    expect(readFileSync(path)).toHaveLength(length);
    if (name !== 'devices.json') await restart();
    writeFileSync(path, whole);
    expect(await statuses()).toEqual({ paired: 200, password: 200, token: 200 });
  });
});

it('a token file that is truncated at any byte signs nobody out for good', async () => {
  const { server, clients } = await arrange();
  const path = join(server.home, 'tokens/primary');
  const whole = readFileSync(path, 'utf8').trim();
  const request = await server.stranger.openPersistent('h1');
  const status = () => request('/api/health', { cookie: clients[2].cookie });
  for (let length = 0; length < whole.length; length++) {
    writeFileSync(path, whole.slice(0, length));
    expect(await status(), `${length} bytes`).toBe(401);
  }
  writeFileSync(path, whole);
  expect(await clients[2].status()).toBe(200);
});

it('a password that is changed while its file is damaged ends its devices anyway', async () => {
  const { server, clients } = await arrange();
  const path = join(server.home, 'user.json');
  const whole = readFileSync(path);
  writeFileSync(path, '');
  await server.call('user.set', { username: 'owner', password: 'another horse' });
  writeFileSync(path, whole);
  expect(await clients[1].with({ from: nextLoopbackAddress() }).status()).toBe(401);
});
