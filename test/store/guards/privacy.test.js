import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { listControlSockets } from '../../../src/store/control-socket.ts';
import { Home, HomeLock, MasterKey } from '../../../src/store/index.ts';
import { authenticatePeer } from '../../../src/store/pipe-auth.ts';
import { defer, tempDir } from '../../support/tools.js';

const modeOf = (path) => (statSync(path).mode & 0o7777).toString(8);

describe.runIf(process.platform !== 'win32')('the home', () => {
  it.each([
    ['short', 'home'],
    ['too long for a socket address', 'x'.repeat(120)],
  ])('has a control socket of mode 600 when its path is %s', async (_, name) => {
    const home = new Home(join(tempDir(), name));
    const lock = await HomeLock.acquire(home);
    defer(() => lock.release());
    const [socket] = listControlSockets(home);
    expect(statSync(home.file(socket)).isSocket()).toBe(true);
    expect(modeOf(home.file(socket))).toBe('600');
  });

  it('gets mode 700 even if it already exists, and its files get mode 600', () => {
    const home = new Home(join(tempDir(), 'home'));
    mkdirSync(home.path);
    chmodSync(home.path, 0o755);
    home.create();
    home.write({ 'tokens/primary': 'hash' });
    expect(modeOf(home.path)).toBe('700');
    expect(modeOf(home.file('tokens'))).toBe('700');
    expect(modeOf(home.file('tokens/primary'))).toBe('600');
    expect(readFileSync(home.file('tokens/primary'), 'utf8')).toBe('hash');
  });

  it('creates missing parent folders as private too, and repairs a mode of 777', () => {
    const parent = join(tempDir(), 'parent');
    const home = new Home(join(parent, 'home'));
    home.create();
    expect(modeOf(parent)).toBe('700');
    chmodSync(home.path, 0o777);
    home.create();
    expect(modeOf(home.path)).toBe('700');
  });

  it('keeps the backup of a damaged file private', () => {
    const home = new Home(tempDir());
    home.write({ 'a.json': '{' });
    chmodSync(home.file('a.json'), 0o644);
    home.backUpDamagedFile(home.file('a.json'));
    expect(modeOf(home.file(readdirSync(home.path).find((name) => name.includes('.damaged-'))))).toBe('600');
  });

  it('cannot be a folder that is shared with other users', () => {
    const home = new Home(tempDir());
    chmodSync(home.path, 0o1777);
    expect(() => home.create()).toThrow(expect.objectContaining({ code: 'shared_home' }));
    expect(modeOf(home.path)).toBe('1777');
  });
});

it('unseals a secret only with the same key and purpose, and only if it is unmodified', () => {
  const key = new MasterKey();
  const sealed = key.seal('tls key', 'a private key');
  const modified = Buffer.from(sealed, 'base64');
  expect(modified.includes('a private key')).toBe(false);
  modified[14] ^= 1;
  expect(key.unseal('tls key', sealed)).toBe('a private key');
  expect(key.unseal('intermediate key', sealed)).toBeUndefined();
  expect(key.unseal('tls key', modified.toString('base64'))).toBeUndefined();
  expect(new MasterKey().unseal('tls key', sealed)).toBeUndefined();
});

describe('named pipe authentication', () => {
  /** A peer that receives whatever is sent to it. */
  function loopback() {
    const values = [];
    const readers = [];
    return {
      send: (value) => (readers.length > 0 ? readers.shift()(value) : values.push(value)),
      receive: () =>
        new Promise((resolve) => (values.length > 0 ? resolve(values.shift()) : readers.push(resolve))),
    };
  }

  it.each([
    ['the same secret', 'secret', true],
    ['another secret', 'guess', false],
  ])('is decided alike on both ends for %s', async (_, clientSecret, expected) => {
    const [toClient, toServer] = [loopback(), loopback()];
    const [client, server] = await Promise.all([
      authenticatePeer({ send: toServer.send, receive: toClient.receive }, clientSecret, 'client'),
      authenticatePeer({ send: toClient.send, receive: toServer.receive }, 'secret', 'server'),
    ]);
    expect({ client, server }).toEqual({ client: expected, server: expected });
  });

  it.each([
    ['no challenge', [undefined], 1],
    ['a proof that is too short', ['challenge', 'abcd'], 2],
    ['a proof that is not text', ['challenge', ['a'.repeat(64)]], 2],
  ])('refuses a peer that sends %s', async (_, values, sentCount) => {
    const [incoming, sent] = [[...values], []];
    const peer = { send: (value) => sent.push(value), receive: async () => incoming.shift() };
    expect(await authenticatePeer(peer, 'secret', 'server')).toBe(false);
    expect(sent).toHaveLength(sentCount);
  });

  it('refuses a peer that echoes the proof', async () => {
    expect(await authenticatePeer(loopback(), 'secret', 'server')).toBe(false);
  });
});
