import { renameSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { startKeychain } from '../support/keychain.js';
import { hasTools, KEYCHAIN_TOOLS } from '../support/required-tools.js';
import { readFilesIn, newHome, porchlight, serve } from '../support/instance.js';
import { freePort } from '../support/tools.js';

/** A home that was started once with a keychain, and is now stopped. */
async function stoppedHome() {
  const keychain = await startKeychain();
  const server = await serve({ env: keychain.env });
  const phone = await server.pair();
  await server.child.stop();
  return { keychain, server, phone, home: server.home, env: keychain.env };
}

describe.runIf(hasTools(...KEYCHAIN_TOOLS))('with a real gnome-keyring', () => {
  it('stores no secret in the home, and the home can be moved', async () => {
    const { keychain, server, phone, home, env } = await stoppedHome();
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
    expect(keyFiles()).toEqual([]);
    expect(await keychain.secrets()).toEqual(key);
    expect(await second.cli('status')).toMatchObject({ keyStore: 'keychain', warnings: [] });
    await second.cli('config', 'keyStore', 'file');
    expect(keyFiles()).toEqual(key);
    expect(await keychain.secrets()).toEqual([]);
    await second.child.stop();
    expect((await serve({ home: first.home })).fingerprint).toBe(first.fingerprint);
  });

  it('handles concurrent doctor commands', async () => {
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
    'fails without changing anything while it is %s, and works on retry',
    async (_, breakKeychain, repair, message) => {
      const { keychain, server, home, env } = await stoppedHome();
      const before = readFilesIn(home);
      await breakKeychain(keychain);
      const { status, stderr } = await porchlight(home, ['serve'], { env });
      expect(status).toBe(1);
      expect(stderr).toMatch(message);
      expect(stderr).toContain('try again');
      expect(readFilesIn(home)).toEqual(before);
      await repair(keychain);
      expect((await serve({ home, env })).fingerprint).toBe(server.fingerprint);
    },
  );

  it('does not fall back to a file when it is locked at a first start', async () => {
    const [keychain, home] = [await startKeychain(), await newHome()];
    await keychain.lock();
    const { status, stderr } = await porchlight(home, ['serve'], { env: keychain.env });
    expect(status).toBe(1);
    expect(stderr).toContain('config keyStore file');
    expect(Object.keys(readFilesIn(home))).toEqual(['settings.json']);
  });

  it.each([
    ['has lost the entry', (keychain) => keychain.clear(), 'keychain'],
    ['is permanently gone', ({ daemon }) => daemon.stop(), 'file'],
  ])('gets a new identity only from reset when it %s', async (_, breakKeychain, keyStore) => {
    const { keychain, server, home, env } = await stoppedHome();
    await server.cli('config', 'keyStore', 'keychain');
    const share = await server.share(await freePort());
    const before = readFilesIn(home);
    await breakKeychain(keychain);
    for (const args of [['serve'], ['cert', 'reissue', '--new-key']])
      expect((await porchlight(home, args, { env })).status).toBe(1);
    expect(readFilesIn(home)).toEqual(before);
    await server.cli('reset', '--yes');
    const fresh = await serve({ home, env });
    expect(fresh.pin === server.pin).toBe(false);
    expect(typeof fresh.token).toBe('string');
    expect((await fresh.cli('status')).keyStore).toBe(keyStore);
    expect(await fresh.cli('share', 'list')).toEqual([share]);
  });
});
