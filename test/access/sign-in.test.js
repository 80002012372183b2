import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { HOUR, manualClock } from '../support/clock.js';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { hasTools } from '../support/required-tools.js';
import { IPHONE } from '../support/phone.js';
import { newHome, linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { output } from '../support/tools.js';

let server;
const visitor = () => server.stranger.with({ from: nextLoopbackAddress() });
const newSecret = async () => linkSecret((await server.cli('pair')).link);

beforeAll(async () => {
  server = await startService();
});

describe('pairing', () => {
  it('sets the cookie once, for 30 days, and names the device', async () => {
    const [token, phone] = [await newSecret(), visitor().with({ headers: { 'user-agent': IPHONE } })];
    expect((await phone.post('/api/auth/bootstrap', { token: 'f'.repeat(64) })).json.code).toBe(
      'invalid_link',
    );
    const answers = await Promise.all([1, 2, 3].map(() => phone.post('/api/auth/bootstrap', { token })));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 401, 401]);
    expect(answers.flatMap(({ headers }) => headers['set-cookie'] ?? [])).toEqual([
      expect.stringMatching(
        /^__Host-porchlight_session=[\w.-]+; Max-Age=259\d{4}; Path=\/; HttpOnly; Secure; SameSite=Lax$/,
      ),
    ]);
    const device = (await server.cli('devices', 'list')).at(-1);
    expect(Object.keys(device)).toEqual([
      'id',
      'name',
      'via',
      'address',
      'createdAt',
      'lastSeenAt',
      'expiresAt',
    ]);
    expect(device).toMatchObject({ name: 'Safari on iPhone', via: 'pairing', address: phone.defaults.from });
  });

  it('takes neither the API token nor a replaced link, and the link is no bearer token', async () => {
    const [replaced, current] = [await newSecret(), await newSecret()];
    for (const token of [server.token, replaced]) {
      expect(await visitor().post('/api/auth/bootstrap', { token })).toMatchObject({
        status: 401,
        cookie: undefined,
      });
    }
    expect(await visitor().status('/api/health', { headers: bearer(current) })).toBe(401);
  });

  it.each([
    ['another port', { origin: 'https://127.0.0.1:1' }],
    ['an opaque origin', { origin: 'null' }],
    ['the same site', { 'sec-fetch-site': 'same-site' }],
    [
      'a form on another site',
      { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' },
    ],
  ])('from %s is refused, and does not use up the link', async (_, headers) => {
    const token = await newSecret();
    expect(await visitor().post('/api/auth/bootstrap', { token }, { headers })).toMatchObject({
      status: 403,
      cookie: undefined,
    });
    expect(await server.script.post('/api/auth/login', {}, { headers })).toMatchObject({
      status: 403,
      cookie: undefined,
    });
    expect((await visitor().post('/api/auth/bootstrap', { token })).status).toBe(200);
  });
});

describe.each(['bootstrap', 'password', 'login'])('the body of /api/auth/%s', (route) => {
  it('gets 413 over 4 KiB, whether or not its length is declared', async () => {
    const body = JSON.stringify({ token: 'x'.repeat(4096) });
    const declared = await server.script.get(`/api/auth/${route}`, { method: 'POST', body });
    expect(declared.status).toBe(413);
    expect(declared.json.code).toBe('body_too_large');
    const { request, response } = server.script.begin(`/api/auth/${route}`, { method: 'POST' });
    request.write(body);
    expect((await response).status).toBe(413);
  });

  it.each(['{"token": "secret', '[]', 'null'])('gets 400 for %s', async (body) => {
    const { status, text } = await server.script.get(`/api/auth/${route}`, { method: 'POST', body });
    expect(status).toBe(400);
    expect(text.includes('secret')).toBe(false);
  });
});

describe('sessions', () => {
  it('last 24 hours from the token, are refreshed in place, and end at logout', async () => {
    const script = await server.logIn('nightly');
    const mine = async () => (await server.cli('devices', 'list')).filter(({ name }) => name === 'nightly');
    const [{ createdAt, expiresAt, via, id }] = await mine();
    expect(via).toBe('token');
    expect(Date.parse(expiresAt) - Date.parse(createdAt)).toBe(86_400_000);
    const refreshed = await script.post('/api/auth/login');
    expect(await mine()).toEqual([expect.objectContaining({ id })]);
    expect((await script.get('/api/auth/status')).json).toEqual({
      authenticated: true,
      passwordLogin: false,
    });

    const { status, headers } = await script.post('/api/auth/logout');
    expect(status).toBe(204);
    expect(headers['set-cookie'][0]).toEqual(expect.stringContaining('Max-Age=0'));
    expect(await script.status('/api/health', { headers: { cookie: refreshed.cookie } })).toBe(401);
    expect((await script.get('/api/auth/status')).json.authenticated).toBe(false);
    expect(await mine()).toEqual([]);
  });

  it('last from their refresh, in the store as in the cookie', async () => {
    const clock = manualClock();
    const own = await startService({ now: clock.now });
    const first = await own.logIn();
    clock.advance(20 * HOUR);
    const { cookie } = await first.post('/api/auth/login');
    const refreshed = own.stranger.with({ headers: { cookie } });
    clock.advance(20 * HOUR);
    expect(await first.status()).toBe(401);
    expect(await refreshed.status()).toBe(200);
    clock.advance(4 * HOUR);
    expect(await refreshed.status()).toBe(401);
  });

  it('survive a restart under their new name', async () => {
    const first = await startService();
    const phone = await first.pair();
    const [{ id }] = await first.cli('devices', 'list');
    await first.cli('devices', 'rename', id, 'Kitchen tablet');
    await first.stop();
    await startService({ home: first.home });
    expect(await phone.status()).toBe(200);
    expect(await first.cli('devices', 'list')).toEqual([
      expect.objectContaining({ id, name: 'Kitchen tablet' }),
    ]);
    expect((await first.run(['devices', 'revoke', 'nobody'])).json.code).toBe('no_such_device');
  });
});

describe('the password', () => {
  it('is off until it is set, and the first caller does not own it', async () => {
    for (let i = 0; i < 2; i++) {
      expect(
        (await visitor().post('/api/auth/password', { username: 'first', password: 'long enough' })).status,
      ).toBe(401);
    }
  });

  it('is set from standard input, and forgives what phone keyboards add to the username', async () => {
    const own = await startService({ fullCost: true });
    expect((await own.run(['user', 'set', 'owner'], { input: 'short\n' })).json.code).toBe('weak_password');
    await own.setUser('owner', 'crème brûlée\r\n');
    expect((await own.stranger.get('/api/auth/status')).json).toEqual({
      authenticated: false,
      passwordLogin: true,
    });
    expect(await (await own.signIn('Owner ', 'crème brûlée'.normalize('NFD'))).status()).toBe(200);
    const wrong = (username, password) => own.stranger.post('/api/auth/password', { username, password });
    const [name, password] = [await wrong('other', 'crème brûlée'), await wrong('owner', 'other')];
    expect(name.status).toBe(401);
    expect(name.text).toEqual(password.text);
  });
});

describe.runIf(hasTools('argon2'))("hashes from Debian's argon2 command", () => {
  const argon2 = async (secret, ...flags) =>
    (await output('argon2', ['sixteen-byte-sal', '-id', '-m', '16', ...flags], { input: secret })).trim();

  it('verify as tokens/primary and as user.json', async () => {
    const home = await newHome();
    mkdirSync(join(home, 'tokens'));
    writeFileSync(
      join(home, 'tokens/primary'),
      `${await argon2('a token of theirs', '-t', '1', '-p', '4', '-e')}\n`,
    );
    const user = {
      username: 'owner',
      algo: 'argon2id',
      params: { m: 65_536, t: 3, p: 2, salt_len: 16, hash_len: 32 },
      salt_b64: btoa('sixteen-byte-sal'),
      hash_b64: Buffer.from(await argon2('their password', '-t', '3', '-p', '2', '-r'), 'hex').toString(
        'base64',
      ),
      created_at: '2026-04-22T10:00:00.123456789+02:00',
    };
    writeFileSync(join(home, 'user.json'), JSON.stringify(user));
    const own = await startService({ home, fullCost: true });
    expect(own.token).toBeUndefined();
    expect(await own.stranger.status('/api/health', { headers: bearer('another token') })).toBe(401);
    expect(await own.stranger.status('/api/health', { headers: bearer('a token of theirs') })).toBe(200);
    expect(await (await own.signIn('owner', 'their password')).status()).toBe(200);
  });
});
