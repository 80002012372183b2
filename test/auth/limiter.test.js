import { expect, it } from 'vitest';
import { Limiter } from '../../src/auth/index.ts';
import { manualClock } from '../support/clock.js';

it('slides its window, and says how long to wait', () => {
  const clock = manualClock();
  const limiter = new Limiter({ max: 2, windowMs: 1000, now: clock.now });
  limiter.allow('a');
  clock.advance(400);
  expect(limiter.allow('a')).toEqual({ allowed: true, retryAfterMs: 0 });
  expect(limiter.allow('a')).toEqual({ allowed: false, retryAfterMs: 600 });
  expect(limiter.allow('b').allowed).toBe(true);
  clock.advance(600);
  expect(limiter.allow('a').allowed).toBe(true);
  expect(limiter.allow('a')).toEqual({ allowed: false, retryAfterMs: 400 });
  limiter.reset('a');
  expect(limiter.allow('a').allowed).toBe(true);
});

it('holds a bounded number of keys, evicting the least recently used', () => {
  const limiter = new Limiter({ max: 1, windowMs: 60_000, maxKeys: 10 });
  for (let key = 0; key < 100; key++) limiter.allow(String(key));
  expect(limiter.size).toBe(10);
  expect(limiter.allow('99').allowed).toBe(false);
  expect(limiter.allow('0').allowed).toBe(true);
});

it.each([0, -1, NaN, undefined])('refuses a max of %s at set-up', (max) => {
  expect(() => new Limiter({ max, windowMs: 1 })).toThrow(
    expect.objectContaining({ code: 'invalid_option' }),
  );
});
