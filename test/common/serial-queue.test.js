import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { SerialQueue } from '../../src/common/index.ts';

it('runs one task at a time, in order, and continues after a failure', async () => {
  const log = [];
  const queue = new SerialQueue(() => log.push('after'));
  const task = (name) => async () => {
    log.push(`start ${name}`);
    await setImmediate();
    log.push(`end ${name}`);
    if (name === 'a') throw new Error('a failed');
    return name;
  };
  const [a, b] = [queue.run(task('a')), queue.run(task('b'))];
  await expect(a).rejects.toThrow('a failed');
  expect(await b).toBe('b');
  expect(log).toEqual(['start a', 'end a', 'after', 'start b', 'end b', 'after']);
});

it('finishes queued tasks when it is closed, and runs no later one', async () => {
  const log = [];
  const queue = new SerialQueue();
  void queue.run(() => log.push('queued'));
  const closed = queue.close(async () => void log.push('final'));
  await expect(queue.run(() => log.push('late'))).rejects.toMatchObject({ code: 'no_answer' });
  await closed;
  expect(log).toEqual(['queued', 'final']);
});
