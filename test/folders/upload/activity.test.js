import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { UploadActivity } from '../../../src/folders/upload/activity.ts';
import { UploadBatch } from '../../../src/folders/upload/batch.ts';
import { DiskQuota } from '../../../src/folders/upload/disk-quota.ts';

const FOLDER = { path: '/in', device: '1' };
const DISK = { diskSpace: async () => ({ free: 100e6, total: 100e6 }) };

let quota, batch, notices, activity;
const hasSpace = () => quota.hasSpace(DISK, { folder: FOLDER, bytes: 50e6 });

beforeEach(async () => {
  vi.useFakeTimers();
  [quota, notices] = [new DiskQuota(), []];
  batch = new UploadBatch(
    () => ({ name: 'Inbox', folder: '/in' }),
    (notice) => notice && notices.push(notice),
  );
  activity = new UploadActivity(quota, batch, FOLDER);
  await activity.start(DISK, 80e6);
});
afterEach(() => vi.useRealTimers());

it('releases the space and the notification after 20 s of silence', async () => {
  batch.add({ name: 'other.jpg', folder: '/in' });
  vi.advanceTimersByTime(19_999);
  expect(await hasSpace()).toBe(false);
  expect(notices).toEqual([]);
  vi.advanceTimersByTime(1);
  expect(await hasSpace()).toBe(true);
  vi.advanceTimersByTime(3000);
  expect(notices).toMatchObject([{ body: 'other.jpg' }]);
});

it.each([
  ['keeps the space while data arrives', 40_000, false],
  ['treats a trickle as silence', 1, true],
])('%s', async (_, bytes, isReleased) => {
  for (let step = 0; step < 6; step++) {
    vi.advanceTimersByTime(10_000);
    activity.noteReceived(bytes);
    await activity.checkSpace(DISK, 80e6);
  }
  expect(await hasSpace()).toBe(isReleased);
});

it('does not let a request without data restart the timeout', async () => {
  vi.advanceTimersByTime(15_000);
  await activity.start(DISK, 80e6);
  vi.advanceTimersByTime(5000);
  expect(await hasSpace()).toBe(true);
});

it('reserves the space again when data arrives after a silence', async () => {
  vi.advanceTimersByTime(20_000);
  activity.noteReceived(40_000);
  await activity.checkSpace(DISK, 80e6);
  expect(await hasSpace()).toBe(false);
  activity.stop();
  activity.stop();
  expect(await hasSpace()).toBe(true);
  expect(batch.active).toBe(0);
});
