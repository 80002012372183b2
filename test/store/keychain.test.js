import { createRequire } from 'node:module';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { classifyKeychainError, Keychain, keytarBinary } from '../../src/store/keychain.ts';

describe('keychain timeouts', () => {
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
  ])('on %s, a response after %i ms gives %s', async (platform, ms, expected) => {
    const { helpers, get } = slowKeychain(platform);
    const result = get();
    vi.advanceTimersByTime(ms);
    helpers[0].answer({ secret: 'key' });
    expect(await result).toBe(expected);
  });

  it('kills only the helpers that timed out', () => {
    const { helpers, get } = slowKeychain('linux');
    get();
    vi.advanceTimersByTime(9000);
    get();
    get();
    expect(helpers.map(({ isKilled }) => isKilled)).toEqual([true, false, false]);
  });
});

it('reports a missing keychain only on Linux', () => {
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

it.each([
  ['darwin', { error: 'User canceled', cause: 'refused' }, 'choose Always Allow'],
  ['linux', { error: 'locked', cause: 'refused' }, 'Unlock it'],
  [
    'win32',
    { error: 'An Application Control policy has blocked this file.', cause: 'module' },
    'config keyStore file',
  ],
])('gives advice that works on %s', async (platform, failure, advice) => {
  const start = (_, respond) => {
    queueMicrotask(() => respond(failure));
    return () => {};
  };
  await expect(new Keychain(start, platform).get('id')).rejects.toThrow(advice);
});
