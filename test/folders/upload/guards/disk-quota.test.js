import { expect, it } from 'vitest';
import { DiskQuota } from '../../../../src/folders/upload/disk-quota.ts';

const GIB = 2 ** 30;
const diskWith = (free, total) => ({ diskSpace: async () => ({ free, total }) });
const reservation = (bytes, device = '1') => ({ folder: { path: '/in', device }, bytes });

it.each([
  ['leaves 1 GiB on a large disk', 3 * GIB, 100 * GIB, 2 * GIB],
  ['leaves a tenth of a small disk', 500, 1000, 400],
])('%s', async (_, free, total, largest) => {
  const disk = diskWith(free, total);
  expect(await new DiskQuota().reserve(disk, reservation(largest))).toBe(true);
  expect(await new DiskQuota().reserve(disk, reservation(largest + 1))).toBe(false);
});

it('accepts anything on a disk that reports no size', async () => {
  expect(await new DiskQuota().reserve(diskWith(0, 0), reservation(GIB))).toBe(true);
});

it('counts other reservations on the same disk until they are released', async () => {
  const [quota, disk, first] = [new DiskQuota(), diskWith(500, 1000), reservation(300)];
  expect(await quota.reserve(disk, first)).toBe(true);
  expect(await quota.reserve(disk, first), 'the same reservation again').toBe(true);
  expect(await quota.reserve(disk, reservation(300)), 'a second one').toBe(false);
  expect(await quota.reserve(disk, reservation(300, '2')), 'on another disk').toBe(true);
  quota.release(first);
  expect(await quota.reserve(disk, reservation(300)), 'after the release').toBe(true);
});

it("gives a guest's space to the owner, but only when it is needed, and never the other way", async () => {
  const [quota, disk] = [new DiskQuota(), diskWith(500, 1000)];
  const ofGuest = (bytes) => ({ ...reservation(bytes), isGuest: true });
  const [guest, owner] = [ofGuest(300), reservation(100)];
  await quota.reserve(disk, guest);
  await quota.reserve(disk, owner);
  expect(await quota.hasSpace(disk, ofGuest(1))).toBe(false);
  expect(await quota.reserve(disk, ofGuest(1))).toBe(false);
  expect(await quota.hasSpace(disk, reservation(300))).toBe(true);
  expect(await quota.hasSpace(disk, reservation(301))).toBe(false);
  expect(await quota.reserve(disk, reservation(301))).toBe(false);
  expect(quota.holds(guest)).toBe(true);
  expect(await quota.reserve(disk, reservation(300))).toBe(true);
  expect(quota.holds(guest)).toBe(false);
  expect(quota.holds(owner)).toBe(true);
  expect(await quota.reserve(disk, guest)).toBe(false);
});

it('drops a reservation that no longer fits', async () => {
  const [quota, first] = [new DiskQuota(), reservation(300)];
  await quota.reserve(diskWith(500, 1000), first);
  expect(await quota.reserve(diskWith(300, 1000), first)).toBe(false);
  expect(await quota.reserve(diskWith(300, 1000), reservation(200))).toBe(true);
});
