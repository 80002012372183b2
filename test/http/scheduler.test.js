import { setImmediate as nextIteration } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { runFairly } from '../../src/http/scheduler.ts';
import { until } from '../support/tools.js';

it("spreads one visitor's tasks over iterations, in order, and lets another visitor in between", async () => {
  const done = [];
  for (let i = 0; i < 100; i++) runFairly('flood', () => done.push(i), 1);
  runFairly('owner', () => done.push('owner'));
  expect(done[0]).toBe(0);
  expect(done.length).toBeLessThanOrEqual(4);
  await nextIteration();
  expect(done.length).toBeLessThanOrEqual(9);
  await until(() => done.length === 101);
  expect(done.indexOf('owner')).toBeLessThanOrEqual(5);
  expect(done.filter((item) => item !== 'owner')).toEqual([...Array(100).keys()]);
});
