import { expect, it } from 'vitest';
import { Budget } from '../../../src/http/budget.ts';

const owner = (visitorId) => ({ visitorId, isGuest: false });
const guest = (visitorId) => ({ visitorId, isGuest: true });

it('limits each device separately', () => {
  const budget = new Budget({ perDevice: 3, guests: 1 });
  expect(budget.acquire(owner('a'), 4)).toBeUndefined();
  expect(budget.acquire(owner('a'), 2)).toBeTypeOf('function');
  expect(budget.acquire(owner('a'))).toBeTypeOf('function');
  expect(budget.acquire(owner('a'))).toBeUndefined();
  expect(budget.acquire(owner('b'), 3)).toBeTypeOf('function');
  expect(budget.acquire(guest('c'))).toBeTypeOf('function');
});

it('limits each guest and all guests, and leaves the owner unaffected', () => {
  const budget = new Budget({ perDevice: 9, perGuest: 2, guests: 3 });
  const release = budget.acquire(guest('a'), 2);
  expect(budget.acquire(guest('a'))).toBeUndefined();
  expect(budget.acquire(guest('b'))).toBeTypeOf('function');
  expect(budget.acquire(guest('c'))).toBeUndefined();
  expect(budget.acquire(owner('d'), 9)).toBeTypeOf('function');
  release();
  expect(budget.acquire(guest('c'), 2)).toBeTypeOf('function');
});

it('gives an amount back only once', () => {
  const budget = new Budget({ perDevice: 2, guests: 2 });
  const release = budget.acquire(owner('a'));
  budget.acquire(owner('a'));
  release();
  release();
  expect(budget.acquire(owner('a'), 2)).toBeUndefined();
  expect(budget.acquire(owner('a'))).toBeTypeOf('function');
});

it('holds an amount until the exchange closes', () => {
  const budget = new Budget({ perDevice: 1, guests: 1 });
  const listeners = [];
  const exchange = { ...owner('a'), onClose: (listener) => listeners.push(listener) };
  expect(budget.acquireUntilClosed(exchange)).toBe(true);
  expect(budget.acquireUntilClosed(exchange)).toBe(false);
  for (const listener of listeners) listener();
  expect(budget.acquireUntilClosed(exchange)).toBe(true);
});
