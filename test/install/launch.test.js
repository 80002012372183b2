import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { electronEnv, sandboxAdvice, sandboxFlags } from '../../scripts/launch.mjs';
import { ROOT, run, tempDir } from '../support/tools.js';

const sysctl = (setting, value) => (name) => (name === setting ? value : undefined);
const UBUNTU = {
  platform: 'linux',
  uid: 1000,
  helper: "/home/it's mine/chrome-sandbox",
  helperStat: { uid: 1000, mode: 0o755 },
  sysctl: sysctl('kernel/apparmor_restrict_unprivileged_userns', '1'),
};

it.each([
  ['Ubuntu 24.04', {}],
  ["a setuid helper that is not root's", { helperStat: { uid: 1000, mode: 0o4755 } }],
  ['a hardened Debian', { sysctl: sysctl('kernel/unprivileged_userns_clone', '0') }],
  ['no namespaces at all', { sysctl: sysctl('user/max_user_namespaces', '0') }],
])('says how to fix the sandbox with %s', (_, change) => {
  expect(sandboxAdvice({ ...UBUNTU, ...change })).toContain(
    "chmod 4755 '/home/it'\\''s mine/chrome-sandbox'",
  );
});

it.each([
  { platform: 'darwin' },
  { platform: 'win32' },
  { uid: 0 },
  { helperStat: { uid: 0, mode: 0o4755 } },
  { sysctl: sysctl('kernel/apparmor_restrict_unprivileged_userns', '0') },
])('does not blame the sandbox with %o', (change) => {
  expect(sandboxAdvice({ ...UBUNTU, ...change })).toBeUndefined();
});

it('turns the sandbox off only for root on Linux', () => {
  expect(sandboxFlags('linux', 0)).toEqual(['--no-sandbox']);
  expect(sandboxFlags('linux', 1000)).toEqual([]);
  expect(sandboxFlags('darwin', 0)).toEqual([]);
  expect(sandboxFlags('win32')).toEqual([]);
});

it('does not pass ELECTRON_RUN_AS_NODE on, in upper or lower case', () => {
  expect(electronEnv({ ELECTRON_RUN_AS_NODE: '1', Electron_Run_As_Node: '1', A: 'b' })).toEqual({ A: 'b' });
});

it('the command says what to do when it is unbuilt and cannot build', async () => {
  const root = tempDir();
  cpSync(join(ROOT, 'bin'), join(root, 'bin'), { recursive: true });
  mkdirSync(join(root, 'scripts'));
  writeFileSync(join(root, 'scripts/build.mjs'), 'process.exit(1)');
  const { status, stderr } = await run(process.execPath, [join(root, 'bin/porchlight.js')]);
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining('install the tarball') });
});
