import { expect, it, onTestFinished, vi } from 'vitest';
import { KeyedThrottle } from '../../src/main/throttle.ts';

it('runs the first and the last of a burst, without delaying another key', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [throttle, ran] = [new KeyedThrottle(1000), []];
  for (let i = 0; i < 500; i++) throttle.run('message', () => ran.push(i));
  throttle.run('sign-in', () => ran.push('sign-in'));
  expect(ran).toEqual([0, 'sign-in']);
  vi.advanceTimersByTime(5000);
  expect(ran).toEqual([0, 'sign-in', 499]);
  throttle.run('message', () => ran.push('later'));
  expect(ran.at(-1)).toBe('later');
});
