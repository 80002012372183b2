import { beforeAll, expect, it } from 'vitest';
import { hashPassword, saveUser } from '../../src/auth/index.ts';
import { rateLimitKey } from '../../src/common/addresses.ts';
import { CHEAP_HASH_COST, watchHashes } from '../support/hashes.js';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { startApp } from '../support/upstream.js';
import { guess, tally, times } from './attempts.js';

let server, app, share, phone;

beforeAll(async () => {
  [server, app] = [await startService(), await startApp()];
  share = await server.share(app.port);
  phone = await server.pair();
  // Until the right token has been seen, identical guesses share one hash and count as one attempt.
  await server.script.status();
});

it('allows five failures a minute for an address, on all ports together, whatever its headers claim', async () => {
  const from = nextLoopbackAddress();
  const [front, back] = [server.stranger.with({ from }), server.stranger.with({ from }).at(share.url)];
  const seen = app.seen.length;
  expect(
    tally(await times(8, (i) => guess(i % 2 ? front : back, { 'x-forwarded-for': `10.0.0.${i}` }))),
  ).toEqual({ 401: 5, 429: 3 });
  const { status, headers, json } = await back.get('/', { headers: bearer(server.token) });
  expect(status).toBe(429);
  expect(json.code).toBe('too_many_attempts');
  expect(Number(headers['retry-after'])).toSatisfy((seconds) => seconds > 0 && seconds <= 60);
  expect(app.seen).toHaveLength(seen);
  expect(await server.script.with({ from: nextLoopbackAddress() }).status()).toBe(200);
});

it('never locks out a device, and counts no request without a credential or with a stale one', async () => {
  const from = nextLoopbackAddress();
  const gone = await server.pair();
  await gone.post('/api/auth/logout');
  const stale = [server.stranger, gone, server.stranger.with({ headers: bearer(gone.value) })];
  expect(tally(await times(30, (i) => stale[i % 3].with({ from }).status()))).toEqual({ 401: 30 });
  expect(tally(await times(6, () => guess(server.stranger.with({ from }))))).toEqual({ 401: 5, 429: 1 });
  expect(await phone.with({ from }).status()).toBe(200);
  expect(await server.stranger.with({ from, headers: bearer(phone.value) }).status()).toBe(200);
});

it("passes an app's own Authorization on, and counts it as no attempt", async () => {
  const from = nextLoopbackAddress();
  for (const ours of [
    { cookie: phone.cookie },
    { 'x-porchlight-token': server.token },
    { 'x-porchlight-token': phone.value },
  ]) {
    const client = server.stranger
      .at(share.url)
      .with({ from, headers: { ...ours, ...bearer('of-the-app') } });
    for (const { json } of await times(6, () => client.get('/echo'))) {
      expect(json.headers).toEqual({
        host: `localhost:${app.port}`,
        connection: 'keep-alive',
        ...bearer('of-the-app'),
      });
    }
  }
  expect(await guess(server.stranger.with({ from }))).toBe(401);
});

it("counts no app's own bearer beside a credential of ours that is stale, or from another origin", async () => {
  const gone = await server.pair();
  await gone.post('/api/auth/logout');
  const client = server.stranger
    .at(share.url)
    .with({ from: nextLoopbackAddress(), headers: bearer('of-the-app') });
  for (const [headers, status] of [
    [{ cookie: gone.cookie }, 401],
    [{ 'x-porchlight-token': gone.value }, 401],
    [{ cookie: phone.cookie, origin: server.url }, 403],
  ]) {
    expect(tally(await times(8, () => client.status('/', { headers })))).toEqual({ [status]: 8 });
  }
  expect(await client.status('/', { headers: { cookie: gone.cookie, ...bearer(server.token) } })).toBe(200);
  const ofOurForm = { cookie: gone.cookie, ...bearer('0'.repeat(64)) };
  expect(tally(await times(6, () => client.status('/', { headers: ofOurForm })))).toEqual({ 401: 5, 429: 1 });
});

it('lets in all the first requests of a script that has one attempt left', async () => {
  const first = await startService();
  await first.restart();
  await times(4, (i) => guess(first.stranger, bearer(`wrong-${i}`)));
  const ask = (i) =>
    first.stranger.status('/api/health', {
      headers: { 'x-porchlight-token': first.token, ...bearer(`app-${i}`) },
    });
  expect(tally(await times(8, ask))).toEqual({ 200: 8 });
});

it('resets the count at a sign-in, but not at a refresh', async () => {
  const from = nextLoopbackAddress();
  const client = server.stranger.with({ from });
  await times(4, () => guess(client));
  await client.post('/api/auth/bootstrap', { token: linkSecret((await server.cli('pair')).link) });
  expect(tally(await times(4, () => guess(client)))).toEqual({ 401: 4 });
  expect((await phone.with({ from }).post('/api/auth/login')).status).toBe(200);
  expect(tally(await times(2, () => guess(client)))).toEqual({ 401: 1, 429: 1 });
});

it('counts IPv6 by /64', () => {
  expect(rateLimitKey('fd00:1:2:3::1')).toBe(rateLimitKey('fd00:1:2:3:ffff::2'));
  expect(rateLimitKey('fd00:1:2:3::1')).not.toBe(rateLimitKey('fd00:1:2:4::1'));
});

it('hashes five of many password guesses sent at once, and 30 a minute from all addresses', async () => {
  const own = await startService();
  const password = await hashPassword('correct horse', CHEAP_HASH_COST);
  saveUser({ username: 'owner', password, createdAt: new Date() }, `${own.home}/user.json`);
  const hashes = watchHashes();
  const attempt = async (from, password = 'wrong') =>
    (await own.stranger.with({ from }).post('/api/auth/password', { username: 'owner', password })).status;
  const from = nextLoopbackAddress();
  expect(tally(await times(12, () => attempt(from)))).toEqual({ 401: 5, 429: 7 });
  for (let i = 0; i < 25; i++) expect(await attempt(nextLoopbackAddress())).toBe(401);
  expect(await attempt(nextLoopbackAddress(), 'correct horse')).toBe(429);
  expect(hashes.started).toBe(30);
  expect(await (await own.pair()).status()).toBe(200);
});
