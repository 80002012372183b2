import { renameSync } from 'node:fs';
import { createRequire } from 'node:module';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { classifyKeychainError, Keychain, keytarBinary } from '../../src/store/keychain.ts';
import { startKeychain } from '../support/keychain.js';
import { hasTools, KEYCHAIN_TOOLS } from '../support/required-tools.js';
import { readFilesIn, newHome, porchlight, serve } from '../support/instance.js';
import { freePort } from '../support/tools.js';

/** A home that was started once with a keychain, and is now stopped. */
async function usedHome() {
  const keychain = await startKeychain();
  const server = await serve({ env: keychain.env });
  const phone = await server.pair();
  await server.child.stop();
  return { keychain, server, phone, home: server.home, env: keychain.env };
}

describe.runIf(hasTools(...KEYCHAIN_TOOLS))('with a real gnome-keyring', () => {
  it('leaves no secret in the home, which can move', async () => {
    const { keychain, server, phone, home, env } = await usedHome();
    const secrets = await keychain.secrets();
    expect(secrets).toHaveLength(1);
    const stored = Object.values(readFilesIn(home)).join();
    for (const secret of [...secrets, server.token, phone.value, 'PRIVATE KEY'])
      expect(stored).not.toContain(secret);
    expect(await server.cli('status')).toMatchObject({ keyStore: 'keychain', warnings: [] });
    renameSync(home, `${home} moved`);
    expect((await serve({ home: `${home} moved`, env })).fingerprint).toBe(server.fingerprint);
    expect(await phone.status()).toBe(200);
  });

  it('moves the key from a file to the keychain and back', async () => {
    const keychain = await startKeychain();
    const first = await serve();
    await first.child.stop();
    const keyFiles = () =>
      Object.entries(readFilesIn(first.home)).flatMap(([name, text]) =>
        name.endsWith('.key') ? [text.trim()] : [],
      );
    const key = keyFiles();
    expect((await porchlight(first.home, ['config', 'keyStore', 'keychain'])).json.code).toBe(
      'keychain_absent',
    );
    const second = await serve({ home: first.home, env: keychain.env });
    await second.cli('config', 'keyStore', 'keychain');
    expect([keyFiles(), await keychain.secrets()]).toEqual([[], key]);
    expect(await second.cli('status')).toMatchObject({ keyStore: 'keychain', warnings: [] });
    await second.cli('config', 'keyStore', 'file');
    expect([keyFiles(), await keychain.secrets()]).toEqual([key, []]);
    await second.child.stop();
    expect((await serve({ home: first.home })).fingerprint).toBe(first.fingerprint);
  });

  it('answers several doctors at once', async () => {
    const { env } = await startKeychain();
    const server = await serve({ env });
    const answers = await Promise.all([1, 2, 3].map(() => porchlight(server.home, ['doctor'], { env })));
    for (const { json } of answers)
      expect(json.checks).toContainEqual(expect.objectContaining({ check: 'keychain', status: 'ok' }));
  });

  const restart = (keychain) => keychain.daemon.stop().then(keychain.start);

  it.each([
    ['locked', (keychain) => keychain.lock(), restart, /unlock it/i],
    ['gone', ({ daemon }) => daemon.stop(), restart, /cannot be reached/],
    [
      'hanging',
      ({ daemon }) => daemon.kill('SIGSTOP'),
      ({ daemon }) => daemon.kill('SIGCONT'),
      /did not answer/,
    ],
  ])(
    'is an error that changes nothing while it is %s, and a retry works',
    async (_, spoil, mend, message) => {
      const { keychain, server, home, env } = await usedHome();
      const before = readFilesIn(home);
      await spoil(keychain);
      const { status, stderr } = await porchlight(home, ['serve'], { env });
      expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
      expect(stderr).toContain('try again');
      expect(readFilesIn(home)).toEqual(before);
      await mend(keychain);
      expect((await serve({ home, env })).fingerprint).toBe(server.fingerprint);
    },
  );

  it('does not fall back to a file when it is locked at a first start', async () => {
    const [keychain, home] = [await startKeychain(), await newHome()];
    await keychain.lock();
    const { status, stderr } = await porchlight(home, ['serve'], { env: keychain.env });
    expect([status, stderr]).toEqual([1, expect.stringContaining('config keyStore file')]);
    expect(Object.keys(readFilesIn(home))).toEqual(['settings.json']);
  });

  it.each([
    ['has lost the entry', (keychain) => keychain.clear(), 'keychain'],
    ['is gone for good', ({ daemon }) => daemon.stop(), 'file'],
  ])('gets a new identity only from reset when it %s', async (_, spoil, keyStore) => {
    const { keychain, server, home, env } = await usedHome();
    await server.cli('config', 'keyStore', 'keychain');
    const share = await server.share(await freePort());
    const before = readFilesIn(home);
    await spoil(keychain);
    for (const args of [['serve'], ['cert', 'reissue', '--new-key']])
      expect((await porchlight(home, args, { env })).status).toBe(1);
    expect(readFilesIn(home)).toEqual(before);
    await server.cli('reset', '--yes');
    const fresh = await serve({ home, env });
    expect([fresh.pin === server.pin, typeof fresh.token]).toEqual([false, 'string']);
    expect((await fresh.cli('status')).keyStore).toBe(keyStore);
    expect(await fresh.cli('share', 'list')).toEqual([share]);
  });
});

describe('waiting for the keychain', () => {
  function slowKeychain(platform) {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const helpers = [];
    const start = (_, answer) => {
      const helper = { answer, isKilled: false };
      helpers.push(helper);
      return () => void (helper.isKilled = true);
    };
    const keychain = new Keychain(start, platform);
    return { helpers, get: () => keychain.get('id').catch(({ code }) => code) };
  }

  it.each([
    ['darwin', 9000, 'key'],
    ['darwin', 290_000, 'key'],
    ['darwin', 301_000, 'keychain_timeout'],
    ['linux', 9000, 'keychain_timeout'],
  ])('on %s, an answer after %i ms gives %s', async (platform, ms, expected) => {
    const { helpers, get } = slowKeychain(platform);
    const result = get();
    vi.advanceTimersByTime(ms);
    helpers[0].answer({ secret: 'key' });
    expect(await result).toBe(expected);
  });

  it('kills only the helper that nobody waits for', () => {
    const { helpers, get } = slowKeychain('linux');
    get();
    vi.advanceTimersByTime(9000);
    get();
    get();
    expect(helpers.map(({ isKilled }) => isKilled)).toEqual([true, false, false]);
  });
});

it('takes only Linux to have no keychain', () => {
  const causes = ['linux', 'darwin', 'win32'].map((platform) =>
    classifyKeychainError('No such service', platform),
  );
  expect(causes).toEqual(['absent', 'refused', 'refused']);
});

it.each([
  ['linux', 'x64', false, 'linux-x64'],
  ['linux', 'arm64', true, 'linuxmusl-arm64'],
  ['darwin', 'arm64', true, 'darwin-arm64'],
  ['win32', 'x64', true, 'win32-x64'],
])("finds keytar's binary for %s on %s", (platform, arch, isMusl, folder) => {
  expect(createRequire(import.meta.url).resolve(keytarBinary(platform, arch, isMusl))).toContain(folder);
});
