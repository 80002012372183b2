import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import * as auth from '../../src/auth/index.ts';
import { CHEAP_HASH_COST, watchHashes } from '../support/hashes.js';
import { tempDir, until } from '../support/tools.js';

async function hashFile(token) {
  const path = join(tempDir(), 'tokens', 'primary');
  auth.writeHashFile(path, await auth.hashToken(token, CHEAP_HASH_COST));
  return path;
}

describe('tokens and their hashes', () => {
  it('makes 256 random bits', () => {
    expect(auth.newToken()).toMatch(/^[0-9a-f]{64}$/);
    expect(auth.newToken()).not.toBe(auth.newToken());
  });

  it('hashes with the default cost and a fresh salt', async () => {
    const phc = await auth.hashToken('right');
    expect(phc).toMatch(/^\$argon2id\$v=19\$m=65536,t=3,p=2\$[\w+/]{22}\$[\w+/]{43}$/);
    expect(await auth.hashToken('right')).not.toBe(phc);
    expect(
      await Promise.all(['right', 'wrong', ''].map((token) => auth.verifyTokenHash(token, phc))),
    ).toEqual([true, false, false]);
  });

  it.each([
    ['another variant', 'argon2id', 'argon2i'],
    ['an old version', 'v=19', 'v=16'],
    ['too much memory', 'm=64', 'm=4194304'],
    ['too many passes', 't=1', 't=1000'],
    ['too many lanes', 'p=1', 'p=255'],
    ['a repeated parameter', 't=1', 'm=64'],
    ['a cut hash', /.{30}$/, ''],
    ['a stray character', /.$/, '!'],
  ])('refuses %s without hashing', async (_, from, to) => {
    const phc = (await auth.hashToken('right', CHEAP_HASH_COST)).replace(from, to);
    const hashes = watchHashes();
    await expect(auth.verifyTokenHash('right', phc)).rejects.toMatchObject({ code: 'malformed_hash' });
    expect(hashes.started).toBe(0);
  });

  it('runs one hash at a time, queues 16 and refuses the rest', async () => {
    const hashes = watchHashes();
    const results = await Promise.allSettled(
      Array.from({ length: 25 }, () => auth.hashToken('x', CHEAP_HASH_COST)),
    );
    expect(results.map(({ reason }) => reason?.code)).toEqual([
      ...Array(17).fill(undefined),
      ...Array(8).fill('busy'),
    ]);
    expect(hashes).toEqual({ started: 17, mostAtOnce: 1 });
  });
});

describe('the hash file', () => {
  it('is private, ends in a newline and leaves nothing beside it', async () => {
    const path = await hashFile('right');
    expect(readFileSync(path, 'utf8')).toBe(`${auth.readHashFile(path)}\n`);
    expect(readdirSync(join(path, '..'))).toEqual(['primary']);
    if (process.platform !== 'win32') expect(statSync(path).mode & 0o777).toBe(0o600);
  });

  it('tells a missing file from an I/O error', () => {
    const folder = tempDir();
    expect(auth.readHashFile(join(folder, 'none'))).toBeUndefined();
    expect(() => auth.readHashFile(folder)).toThrow('not a regular file');
  });

  it('is in the home by default', () => {
    expect(auth.defaultTokenPath()).toBe(join(process.env.PORCHLIGHT_HOME, 'tokens', 'primary'));
  });
});

describe('PlainVerifier', () => {
  it('takes the one token, and no empty one', () => {
    const verifier = new auth.PlainVerifier('right');
    expect(['right', 'righ', 'right ', ''].map((token) => verifier.verify(token))).toEqual([
      true,
      false,
      false,
      false,
    ]);
    expect(() => new auth.PlainVerifier('')).toThrow(expect.objectContaining({ code: 'invalid_option' }));
  });
});

describe('HashFileVerifier', () => {
  it.each([0, 2100])(
    'follows a change that keeps the size, inode and mtime, %i ms after the last',
    async (age) => {
      const path = await hashFile('old');
      utimesSync(path, 1000, 1000);
      // The file is cached by its stats only once it looks older than two seconds.
      const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + age);
      onTestFinished(() => clock.mockRestore());
      const changedAt = statSync(path).ctimeMs;
      const verifier = new auth.HashFileVerifier(path);
      expect(await verifier.verify('old')).toBe(true);
      const newHash = await auth.hashToken('new', CHEAP_HASH_COST);
      await until(() => {
        writeFileSync(path, `${newHash}\n`);
        utimesSync(path, 1000, 1000);
        return age === 0 || statSync(path).ctimeMs !== changedAt;
      });
      expect(await verifier.verify('old')).toBe(false);
      expect(await verifier.verify('new')).toBe(true);
    },
  );

  it.each([
    ['missing', (path) => rmSync(path)],
    ['empty', (path) => writeFileSync(path, '')],
    ['malformed', (path) => writeFileSync(path, 'right')],
    ['unreadable', (path) => (rmSync(path), mkdirSync(path))],
  ])('refuses a token that it has seen once the file is %s', async (_, damage) => {
    const path = await hashFile('right');
    const verifier = new auth.HashFileVerifier(path);
    expect(await verifier.verify('right')).toBe(true);
    damage(path);
    expect(await verifier.verify('right')).toBe(false);
  });

  it('spends no hash once it has seen the right token, until the file changes', async () => {
    const path = await hashFile('right');
    const verifier = new auth.HashFileVerifier(path);
    const hashes = watchHashes();
    expect(await Promise.all(Array.from({ length: 50 }, () => verifier.verify('right')))).not.toContain(
      false,
    );
    for (let i = 0; i < 50; i++) expect(await verifier.verify(`wrong ${i}`)).toBe(false);
    expect(hashes.started).toBe(1);
    auth.writeHashFile(path, await auth.hashToken('right', CHEAP_HASH_COST));
    expect(await verifier.verify('right')).toBe(true);
    expect(hashes.started).toBe(3);
  });

  it('refuses a token whose file was replaced while its hash ran', async () => {
    const path = await hashFile('old');
    const next = await auth.hashToken('new', CHEAP_HASH_COST);
    const answer = new auth.HashFileVerifier(path).verify('old');
    auth.writeHashFile(path, next);
    expect(await answer).toBe(false);
  });
});

it('takes the lengths of the salt and the hash, within the bounds', async () => {
  const options = { ...CHEAP_HASH_COST, saltLength: 24, hashLength: 48 };
  const phc = await auth.hashToken('token', options);
  expect(
    phc
      .split('$')
      .slice(4)
      .map((part) => Buffer.from(part, 'base64').length),
  ).toEqual([24, 48]);
  const stored = await auth.hashPassword('correct horse', options);
  expect(stored.params).toEqual({ ...CHEAP_HASH_COST, salt_len: 24, hash_len: 48 });
  expect(await auth.verifyTokenHash('token', phc)).toBe(true);
  expect(await auth.verifyPassword(stored, 'correct horse')).toBe(true);
  for (const wrong of [{ saltLength: 7 }, { saltLength: 2 ** 31 }, { hashLength: 15 }, { hashLength: 16.5 }])
    await expect(auth.hashToken('token', { ...CHEAP_HASH_COST, ...wrong })).rejects.toMatchObject({
      code: 'malformed_hash',
    });
});
