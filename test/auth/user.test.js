import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as auth from '../../src/auth/index.ts';
import { DAY, manualClock } from '../support/clock.js';
import { CHEAP_HASH_COST, watchHashes } from '../support/hashes.js';
import { tempDir } from '../support/tools.js';

async function savedUser(
  username = 'owner',
  password = 'correct horse',
  path = join(tempDir(), 'new', 'user.json'),
) {
  const user = {
    username,
    password: await auth.hashPassword(password, CHEAP_HASH_COST),
    createdAt: new Date(0),
  };
  auth.saveUser(user, path);
  return { user, path };
}

describe('passwords', () => {
  it('keep their parameters, and verify by them', async () => {
    const stored = await auth.hashPassword('correct horse');
    expect(stored.params).toEqual({ m: 65_536, t: 3, p: 2, salt_len: 16, hash_len: 32 });
    expect(await auth.verifyPassword(stored, 'correct horse')).toBe(true);
    expect(
      await auth.verifyPassword(await auth.hashPassword('correct horse', CHEAP_HASH_COST), 'correct horse'),
    ).toBe(true);
    expect(await auth.verifyPassword(stored, 'Correct horse')).toBe(false);
    expect(await auth.verifyPassword(stored, '')).toBe(false);
    expect(await auth.verifyPassword({ ...stored, salt_b64: '!' }, 'correct horse')).toBe(false);
  });

  it.each(['', '1234567', '🔑🔑🔑🔑', 'x'.repeat(257)])('refuses to hash %j', async (password) => {
    await expect(auth.hashPassword(password)).rejects.toMatchObject({ code: 'weak_password' });
  });
});

describe('the user', () => {
  it('is saved flat, loaded, and can be deleted twice', async () => {
    const { user, path } = await savedUser();
    expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual({
      username: 'owner',
      algo: 'argon2id',
      params: { ...CHEAP_HASH_COST, salt_len: 16, hash_len: 32 },
      salt_b64: expect.stringMatching(/^[\w+/]{22}==$/),
      hash_b64: expect.stringMatching(/^[\w+/]{43}=$/),
      created_at: '1970-01-01T00:00:00.000Z',
    });
    expect(auth.userExists(path)).toBe(true);
    expect(auth.loadUser(path)).toEqual(user);
    auth.deleteUser(path);
    auth.deleteUser(path);
    expect(auth.userExists(path)).toBe(false);
    expect(auth.loadUser(path)).toBeUndefined();
  });

  it.each([
    ['{', 'not valid JSON'],
    ['"m": 64', 'm must be', '"m": 99999999'],
    ['argon2id', '"algo"', 'md5'],
    ['"hash_len": 32', 'does not match', '"hash_len": 31'],
  ])('is not loaded with a fault at %s', async (from, message, to = '') => {
    const { path } = await savedUser();
    writeFileSync(path, readFileSync(path, 'utf8').replace(from, to));
    expect(() => auth.loadUser(path)).toThrow(message);
  });

  it('signs in whatever the case, spaces and Unicode form', async () => {
    const { user } = await savedUser('Café Straße', 'crème brûlée');
    expect(await auth.verifyUser(user, ' CAFE\u0301 STRASSE\u00a0', 'crème brûlée'.normalize('NFD'))).toBe(
      true,
    );
    expect(await auth.verifyUser(user, 'Cafe Straße', 'crème brûlée')).toBe(false);
    expect(await auth.verifyUser(user, 'Café Straße', 'crème brûlée ')).toBe(false);
  });

  it('costs one hash whichever half is wrong', async () => {
    const { user } = await savedUser();
    const hashes = watchHashes();
    expect(await auth.verifyUser(user, 'other', 'correct horse')).toBe(false);
    expect(hashes.started).toBe(1);
    expect(await auth.verifyUser(user, 'owner', 'wrong horse')).toBe(false);
    expect(hashes.started).toBe(2);
  });
});

describe('SessionStore', () => {
  it('creates, looks up, revokes and wipes, and keeps no token', () => {
    const store = new auth.SessionStore();
    const [a, b] = [store.create('owner'), store.create('owner', { token: 'agreed' })];
    expect(a.token).toMatch(/^[\w-]{43}$/);
    expect(JSON.stringify(store.list())).not.toContain(a.token);
    expect(store.lookup(a.token)).toEqual(a.session);
    expect(store.lookup('agreed')).toEqual(b.session);
    expect(store.lookup('')).toBeUndefined();
    store.revoke(a.token);
    store.revoke('unknown');
    expect(store.list()).toEqual([b.session]);
    store.wipe();
    expect(store.lookup('agreed')).toBeUndefined();
  });

  it('expires a session after 30 days, and frees its slot', () => {
    const clock = manualClock();
    const store = new auth.SessionStore({ now: clock.now, maxSessions: 1 });
    const { token } = store.create('owner');
    clock.advance(30 * DAY - 1);
    expect(store.lookup(token).username).toBe('owner');
    expect(() => store.create('owner')).toThrow(expect.objectContaining({ code: 'too_many_sessions' }));
    clock.advance(1);
    expect(store.lookup(token)).toBeUndefined();
    expect(store.size).toBe(0);
  });

  it.each([
    ['goes', (path) => auth.deleteUser(path)],
    ['is replaced', (path) => savedUser('owner', 'another password', path)],
  ])("is wiped when the user's file %s", async (_, change) => {
    const { path } = await savedUser();
    const store = new auth.SessionStore({ userFile: path });
    const [{ token }] = [store.create('owner'), store.create('owner')];
    expect(store.lookup(token)).toBeDefined();
    await change(path);
    expect(store.lookup(token)).toBeUndefined();
    expect(store.size).toBe(0);
  });
});
