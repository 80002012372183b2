import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { deviceNames, PASSWORD, startGate } from '../../support/gate.js';

/** With a token session and a password session. `cut` is the token's file with 24 of its hash's 32 bytes. */
async function signInBoth() {
  const rig = await startGate();
  await rig.setUser();
  const script = await rig.logIn();
  await rig.signIn('password', { ...PASSWORD, name: 'Laptop' });
  expect(deviceNames(rig).sort()).toEqual(['Laptop', 'Script']);
  const whole = readFileSync(rig.files.token, 'utf8');
  const statusWith = (text) => {
    writeFileSync(rig.files.token, text);
    return rig.a.status('/', script);
  };
  return { rig, whole, cut: whole.slice(0, whole.lastIndexOf('$') + 33), statusWith };
}

it('holds a token session while its file breaks off inside the hash', async () => {
  const { whole, cut, statusWith } = await signInBoth();
  expect([await statusWith(cut), await statusWith(whole)]).toEqual([401, 200]);
});

it.each([
  ['another, shorter hash', ({ cut }) => cut.slice(0, -32) + 'A'.repeat(32)],
  ['the same hash at another cost', ({ whole }) => whole.replace(/t=\d+/, 't=7')],
])('ends it for good on %s', async (_, change) => {
  const both = await signInBoth();
  expect([await both.statusWith(change(both)), await both.statusWith(both.whole)]).toEqual([401, 401]);
  expect(deviceNames(both.rig)).toEqual(['Laptop']);
});

it('ends the sessions of a changed password beside those of a token', async () => {
  const { rig } = await signInBoth();
  await rig.setUser();
  expect(deviceNames(rig)).toEqual(['Script']);
});

it('ends a token session whose file changed between two runs', async () => {
  const { rig } = await signInBoth();
  await rig.setToken();
  expect(deviceNames(await startGate(rig))).toEqual(['Laptop']);
});
