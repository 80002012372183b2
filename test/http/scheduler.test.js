import { setImmediate as nextIteration } from 'node:timers/promises';
import { afterEach, expect, it, vi } from 'vitest';
import { runFairly } from '../../src/http/scheduler.ts';
import { until } from '../support/tools.js';

const device = (visitorId) => ({ visitorId, isGuest: false });

afterEach(() => vi.useRealTimers());

it("spreads one visitor's tasks over iterations, in order, and lets another visitor in between", async () => {
  const done = [];
  for (let i = 0; i < 100; i++) runFairly(device('flood'), () => done.push(i), 1);
  runFairly(device('owner'), () => done.push('owner'));
  expect(done[0]).toBe(0);
  expect(done.length).toBeLessThanOrEqual(4);
  await nextIteration();
  expect(done.length).toBeLessThanOrEqual(9);
  await until(() => done.length === 101);
  expect(done.indexOf('owner')).toBeLessThanOrEqual(5);
  expect(done.filter((item) => item !== 'owner')).toEqual([...Array(100).keys()]);
});

it('pauses a guest who has used up a slice while the owner is active, even one who began as anonymous', async () => {
  await nextIteration();
  vi.useFakeTimers({ toFake: ['setTimeout', 'performance'] });
  const visitor = device('new');
  let [guestTasks, ownerTasks] = [0, 0];
  for (let i = 0; i < 8; i++) runFairly(visitor, () => guestTasks++, 2);
  visitor.isGuest = true;
  for (let i = 0; i < 10; i++) {
    await nextIteration();
    runFairly(device('owner'), () => ownerTasks++);
  }
  expect({ guestTasks, ownerTasks }).toEqual({ guestTasks: 3, ownerTasks: 10 });
  for (let i = 0; i < 6; i++) {
    vi.advanceTimersByTime(8);
    await nextIteration();
  }
  expect(guestTasks).toBe(8);
});
