import { expect, it } from 'vitest';
import { AnonymousQueue } from '../../src/http/anonymous-queue.ts';
import { until } from '../support/tools.js';

function crowded(count = 500) {
  const [pacer, done] = [new AnonymousQueue(), []];
  const ask = (group) => {
    const connection = { group, isClosed: false, close: () => (connection.isClosed = true) };
    pacer.schedule(connection, () => done.push(group));
    return connection;
  };
  const crowd = Array.from({ length: count }, () => ask('crowd'));
  return { pacer, done, ask, crowd };
}

it('serves an address that has signed in ahead of strangers, and at once when it signs in', () => {
  const { pacer, done, ask, crowd } = crowded();
  pacer.exempt('phone');
  ask('phone');
  expect(done.at(-1)).toBe('phone');
  ask('new');
  expect(done).not.toContain('new');
  pacer.exempt('new');
  expect(done.at(-1)).toBe('new');
  expect(done.length).toBeLessThan(crowd.length);
  for (const connection of crowd) connection.close();
});

it('lets a new address in among a crowd, and does nothing for those who have left', async () => {
  const { done, ask, crowd } = crowded();
  const before = done.length;
  ask('gone').close();
  ask('new');
  await until(() => done.includes('new'));
  expect(done.indexOf('new') - before).toBeLessThan(3);
  expect(done).not.toContain('gone');
  for (const connection of crowd) connection.close();
});

it('bounds the line, at the cost of the address with the most in it', () => {
  const { done, ask, crowd } = crowded(5000);
  expect(ask('new').isClosed).toBe(false);
  expect(crowd.filter(({ isClosed }) => !isClosed).length - done.length).toBeLessThan(4096);
  for (const connection of crowd) connection.close();
});
