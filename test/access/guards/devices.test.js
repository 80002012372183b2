import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { LIMITS } from '../../../src/common/index.ts';
import { DAY, HOUR, MINUTE } from '../../support/clock.js';
import { blockSaving, deviceNames, PASSWORD, startGate } from '../../support/gate.js';
import { bearer } from '../../support/http.js';

async function byPassword(gate) {
  await gate.setUser();
  return gate.signIn('password', { ...PASSWORD, name: 'Laptop' });
}

it.each([
  ['paired', (gate) => gate.pair()],
  ['password', byPassword],
])('keeps a %s device for 30 days from its last use, and its cookie with it', async (_, signIn) => {
  const gate = await startGate();
  const { headers, value, device } = await signIn(gate);
  const visitAfter = (ms, sent = headers) => {
    gate.clock.advance(ms);
    return gate.a.with({ from: '127.0.0.7' }).get('/', { headers: sent });
  };
  expect((await visitAfter(10 * MINUTE - 1)).cookie).toBeUndefined();
  expect((await visitAfter(1)).cookie).toBeDefined();
  expect(await visitAfter(30 * DAY - 1, bearer(value))).toMatchObject({ status: 200, cookie: undefined });
  const { cookie } = await visitAfter(DAY);
  expect(await visitAfter(0, { cookie })).toMatchObject({ status: 200, cookie: undefined });
  expect(device).toMatchObject({ address: '127.0.0.7', lastSeenAt: gate.clock.now() });
  gate.access.sweep();
  expect(Date.parse(gate.saved().devices[0].expiresAt)).toBe(gate.clock.now() + 30 * DAY);
  await visitAfter(-DAY);
  expect((await visitAfter(31 * DAY)).status).toBe(401);
  expect(deviceNames(gate)).toEqual([]);
  expect((await visitAfter(-1)).status).toBe(200);
  expect(deviceNames(gate)).toEqual([device.name]);
});

it('ends a token session after a day, and a refresh returns a value that lasts another day', async () => {
  const gate = await startGate();
  const first = await gate.logIn();
  gate.clock.advance(DAY - 1);
  expect(await gate.a.get('/', first)).toMatchObject({ status: 200, cookie: undefined });
  expect(first.device.expiresAt).toBe(gate.clock.now() + 1);
  const second = await gate.signIn('login', {}, first.headers);
  expect(Date.parse(gate.saved().devices[0].expiresAt)).toBe(gate.clock.now() + DAY);
  gate.clock.advance(1);
  expect(await gate.a.status('/', first)).toBe(401);
  expect(await gate.a.status('/', second)).toBe(200);
  expect(deviceNames(gate)).toEqual(['Script']);
});

it.each([
  [
    'token',
    (gate) => gate.logIn(),
    (gate) => gate.setToken(),
    'Script was signed out because the API token changed',
  ],
  [
    'user',
    byPassword,
    (gate) => gate.setUser('another one'),
    'Laptop was signed out because the password changed',
  ],
  [
    'user',
    byPassword,
    (gate) => rmSync(gate.files.user),
    'Laptop was signed out because the password was removed',
  ],
])(
  'suspends a device while its %s file is damaged, and ends it permanently on a change',
  async (file, signIn, change, logged) => {
    const gate = await startGate();
    const [visitor, phone] = [await signIn(gate), await gate.pair()];
    const before = readFileSync(gate.files[file]);
    const statusWith = (text) => {
      writeFileSync(gate.files[file], text);
      return gate.a.status('/', visitor);
    };
    expect([...gate.access.problems()]).toEqual([]);
    expect(await statusWith('')).toBe(401);
    expect(deviceNames(gate).length).toBe(2);
    expect([...gate.access.problems()]).toEqual([
      { code: 'damaged_file', message: expect.stringContaining(gate.files[file]) },
    ]);
    expect(await statusWith(before)).toBe(200);
    await change(gate);
    expect(deviceNames(gate)).toEqual(['Phone']);
    gate.access.sweep();
    expect(gate.reports.at(-1)).toEqual(`revocation: ${logged}`);
    expect(await statusWith(before)).toBe(401);
    expect(await gate.a.status('/', phone)).toBe(200);
  },
);

it('saves a sign-in, a new name and a revocation at once', async () => {
  const first = await startGate();
  const [kept, revoked] = [await first.pair(), await first.pair('Lost')];
  expect(first.reports.at(-1)).toBe('sign-in: Lost paired from 127.0.0.1');
  expect(first.saved().devices.length).toBe(2);
  first.access.renameDevice(kept.device.id, 'Mine');
  expect(first.saved().devices[0].name).toBe('Mine');
  first.access.revokeDevice(revoked.device.id);
  const second = await startGate(first);
  expect(await second.a.status('/', kept)).toBe(200);
  expect(await second.a.status('/', revoked)).toBe(401);
});

it('grants nothing that it cannot save, but still revokes', async () => {
  const gate = await startGate();
  const [script, link] = [await gate.logIn(), gate.pairingLink()];
  const { expiresAt } = script.device;
  blockSaving(gate);
  gate.clock.advance(MINUTE);
  expect((await gate.signIn('bootstrap', link)).status).toBe(507);
  expect((await gate.signIn('login', {}, script.headers)).status).toBe(507);
  expect(() => gate.access.renameDevice(script.device.id, 'Other')).toThrow();
  expect(deviceNames(gate)).toEqual(['Script']);
  expect(script.device.expiresAt).toEqual(expiresAt);
  expect(gate.currentLink().link).toEqual(link.link);
  expect(() => gate.access.revokeDevice(script.device.id)).toThrow();
  expect(await gate.a.status('/', script)).toBe(401);
});

it('evicts expired devices, then the least recently seen script, but never a phone and never for a guest', async () => {
  const gate = await startGate({ cookieKey: null });
  const { devices } = gate.access;
  const add = (name) => devices.add({ name, via: 'pairing', address: '::1' });
  const [oldPhone, oldScript, busy, quiet] = [
    await gate.pair(),
    await gate.logIn(),
    await gate.logIn('Busy'),
    await gate.logIn('Quiet'),
  ].map(({ device }) => device);
  oldPhone.expiresAt = oldScript.expiresAt = gate.clock.now();
  busy.lastSeenAt++;
  await gate.join(gate.invite());
  for (let i = 4; i < LIMITS.devices; i++) add('Other');
  await gate.join(gate.invite());
  const left = () =>
    [oldScript, oldPhone, quiet, busy].filter((device) => devices.listWithExpired().includes(device));
  const all = left();
  expect(all).toHaveLength(4);
  for (const gone of [1, 2, 3, 4]) {
    add('New');
    expect(left()).toEqual(all.slice(gone));
  }
  expect(gate.reports.filter((text) => text.startsWith('revocation'))).toEqual(
    ['Quiet', 'Busy'].map((name) => `revocation: ${name} was signed out to make room for another device`),
  );
  expect(() => add('One more')).toThrow('Revoke one');
});

it('refuses a password device that has no credential revision, while no password is set', async () => {
  const { a, sessions } = await startGate();
  const value = sessions.create({ name: 'Edited in', via: 'password', address: '::1' });
  expect(await a.status('/', { headers: bearer(value) })).toBe(401);
});

it('changes nothing in a query: only pruning ends a device or a link for good', async () => {
  const gate = await startGate();
  const { devices } = gate.access;
  const script = await gate.logIn();
  const guest = await gate.join(gate.invite());
  const tokenFile = readFileSync(gate.files.token);
  const reports = [...gate.reports];
  const end = async () => {
    await gate.setToken();
    gate.clock.advance(HOUR);
  };
  const restore = () => {
    writeFileSync(gate.files.token, tokenFile);
    gate.clock.advance(-HOUR);
  };

  await end();
  expect(devices.isLive(script.device)).toBe(false);
  expect(devices.isLive(guest.device)).toBe(false);
  expect(devices.list()).toEqual([]);
  expect(devices.listInvitations()).toEqual([]);
  expect(devices.listWithExpired()).toEqual([]);
  expect(devices.hasUnsavedRevocation).toBe(false);
  expect(gate.reports).toEqual(reports);
  restore();
  expect(deviceNames(gate)).toEqual(['Script', 'Guest']);

  await end();
  gate.access.prune();
  restore();
  expect(deviceNames(gate)).toEqual([]);
  expect(devices.listInvitations()).toEqual([]);
});

it('saves a revocation at the first sweep after the disk has recovered', async () => {
  const gate = await startGate();
  const { device } = await gate.pair();
  blockSaving(gate);
  expect(() => gate.access.revokeDevice(device.id)).toThrow('only until it quits');
  gate.access.sweep();
  expect([...gate.access.problems()].map(({ code }) => code)).toContain('not_saved');
  rmSync(gate.files.devices, { recursive: true });
  gate.access.sweep();
  expect(gate.saved().devices).toEqual([]);
  expect([...gate.access.problems()]).toEqual([]);
});

it('ends a device that is deleted from the file by hand, and admits none that is added', async () => {
  const gate = await startGate();
  const [revoked, deleted, kept] = [
    await gate.pair('Revoked'),
    await gate.pair('Deleted'),
    await gate.pair(),
  ];
  const file = gate.saved();
  gate.access.revokeDevice(revoked.device.id);
  const devices = file.devices.filter(({ name }) => name !== 'Deleted');
  writeFileSync(gate.files.devices, JSON.stringify({ ...file, devices }));
  gate.access.sweep();
  expect(await gate.a.status('/', revoked)).toBe(401);
  expect(await gate.a.status('/', deleted)).toBe(401);
  expect(await gate.a.status('/', kept)).toBe(200);
  expect(gate.saved().devices.map(({ name }) => name)).toEqual(['Phone']);
});

it('stores nothing under a temporary key, and ends those devices and links at the next start', async () => {
  const gate = await startGate({ cookieKey: null });
  await gate.pair();
  await gate.join(gate.invite());
  gate.access.revokeDevice((await gate.pair()).device.id);
  expect(existsSync(gate.files.devices)).toBe(false);
  gate.access.close();
  expect(gate.saved()).toMatchObject({ devices: [], invitations: [] });
  gate.access.open(undefined, gate.listeners);
  expect(deviceNames(gate)).toEqual([]);
  expect(gate.access.guests.list()).toEqual([]);
});

it('aborts the open requests of a revoked device before it saves', async () => {
  const gate = await startGate();
  const phone = await gate.pair();
  await gate.a.open('/hold', phone);
  blockSaving(gate);
  expect(() => gate.access.revokeDevice(phone.device.id)).toThrow();
  expect(gate.served[0].closed).toBe(true);
});

it('takes only the same id as the retry of a revocation that could not be saved', async () => {
  const gate = await startGate();
  const [{ device }, invitation] = [await gate.pair(), gate.invite()];
  blockSaving(gate);
  expect(() => gate.access.revokeDevice(device.id)).toThrow();
  expect(() => gate.access.guests.revoke(invitation.id)).toThrow();
  rmSync(gate.files.devices, { recursive: true });
  expect(() => gate.access.revokeDevice('mistyped')).toThrow('No device has the ID');
  expect(() => gate.access.guests.revoke('mistyped')).toThrow('No guest link has the ID');
  gate.access.revokeDevice(device.id);
  expect(gate.saved()).toMatchObject({ devices: [], invitations: [] });
});

it('does not warn of an unsaved revocation before it has tried to save it', async () => {
  const gate = await startGate();
  gate.invite();
  gate.clock.advance(HOUR);
  gate.access.prune();
  expect([...gate.access.problems()]).toEqual([]);
});

it("gives every request its device's id and current name", async () => {
  const gate = await startGate();
  const [phone, guest] = [await gate.pair(), await gate.join(gate.invite())];
  const principalOf = (visitor) => gate.a.status('/', visitor).then(() => gate.served.at(-1).principal);
  gate.access.renameDevice(phone.device.id, 'Mine');
  expect(await principalOf(phone)).toMatchObject({ visitorId: phone.device.id, deviceName: 'Mine' });
  expect(await principalOf(guest)).toMatchObject({ visitorId: guest.device.id, deviceName: 'Guest' });
  const { tokenId } = gate.access;
  expect(await principalOf({ headers: bearer(gate.token) })).toMatchObject({
    visitorId: `token:${tokenId}`,
    deviceName: 'API token',
  });
  await gate.setToken();
  expect(gate.access.tokenId).not.toBe(tokenId);
});

it('saves visits once a minute and at a stop, and writes nothing without a reason', async () => {
  const first = await startGate();
  const phone = await first.pair();
  const gate = await startGate(first);
  /** Whether the action rewrites the file, whose spacing is changed first to show that. */
  const writes = (action) => {
    const text = JSON.stringify(gate.saved());
    writeFileSync(gate.files.devices, text);
    action();
    return readFileSync(gate.files.devices, 'utf8') !== text;
  };
  const sweepsAfter = (ms) => writes(() => gate.clock.advance(ms) && gate.access.sweep());
  expect(
    writes(() => gate.access.close()),
    'a stop with no visit',
  ).toBe(false);
  await gate.a.status('/', phone);
  expect(sweepsAfter(MINUTE), 'within the minute').toBe(false);
  expect(sweepsAfter(1), 'after the minute').toBe(true);
  await gate.a.status('/', phone);
  expect(sweepsAfter(1), 'within the next minute').toBe(false);
  expect(
    writes(() => gate.access.close()),
    'a stop after a visit',
  ).toBe(true);
  gate.access.revokeAll();
  expect(sweepsAfter(2 * MINUTE), 'after a saved revocation').toBe(false);
  expect(
    writes(() => gate.access.revokeAll()),
    'nothing to revoke',
  ).toBe(false);
  gate.invite();
  expect(sweepsAfter(2 * MINUTE), 'with a link').toBe(false);
  expect(
    writes(() => gate.access.close()),
    'a stop with a link',
  ).toBe(true);
});

it('leaves a damaged device file alone for a visit, and backs it up for a revocation', async () => {
  const gate = await startGate();
  const phone = await gate.pair();
  writeFileSync(gate.files.devices, '{ half');
  await gate.a.status('/', phone);
  gate.clock.advance(2 * MINUTE);
  gate.access.sweep();
  expect(readFileSync(gate.files.devices, 'utf8')).toBe('{ half');
  expect([...gate.access.problems()]).toMatchObject([{ code: 'damaged_file' }]);
  expect(() => gate.access.devices.requireReadable()).toThrow('Cannot use');
  gate.access.revokeAll();
  expect(gate.saved().devices).toEqual([]);
  expect(readdirSync(gate.path).filter((name) => name.startsWith('devices.json'))).toHaveLength(2);
  expect([...gate.access.problems()]).toEqual([]);
});

it("never overwrites a newer release's device file, and says that a sign-out was not saved", async () => {
  const gate = await startGate();
  const phone = await gate.pair();
  writeFileSync(gate.files.devices, '{"version": 99}');
  expect((await gate.signIn('logout', undefined, phone.headers)).status).toBe(507);
  expect(gate.saved()).toEqual({ version: 99 });
  expect(await gate.a.status('/', phone)).toBe(401);
});

it('does not write back a device that was deleted by hand just before a save', async () => {
  const first = await startGate();
  await first.pair('Deleted');
  const gate = await startGate(first);
  writeFileSync(gate.files.devices, JSON.stringify({ ...gate.saved(), devices: [] }));
  await gate.pair();
  expect(gate.saved().devices).toMatchObject([{ name: 'Phone' }]);
});

it('warns of no revocation when only a grant could not be saved, and logs an ending once', async () => {
  const gate = await startGate();
  const { device } = await gate.logIn();
  await gate.setToken();
  gate.access.sweep();
  gate.access.devices.pruneDevice(device);
  expect(gate.reports.filter((text) => text.startsWith('revocation'))).toHaveLength(1);
  blockSaving(gate);
  expect(() => gate.invite()).toThrow();
  expect(gate.access.hasUnsavedRevocation).toBe(false);
});
