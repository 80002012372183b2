import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { deviceNames, PASSWORD, startGate } from '../../support/gate.js';

/** With a token session and a password session. `cut` is the token's file with 24 of its hash's 32 bytes. */
async function signInBoth() {
  const gate = await startGate();
  await gate.setUser();
  const script = await gate.logIn();
  await gate.signIn('password', { ...PASSWORD, name: 'Laptop' });
  expect(deviceNames(gate).sort()).toEqual(['Laptop', 'Script']);
  const whole = readFileSync(gate.files.token, 'utf8');
  const statusWith = (text) => {
    writeFileSync(gate.files.token, text);
    return gate.a.status('/', script);
  };
  return { gate, whole, cut: whole.slice(0, whole.lastIndexOf('$') + 33), statusWith };
}

it('suspends a token session while its file is truncated inside the hash', async () => {
  const { whole, cut, statusWith } = await signInBoth();
  expect(await statusWith(cut)).toBe(401);
  expect(await statusWith(whole)).toBe(200);
});

it.each([
  ['another, shorter hash', ({ cut }) => cut.slice(0, -32) + 'A'.repeat(32)],
  ['the same hash at another cost', ({ whole }) => whole.replace(/t=\d+/, 't=7')],
])('ends a token session permanently on %s', async (_, change) => {
  const both = await signInBoth();
  expect(await both.statusWith(change(both))).toBe(401);
  expect(await both.statusWith(both.whole)).toBe(401);
  expect(deviceNames(both.gate)).toEqual(['Laptop']);
});

it('ends password sessions when the password changes, and keeps token sessions', async () => {
  const { gate } = await signInBoth();
  await gate.setUser();
  expect(deviceNames(gate)).toEqual(['Script']);
});

it('ends a token session whose file changed between two runs', async () => {
  const { gate } = await signInBoth();
  await gate.setToken();
  expect(deviceNames(await startGate(gate))).toEqual(['Laptop']);
});
