import { expect, it } from 'vitest';
import { Deadline } from '../../../src/access/deadline.ts';
import { principalFor } from '../../../src/access/principals.ts';
import { LIMITS } from '../../../src/common/index.ts';
import { DAY, HOUR, MINUTE, manualClock } from '../../support/clock.js';
import { blockSaving, startGate } from '../../support/gate.js';
import { bearer } from '../../support/http.js';

it('opens one share to a guest, and of the front door only its list', async () => {
  const rig = await startGate();
  const { headers, value } = await rig.join(rig.invite());
  expect(rig.reports.at(-1)).toBe('sign-in: Guest came in as a guest from 127.0.0.1');
  for (const sent of [headers, bearer(value)]) {
    expect([
      await rig.b.status('/', { headers: sent }),
      await rig.front.status('/trust', { headers: sent }),
    ]).toEqual([403, 403]);
    expect(await rig.a.status('/', { headers: sent })).toBe(200);
    expect(rig.served.pop()).toMatchObject({ isGuest: true, mayUpload: false, renewedCookie: undefined });
  }
  expect(rig.served).toEqual([]);
  expect((await rig.front.get('/api/shares', { headers })).json).toMatchObject([{ name: 'a' }]);
  expect((await rig.front.get('/api/auth/status', { headers })).json).toMatchObject({ guest: true });
  expect((await rig.front.get('/api/auth/status', await rig.pair())).json).not.toHaveProperty('guest');
  expect(rig.access.devices.signer.open(value).expiresAt).toBe(rig.clock.now() + HOUR);
});

it('ends each request with the right that it rests on, though other invitations go on', async () => {
  const rig = await startGate();
  const invitations = [rig.invite('a', { uploads: true }), rig.invite('a'), rig.invite('b', { for: '2h' })];
  let guest = await rig.join(invitations[0]);
  for (const invitation of invitations) guest = await rig.join(invitation, guest.headers);
  const { headers, device, value } = guest;
  expect(rig.access.devices.signer.open(value).expiresAt).toBe(rig.clock.now() + 2 * HOUR);
  expect([rig.saved().devices.map((one) => one.invitations), device.expiresAt]).toEqual([
    [invitations.map(({ id }) => id)],
    rig.clock.now() + 2 * HOUR,
  ]);
  expect(rig.reports.filter((text) => text.startsWith('sign-in'))).toHaveLength(3);
  for (const [share, method] of [
    [rig.a, 'PUT'],
    [rig.a, 'GET'],
    [rig.b, 'PUT'],
  ])
    await share.open('/hold', { method, headers });
  expect(rig.served.map(({ mayUpload, pass }) => [mayUpload, pass.opens('a')])).toEqual([
    [true, true],
    [true, true],
    [false, false],
  ]);
  const cutBy = (end) => {
    end();
    rig.door.closeExpired();
    return rig.served.map(({ closed }) => closed);
  };
  expect(cutBy(() => rig.access.guests.revoke(invitations[0].id))).toEqual([true, false, false]);
  expect(cutBy(() => rig.clock.advance(HOUR))).toEqual([true, true, false]);
  expect(rig.reports.at(-1)).toBe(`revocation: Guest link ${invitations[1].id} has expired`);
  expect(cutBy(() => rig.access.revokeDevice(device.id))).toEqual([true, true, true]);
});

it('ends a guest with its link, on disk too, whatever the clock does next', async () => {
  const rig = await startGate();
  const [invitation] = [rig.invite(), rig.invite('b')];
  const { headers } = await rig.join(invitation);
  rig.clock.advance(HOUR);
  rig.access.sweep();
  rig.clock.advance(-HOUR);
  expect([await rig.a.status('/', { headers }), (await rig.join(invitation)).status]).toEqual([401, 401]);
  expect(rig.saved()).toMatchObject({ devices: [], invitations: [] });
  expect(rig.access.devices.guestsOf(invitation)).toEqual([]);
});

it('keeps a link through a restart, and not once it is revoked', async () => {
  const first = await startGate();
  const [kept, revoked] = [first.invite(), first.invite()];
  first.access.guests.revoke(revoked.id);
  const second = await startGate(first);
  expect([(await second.join(kept)).status, (await second.join(revoked)).status]).toEqual([200, 401]);
});

it('leaves an owner as it is, and makes a new guest of a browser whose session has ended', async () => {
  const rig = await startGate();
  const [invitation, owner] = [rig.invite(), await rig.pair()];
  for (const headers of [owner.headers, bearer(rig.token)])
    expect(await rig.join(invitation, headers)).toMatchObject({ status: 200, cookie: undefined });
  rig.access.revokeDevice(owner.device.id);
  expect((await rig.join(invitation, owner.headers)).device.via).toBe('guest');
});

it('takes no link or invitation that it cannot save', async () => {
  const rig = await startGate();
  const [first, second] = [rig.invite('a'), rig.invite('b')];
  const { headers } = await rig.join(first);
  blockSaving(rig);
  expect(() => rig.invite()).toThrow();
  expect([(await rig.join(second, headers)).status, await rig.b.status('/', { headers })]).toEqual([
    507, 403,
  ]);
  expect([rig.access.guests.list().length, await rig.a.status('/', { headers })]).toEqual([2, 200]);
});

it('bounds the links, the guests of each, and how often they sign in', async () => {
  const rig = await startGate({ cookieKey: null });
  const [invitation, other] = Array.from({ length: LIMITS.guestLinks }, () => rig.invite());
  expect(() => rig.invite()).toThrow('at most');
  const [inside, outside] = [await rig.join(invitation), await rig.join(other)];
  const add = () =>
    rig.access.devices.add({ name: 'Guest', via: 'guest', invitations: [invitation.id], address: '::1' });
  for (let i = 2; i < LIMITS.guestsForALink; i++) add();
  const statuses = [];
  for (const headers of [{}, {}, outside.headers, inside.headers])
    statuses.push((await rig.join(invitation, headers)).status);
  expect(statuses).toEqual([200, 409, 409, 200]);

  const again = async () => {
    const { status, device } = await rig.join(other);
    if (device) rig.access.devices.end(device);
    return status;
  };
  for (let i = 1; i < LIMITS.guestSignInsForALink; i++) expect(await again()).toBe(200);
  expect(await again()).toBe(429);
});

it('moves the end of a link back with a clock that is set back, and never on', () => {
  const clock = manualClock();
  const end = clock.now() + HOUR;
  const deadline = new Deadline(end, clock.now);
  clock.advance(-0.5 * MINUTE);
  expect([deadline.hasPassed(), deadline.at]).toEqual([false, end]);
  clock.advance(0.5 * MINUTE - DAY);
  expect([deadline.hasPassed(), Math.round((end - deadline.at) / MINUTE)]).toEqual([false, DAY / MINUTE]);
  clock.advance(HOUR);
  expect(deadline.hasPassed()).toBe(true);
  expect(new Deadline(end, clock.now, end).hasPassed()).toBe(true);
});

it("marks a guest's passes, by which its connections are counted apart", async () => {
  const rig = await startGate();
  const marks = [];
  for (const visitor of [await rig.join(rig.invite()), await rig.pair()]) {
    await rig.a.status('/', visitor);
    marks.push(rig.served.pop().pass.isGuest, principalFor(visitor, rig.access.devices).isGuest);
  }
  expect(marks).toEqual([true, true, undefined, undefined]);
});

it("gives a guest's cookie the life of its last invitation where nothing is stored too", async () => {
  const rig = await startGate({ cookieKey: null });
  const lifeOf = ({ value }) => rig.access.devices.signer.open(value).expiresAt - rig.clock.now();
  const first = await rig.join(rig.invite());
  expect(lifeOf(first)).toBe(HOUR);
  expect(lifeOf(await rig.join(rig.invite('b', { for: '2h' }), first.headers))).toBe(2 * HOUR);
});
