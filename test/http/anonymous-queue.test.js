import { expect, it } from 'vitest';
import { AnonymousQueue } from '../../src/http/anonymous-queue.ts';
import { until } from '../support/tools.js';

function floodedQueue(count = 500) {
  const [queue, done] = [new AnonymousQueue(), []];
  const schedule = (group) => {
    const connection = { group, isClosed: false, close: () => (connection.isClosed = true) };
    queue.schedule(connection, () => done.push(group));
    return connection;
  };
  const flood = Array.from({ length: count }, () => schedule('flood'));
  return { queue, done, schedule, flood };
}

it('serves an address that has signed in ahead of anonymous ones, and runs its queued tasks when it signs in', () => {
  const { queue, done, schedule, flood } = floodedQueue();
  queue.exempt('phone');
  schedule('phone');
  expect(done.at(-1)).toBe('phone');
  schedule('new');
  expect(done).not.toContain('new');
  queue.exempt('new');
  expect(done.at(-1)).toBe('new');
  expect(done.length).toBeLessThan(flood.length);
  for (const connection of flood) connection.close();
});

it('serves a new address during a flood, and skips closed connections', async () => {
  const { done, schedule, flood } = floodedQueue();
  const before = done.length;
  schedule('gone').close();
  schedule('new');
  await until(() => done.includes('new'));
  expect(done.indexOf('new') - before).toBeLessThan(3);
  expect(done).not.toContain('gone');
  for (const connection of flood) connection.close();
});

it('bounds the queue by closing connections of the address with the most waiting', () => {
  const { done, schedule, flood } = floodedQueue(5000);
  expect(schedule('new').isClosed).toBe(false);
  expect(flood.filter(({ isClosed }) => !isClosed).length - done.length).toBeLessThan(4096);
  for (const connection of flood) connection.close();
});
