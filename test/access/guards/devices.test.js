import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { LIMITS } from '../../../src/common/index.ts';
import { DAY, MINUTE } from '../../support/clock.js';
import { blockSaving, deviceNames, PASSWORD, startGate } from '../../support/gate.js';
import { bearer } from '../../support/http.js';

async function byPassword(rig) {
  await rig.setUser();
  return rig.signIn('password', { ...PASSWORD, name: 'Laptop' });
}

it.each([
  ['paired', (rig) => rig.pair()],
  ['password', byPassword],
])('keeps a %s device for 30 days from its last use, and its cookie with it', async (_, signIn) => {
  const rig = await startGate();
  const { headers, value, device } = await signIn(rig);
  const visitAfter = (ms, sent = headers) => {
    rig.clock.advance(ms);
    return rig.a.with({ from: '127.0.0.7' }).get('/', { headers: sent });
  };
  expect((await visitAfter(10 * MINUTE - 1)).cookie).toBeUndefined();
  expect((await visitAfter(1)).cookie).toBeDefined();
  expect(await visitAfter(30 * DAY - 1, bearer(value))).toMatchObject({ status: 200, cookie: undefined });
  const { cookie } = await visitAfter(DAY);
  expect(await visitAfter(0, { cookie })).toMatchObject({ status: 200, cookie: undefined });
  expect(device).toMatchObject({ address: '127.0.0.7', lastSeenAt: rig.clock.now() });
  rig.access.sweep();
  expect(Date.parse(rig.saved().devices[0].expiresAt)).toBe(rig.clock.now() + 30 * DAY);
  await visitAfter(-DAY);
  expect([(await visitAfter(31 * DAY)).status, deviceNames(rig)]).toEqual([401, []]);
  expect([(await visitAfter(-1)).status, deviceNames(rig)]).toEqual([200, [device.name]]);
});

it('ends a token session after a day, and a refresh gives a new value another', async () => {
  const rig = await startGate();
  const first = await rig.logIn();
  rig.clock.advance(DAY - 1);
  expect(await rig.a.get('/', first)).toMatchObject({ status: 200, cookie: undefined });
  expect(first.device.expiresAt).toBe(rig.clock.now() + 1);
  const second = await rig.signIn('login', {}, first.headers);
  expect(Date.parse(rig.saved().devices[0].expiresAt)).toBe(rig.clock.now() + DAY);
  rig.clock.advance(1);
  expect([await rig.a.status('/', first), await rig.a.status('/', second), deviceNames(rig)]).toEqual([
    401,
    200,
    ['Script'],
  ]);
});

it.each([
  ['token', (rig) => rig.logIn(), (rig) => rig.setToken(), 'Script was signed out: the API token changed'],
  ['user', byPassword, (rig) => rig.setUser('another one'), 'Laptop was signed out: the password changed'],
  ['user', byPassword, (rig) => rmSync(rig.files.user), 'Laptop was signed out: the password changed'],
])(
  'holds a device while its %s file is damaged, and ends it for good on a change',
  async (file, signIn, change, said) => {
    const rig = await startGate();
    const [visitor, phone] = [await signIn(rig), await rig.pair()];
    const before = readFileSync(rig.files[file]);
    const statusWith = (text) => {
      writeFileSync(rig.files[file], text);
      return rig.a.status('/', visitor);
    };
    expect([...rig.access.problems()]).toEqual([]);
    expect([await statusWith(''), deviceNames(rig).length]).toEqual([401, 2]);
    expect([...rig.access.problems()]).toEqual([
      { code: 'damaged_file', message: expect.stringContaining(rig.files[file]) },
    ]);
    expect(await statusWith(before)).toBe(200);
    await change(rig);
    expect([deviceNames(rig), rig.reports.at(-1)]).toEqual([['Phone'], `revocation: ${said}`]);
    expect([await statusWith(before), await rig.a.status('/', phone)]).toEqual([401, 200]);
  },
);

it('saves a sign-in, a new name and a revocation at once', async () => {
  const first = await startGate();
  const [kept, revoked] = [await first.pair(), await first.pair('Lost')];
  expect([first.reports.at(-1), first.saved().devices.length]).toEqual([
    'sign-in: Lost paired from 127.0.0.1',
    2,
  ]);
  first.access.renameDevice(kept.device.id, 'Mine');
  expect(first.saved().devices[0].name).toBe('Mine');
  first.access.revokeDevice(revoked.device.id);
  expect(first.reports.at(-1)).toBe('revocation: Lost was revoked');
  const second = await startGate(first);
  expect([await second.a.status('/', kept), await second.a.status('/', revoked)]).toEqual([200, 401]);
});

it('grants nothing that it cannot save, and revokes all the same', async () => {
  const rig = await startGate();
  const [script, link] = [await rig.logIn(), rig.offer()];
  const { expiresAt } = script.device;
  blockSaving(rig);
  rig.clock.advance(MINUTE);
  expect([
    (await rig.signIn('bootstrap', link)).status,
    (await rig.signIn('login', {}, script.headers)).status,
  ]).toEqual([507, 507]);
  expect(() => rig.access.renameDevice(script.device.id, 'Other')).toThrow();
  expect([deviceNames(rig), script.device.expiresAt, rig.currentLink().link]).toEqual([
    ['Script'],
    expiresAt,
    link.link,
  ]);
  expect(() => rig.access.revokeDevice(script.device.id)).toThrow();
  expect(await rig.a.status('/', script)).toBe(401);
});

it('makes room from what has run out, then from the quietest script, and never from a phone or for a guest', async () => {
  const rig = await startGate({ cookieKey: null });
  const { devices } = rig.access;
  const add = (name) => devices.add({ name, via: 'pairing', address: '::1' });
  const [oldPhone, oldScript, busy, quiet] = [
    await rig.pair(),
    await rig.logIn(),
    await rig.logIn('Busy'),
    await rig.logIn('Quiet'),
  ].map(({ device }) => device);
  oldPhone.expiresAt = oldScript.expiresAt = rig.clock.now();
  busy.lastSeenAt++;
  await rig.join(rig.invite());
  for (let i = 4; i < LIMITS.devices; i++) add('Other');
  await rig.join(rig.invite());
  const left = () => [oldScript, oldPhone, quiet, busy].filter((device) => devices.held().includes(device));
  const all = left();
  expect(all).toHaveLength(4);
  for (const gone of [1, 2, 3, 4]) {
    add('New');
    expect(left()).toEqual(all.slice(gone));
  }
  expect(rig.reports.filter((text) => text.startsWith('revocation'))).toEqual(
    ['Quiet', 'Busy'].map((name) => `revocation: ${name} was signed out to make room for another device`),
  );
  expect(() => add('One more')).toThrow('Revoke one');
});

it('refuses a password device that names no password, though there is none', async () => {
  const { a, access } = await startGate();
  const value = access.devices.add({ name: 'Edited in', via: 'password', address: '::1' });
  expect(await a.status('/', { headers: bearer(value) })).toBe(401);
});
