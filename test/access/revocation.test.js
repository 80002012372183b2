import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { hashPassword, hashToken, saveUser, writeHashFile } from '../../src/auth/index.ts';
import { DAY, manualClock } from '../support/clock.js';
import { CHEAP_HASH_COST } from '../support/hashes.js';
import { closed } from '../support/http.js';
import { linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { startApp } from '../support/upstream.js';

const PASSWORD = 'correct horse';

/** A WebSocket, and an event stream and a stalled download over each protocol. */
async function holdOpen(client, app) {
  const from = app.seen.length;
  const { socket } = await client.webSocket('/socket');
  const streams = [];
  for (const protocol of ['h1', 'h2']) {
    for (const path of ['/events', '/endless'])
      streams.push((await client.with({ protocol }).open(path)).stream);
  }
  const atApp = app.seen.slice(from).map(({ res, socket }) => closed(res ?? socket));
  expect(atApp).toHaveLength(5);
  const atClient = [socket, ...streams].map(closed);
  return {
    async expectAborted() {
      await Promise.all(atApp);
      for (const stream of streams) stream.resume();
      await Promise.all(atClient);
      const seen = app.seen.length;
      expect(await client.status('/')).toBe(401);
      expect(app.seen).toHaveLength(seen);
    },
    async expectAlive() {
      socket.send('still here');
      expect(String(await once(socket, 'message'))).toContain('still here');
      expect(streams.filter(({ destroyed }) => destroyed)).toEqual([]);
    },
  };
}

const SIGN_IN = {
  paired: (server) => server.pair('victim'),
  password: (server) => server.setUser('owner', PASSWORD).then(() => server.signIn('owner', PASSWORD)),
  'token session': (server) => server.logIn(),
  'token itself': (server) => server.script,
};

const revoke = async (server) =>
  server.cli('devices', 'revoke', (await server.cli('devices', 'list')).at(-1).id);
const rotate = (server) => server.cli('token', 'rotate');
const replaceToken = async ({ home }) =>
  writeHashFile(join(home, 'tokens/primary'), await hashToken('other', CHEAP_HASH_COST));
const replaceUser = async ({ home }) =>
  saveUser(
    {
      username: 'owner',
      password: await hashPassword('other horse', CHEAP_HASH_COST),
      createdAt: new Date(),
    },
    join(home, 'user.json'),
  );

async function arrange(server, who) {
  const app = await startApp();
  const { url } = await server.share(app.port);
  const bystander = await holdOpen((await server.pair()).at(url), app);
  const client = await SIGN_IN[who](server);
  return { bystander, client, victim: await holdOpen(client.at(url), app) };
}

describe('ending a credential aborts all of its open requests, and no others', () => {
  it.each([
    ['revoking', 'paired', revoke],
    ['logging out', 'paired', (_, client) => client.post('/api/auth/logout')],
    ['rotating', 'token itself', rotate],
    ['rotating', 'token session', rotate],
    ['replacing the token file', 'token itself', replaceToken],
    ['replacing the token file', 'token session', replaceToken],
    ['deleting the token file', 'token session', ({ home }) => rmSync(join(home, 'tokens/primary'))],
    [
      'changing the password',
      'password',
      (server) => server.call('user.set', { username: 'owner', password: 'other horse' }),
    ],
    ['removing the password', 'password', (server) => server.cli('user', 'remove')],
    ['replacing the user file', 'password', replaceUser],
    ['deleting the user file', 'password', ({ home }) => rmSync(join(home, 'user.json'))],
  ])('%s: %s', async (_, who, end) => {
    const server = await startService();
    const { bystander, client, victim } = await arrange(server, who);
    await end(server, client);
    await victim.expectAborted();
    await bystander.expectAlive();
  });

  it('expiry, after a day from the token and 30 from pairing', async () => {
    const clock = manualClock();
    const { bystander, victim } = await arrange(await startService({ now: clock.now }), 'token session');
    clock.advance(DAY);
    await victim.expectAborted();
    await bystander.expectAlive();
    clock.advance(29 * DAY);
    await bystander.expectAborted();
  });

  it.each([[['token', 'rotate', '--sign-out-all']], [['devices', 'revoke', '--all']]])(
    '%j ends paired devices too',
    async (args) => {
      const server = await startService();
      const { bystander, victim } = await arrange(server, 'password');
      await server.cli(...args);
      await Promise.all([victim.expectAborted(), bystander.expectAborted()]);
      expect(await server.cli('devices', 'list')).toEqual([]);
    },
  );
});

it('replaces the pairing link at a rotation', async () => {
  const server = await startService();
  const { link } = await server.call('pair');
  await rotate(server);
  expect((await server.stranger.post('/api/auth/bootstrap', { token: linkSecret(link) })).status).toBe(401);
});

it('ends sessions whose credential changed while the server was off', async () => {
  const server = await startService();
  const [byPassword, byToken, paired] = [
    await SIGN_IN.password(server),
    await server.logIn(),
    await server.pair(),
  ];
  await server.stop();
  await Promise.all([replaceToken(server), replaceUser(server)]);
  await startService({ home: server.home });
  expect(await byPassword.status()).toBe(401);
  expect(await byToken.status()).toBe(401);
  expect(await paired.status()).toBe(200);
});

it("aborts a download that has left the server and waits in the kernel's buffer", async () => {
  const server = await startService();
  const app = await startApp({ routes: { '/file': (_, res) => res.end(Buffer.alloc(1_500_000)) } });
  const phone = (await server.pair()).at((await server.share(app.port)).url);
  const { stream } = await phone.open('/file', { headers: { connection: 'keep-alive' } });
  await revoke(server);
  await expect(buffer(stream)).rejects.toThrow();
});
