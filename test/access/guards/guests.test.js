import { rmSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { Deadline } from '../../../src/access/links.ts';
import { principalFor } from '../../../src/access/principals.ts';
import { LIMITS } from '../../../src/common/index.ts';
import { DAY, HOUR, MINUTE, manualClock } from '../../support/clock.js';
import { blockSaving, startGate } from '../../support/gate.js';
import { bearer } from '../../support/http.js';

it('lets a guest open its one share and the list of shares, and nothing else', async () => {
  const gate = await startGate();
  const { headers, value, cookieExpiresAt } = await gate.join(gate.invite());
  expect(gate.reports.at(-1)).toBe('sign-in: Guest came in as a guest from 127.0.0.1');
  for (const sent of [headers, bearer(value)]) {
    expect(await gate.b.status('/', { headers: sent })).toBe(403);
    expect(await gate.front.status('/trust', { headers: sent })).toBe(403);
    expect(await gate.a.status('/', { headers: sent })).toBe(200);
    expect(gate.served.pop()).toMatchObject({ isGuest: true, mayUpload: false, renewedCookie: undefined });
  }
  expect(gate.served).toEqual([]);
  expect((await gate.front.get('/api/shares', { headers })).json).toMatchObject([{ name: 'a' }]);
  expect((await gate.front.get('/api/auth/status', { headers })).json).toMatchObject({ guest: true });
  expect((await gate.front.get('/api/auth/status', await gate.pair())).json).not.toHaveProperty('guest');
  expect(cookieExpiresAt).toBe(gate.clock.now() + HOUR);
});

it('aborts each request when the right that it needs ends, while other invitations remain', async () => {
  const gate = await startGate();
  const invitations = [
    gate.invite('a', { uploads: true }),
    gate.invite('a'),
    gate.invite('b', { for: '2h' }),
  ];
  let guest = await gate.join(invitations[0]);
  for (const invitation of invitations) guest = await gate.join(invitation, guest.headers);
  const { headers, device, cookieExpiresAt } = guest;
  expect(cookieExpiresAt).toBe(gate.clock.now() + 2 * HOUR);
  expect(gate.saved().devices.map((one) => one.invitations)).toEqual([invitations.map(({ id }) => id)]);
  expect(device.expiresAt).toEqual(gate.clock.now() + 2 * HOUR);
  expect(gate.reports.filter((text) => text.startsWith('sign-in'))).toHaveLength(3);
  for (const [share, method] of [
    [gate.a, 'PUT'],
    [gate.a, 'GET'],
    [gate.b, 'PUT'],
  ])
    await share.open('/hold', { method, headers });
  expect(gate.served.map(({ mayUpload }) => mayUpload)).toEqual([true, true, false]);
  expect(gate.served.map(({ principal }) => principal.canAccess('a'))).toEqual([true, true, false]);
  const abortedBy = (end) => {
    end();
    gate.access.sweep();
    gate.listeners.closeExpired();
    return gate.served
      .filter(({ closed }) => closed)
      .map((one) => `${one.method} ${one.principal.canAccess('a') ? 'a' : 'b'}`);
  };
  expect(abortedBy(() => gate.access.guests.revoke(invitations[0].id))).toEqual(['PUT a']);
  expect(abortedBy(() => gate.clock.advance(HOUR))).toEqual(['PUT a', 'GET a']);
  expect(gate.reports.at(-1)).toBe('revocation: A guest link to a has expired');
  expect(abortedBy(() => gate.access.revokeDevice(device.id))).toEqual(['PUT a', 'GET a', 'PUT b']);
});

it('ends a guest with its link, on disk too, whatever the clock does next', async () => {
  const gate = await startGate();
  const [invitation] = [gate.invite(), gate.invite('b')];
  const { headers } = await gate.join(invitation);
  gate.clock.advance(HOUR);
  gate.access.sweep();
  gate.clock.advance(-HOUR);
  expect(await gate.a.status('/', { headers })).toBe(401);
  expect((await gate.join(invitation)).status).toBe(401);
  expect(gate.saved()).toMatchObject({ devices: [], invitations: [] });
  expect(gate.access.devices.guestsOf(invitation)).toEqual([]);
});

it('keeps a link through a restart, and not once it is revoked', async () => {
  const first = await startGate();
  const [kept, revoked] = [first.invite(), first.invite()];
  first.access.guests.revoke(revoked.id);
  const second = await startGate(first);
  expect((await second.join(kept)).status).toBe(200);
  expect((await second.join(revoked)).status).toBe(401);
});

it('leaves an owner signed in as the owner, and makes a new guest of a browser whose session has ended', async () => {
  const gate = await startGate();
  const [invitation, owner] = [gate.invite(), await gate.pair()];
  for (const headers of [owner.headers, bearer(gate.token)])
    expect(await gate.join(invitation, headers)).toMatchObject({ status: 200, cookie: undefined });
  gate.access.revokeDevice(owner.device.id);
  expect((await gate.join(invitation, owner.headers)).device.via).toBe('guest');
});

it('creates no link and grants no invitation that it cannot save', async () => {
  const gate = await startGate();
  const [first, second] = [gate.invite('a'), gate.invite('b')];
  const { headers } = await gate.join(first);
  blockSaving(gate);
  expect(() => gate.invite()).toThrow();
  expect((await gate.join(second, headers)).status).toBe(507);
  expect(await gate.b.status('/', { headers })).toBe(403);
  expect(gate.access.guests.list().length).toBe(2);
  expect(await gate.a.status('/', { headers })).toBe(200);
});

it('bounds the links, the guests of each, and how often they sign in', async () => {
  const gate = await startGate({ cookieKey: null });
  const [invitation, other] = Array.from({ length: LIMITS.guestLinks }, () => gate.invite());
  expect(() => gate.invite()).toThrow('at most');
  const [inside, outside] = [await gate.join(invitation), await gate.join(other)];
  const add = () =>
    gate.access.devices.add({ name: 'Guest', via: 'guest', invitations: [invitation.id], address: '::1' });
  for (let i = 2; i < LIMITS.guestsForALink; i++) add();
  expect((await gate.join(invitation)).status, 'the last slot').toBe(200);
  expect((await gate.join(invitation)).status, 'one more').toBe(409);
  expect((await gate.join(invitation, outside.headers)).status, "another link's guest").toBe(409);
  expect((await gate.join(invitation, inside.headers)).status, 'its own guest again').toBe(200);

  const again = async () => {
    const { status, device } = await gate.join(other);
    if (device) gate.access.devices.remove([device], 'left');
    return status;
  };
  for (let i = 1; i < LIMITS.guestSignInsForALink; i++) expect(await again()).toBe(200);
  expect(await again()).toBe(429);
});

it('moves the expiry of a link back with a clock that is set back, and never forward', () => {
  const clock = manualClock();
  const end = clock.now() + HOUR;
  const deadline = new Deadline(end, clock.now);
  clock.advance(-0.5 * MINUTE);
  deadline.syncClocks();
  expect(deadline.hasPassed()).toBe(false);
  expect(deadline.at).toEqual(end);
  clock.advance(0.5 * MINUTE - DAY);
  deadline.syncClocks();
  expect(deadline.hasPassed()).toBe(false);
  expect(Math.round((end - deadline.at) / MINUTE)).toEqual(DAY / MINUTE);
  clock.advance(HOUR);
  expect(deadline.hasPassed()).toBe(true);
  expect(new Deadline(end, clock.now, end).hasPassed()).toBe(true);
});

it("marks a guest's principal, so that its connections are counted separately", async () => {
  const gate = await startGate();
  for (const [visitor, isGuest] of [
    [await gate.join(gate.invite()), true],
    [await gate.pair(), undefined],
  ]) {
    await gate.a.status('/', visitor);
    expect(gate.served.pop().principal.isGuest).toBe(isGuest);
    expect(principalFor(visitor, gate.access.devices).isGuest).toBe(isGuest);
  }
});

it("signs a guest's cookie with the expiry of its last invitation, under a temporary key too", async () => {
  const gate = await startGate({ cookieKey: null });
  const lifeOf = ({ cookieExpiresAt }) => cookieExpiresAt - gate.clock.now();
  const first = await gate.join(gate.invite());
  expect(lifeOf(first)).toBe(HOUR);
  expect(lifeOf(await gate.join(gate.invite('b', { for: '2h' }), first.headers))).toBe(2 * HOUR);
});

/** Replaces share `a` in the settings with one that has the same id and another target, and returns the old one. */
function repoint({ shares }) {
  const [before] = shares;
  shares[0] = { ...before, target: '/private' };
  return before;
}

it('refuses a guest as soon as its share serves another target, and ends the link permanently', async () => {
  const gate = await startGate();
  const [invitation, other] = [gate.invite('a'), gate.invite('b')];
  const guest = await gate.join(invitation);
  await gate.a.open('/hold', guest);
  const before = repoint(gate);
  gate.listeners.closeExpired();
  expect(gate.served.pop().closed).toBe(true);
  expect(await gate.a.status('/', guest)).toBe(401);
  expect(gate.reports.at(-1)).toBe(
    'revocation: A guest link to a ended because the share was pointed at something else',
  );
  gate.shares[0] = before;
  expect((await gate.join(invitation)).status).toBe(401);
  expect(gate.served).toEqual([]);
  expect(gate.access.guests.list()).toMatchObject([{ id: other.id }]);
});

it('keeps the guests of a share that is rebound, on disk too, but not those of its earlier target', async () => {
  const gate = await startGate();
  const [invitation, other] = [gate.invite('a'), gate.invite('b')];
  const guest = await gate.join(invitation);
  const saved = gate.saved().invitations;
  gate.access.guests.rebind(repoint(gate), gate.shares[0]);
  expect(await gate.a.status('/', guest)).toBe(200);
  expect(gate.saved().invitations[0].target).not.toBe(saved[0].target);
  expect(gate.saved().invitations[1].target).toBe(saved[1].target);

  gate.shares[0] = { ...gate.shares[0], target: '/edited by hand' };
  gate.access.guests.rebind(gate.shares[0], gate.shares[0]);
  expect(gate.access.guests.list()).toMatchObject([{ id: other.id }]);
});

it('names a link by its share in the log, also after the share was renamed and removed', async () => {
  const gate = await startGate();
  gate.invite('a');
  gate.shares[0] = { ...gate.shares[0], name: 'Photos' };
  gate.access.sweep();
  gate.shares.shift();
  gate.access.sweep();
  expect(gate.reports).toEqual([
    'revocation: A guest link to Photos ended because the share was removed or replaced',
  ]);
});

it('marks an upload-only guest, unless another of its links lets it read', async () => {
  const gate = await startGate();
  const [uploadOnly, reading] = [gate.invite('a', { uploadsOnly: true }), gate.invite('a')];
  expect(uploadOnly).toMatchObject({ uploads: true, uploadsOnly: true });
  const guest = await gate.join(uploadOnly);
  const listed = async () => (await gate.front.get('/api/shares', guest)).json[0].uploadsOnly;
  const hold = (method) => gate.a.open('/hold', { method, ...guest }).then(() => gate.served.at(-1));
  const uploader = await hold('GET');
  expect(uploader).toMatchObject({ mayUpload: true, uploadsOnly: true });
  expect(await listed()).toBe(true);

  await gate.join(reading, guest.headers);
  await gate.a.status('/', { method: 'HEAD', ...guest });
  const [head, download, upload] = [gate.served.at(-1), await hold('GET'), await hold('PATCH')];
  expect(download).toMatchObject({ mayUpload: true, uploadsOnly: false });
  expect(await listed()).toBeUndefined();
  gate.access.guests.revoke(reading.id);
  expect(download.closed).toBe(true);
  expect(head.principal.isLive()).toBe(false);
  expect(upload.closed).toBe(false);
  expect(uploader.closed).toBe(false);
  gate.access.guests.revoke(uploadOnly.id);
  expect(upload.closed).toBe(true);
});

it('says that a session may no longer upload once it has expired, or its token has changed', async () => {
  const gate = await startGate();
  const { device } = await gate.logIn();
  const mayUploadAt = (time) => {
    gate.clock.advance(time - gate.clock.now());
    return gate.access.mayUpload(device.id, 'a');
  };
  expect(mayUploadAt(device.expiresAt)).toBe(false);
  expect(mayUploadAt(device.expiresAt - 1)).toBe(true);
  await gate.setToken();
  expect(mayUploadAt(device.expiresAt - 1)).toBe(false);
});

it('tells whether a visitor may still upload, and says yes while a damaged file leaves that unknown', async () => {
  const gate = await startGate();
  const mayUpload = (visitorId, shareId = 'a') => gate.access.mayUpload(visitorId, shareId);
  const idOf = (visitor) => gate.a.status('/', visitor).then(() => gate.served.at(-1).principal.visitorId);
  const link = gate.invite('a', { uploads: true });
  const [phone, token] = [await idOf(await gate.pair()), await idOf({ headers: bearer(gate.token) })];
  const [giver, reader] = [await idOf(await gate.join(link)), await idOf(await gate.join(gate.invite()))];
  for (const id of [phone, token, giver]) expect(mayUpload(id), id).toBe(true);
  expect(mayUpload(reader)).toBe(false);
  expect(mayUpload(giver, 'b')).toBe(false);
  writeFileSync(gate.files.token, '');
  expect(mayUpload(token)).toBe(true);
  await gate.setToken();
  gate.access.revokeAll();
  for (const id of [phone, token, giver]) expect(mayUpload(id), id).toBe(false);
  rmSync(gate.files.token);
  expect(mayUpload(token)).toBe(false);
});

it('keeps only the remaining time of a link when the clock is set back', async () => {
  const gate = await startGate();
  gate.invite();
  for (const step of [50 * MINUTE, -DAY, 10 * MINUTE]) {
    expect(gate.access.guests.list()).toHaveLength(1);
    gate.clock.advance(step);
    gate.access.sweep();
  }
  expect(gate.access.guests.list()).toEqual([]);
});

it('rebinds only the links of that share, even if that cannot be saved', async () => {
  const gate = await startGate();
  gate.shares[1] = { ...gate.shares[1], target: gate.shares[0].target };
  gate.invite('a');
  gate.invite('b');
  const before = JSON.stringify(gate.saved());
  blockSaving(gate);
  gate.access.guests.rebind(repoint(gate), gate.shares[0]);
  expect(gate.access.guests.list()).toHaveLength(2);
  rmSync(gate.files.devices, { recursive: true });
  gate.clock.advance(2 * MINUTE);
  writeFileSync(gate.files.devices, before);
  gate.access.sweep();
  expect(gate.saved().invitations[0].target).not.toBe(JSON.parse(before).invitations[0].target);
});

it("logs the end of a link that has no share's name, as one from an earlier release", async () => {
  const gate = await startGate();
  gate.invite();
  delete gate.access.devices.listInvitations()[0].shareName;
  gate.clock.advance(HOUR);
  gate.access.prune();
  expect(gate.reports).toEqual(['revocation: A guest link has expired']);
});
