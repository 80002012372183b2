import { expect, it } from 'vitest';
import { loadErrorAdvice } from '../../src/auth/argon.ts';

const BLOCKED = 'An Application Control policy has blocked this file.';

it.each([
  ['No native build was found', 'win32', 'arm64', 'Use the x64 build'],
  [BLOCKED, 'win32', 'x64', 'Smart App Control'],
  ['No native build was found', 'win32', 'x64', 'Install Porchlight again'],
  ['No native build was found', 'darwin', 'arm64', 'Install Porchlight again'],
  [BLOCKED, 'linux', 'x64', 'Install Porchlight again'],
])('gives advice that helps when argon2 fails with "%s" on %s %s', (cause, platform, arch, advice) => {
  expect(loadErrorAdvice(cause, platform, arch)).toContain(advice);
});
