import { createHmac } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { BootstrapStore, CookieSigner } from '../../src/auth/index.ts';
import { DAY, MINUTE, manualClock } from '../support/clock.js';

const key = Buffer.alloc(32, 7);

describe('CookieSigner', () => {
  it('writes base64url(expiry).base64url(HMAC), good for 24 hours', () => {
    const clock = manualClock(1_700_000_000_000);
    const signer = new CookieSigner({ key, now: clock.now });
    const value = signer.issue();
    const signature = createHmac('sha256', key).update('1700086400').digest('base64url');
    expect(value).toBe(`${Buffer.from('1700086400').toString('base64url')}.${signature}`);
    clock.advance(DAY - 1);
    expect(signer.verify(value)).toEqual({ expiresAt: 1_700_086_400_000 });
    clock.advance(1);
    expect(signer.verify(value)).toBeUndefined();
  });

  it('carries a subject', () => {
    const signer = new CookieSigner();
    expect(signer.verify(signer.issue({ subject: 'a:b é' })).subject).toBe('a:b é');
  });

  it('has a random key unless it is given one', () => {
    expect(new CookieSigner().verify(new CookieSigner().issue())).toBeUndefined();
    expect(new CookieSigner({ key }).verify(new CookieSigner({ key }).issue())).toBeDefined();
  });

  it.each([{ key: Buffer.alloc(16) }, { ttlMs: 0 }, { name: 'a;b' }])('refuses %j at set-up', (options) => {
    expect(() => new CookieSigner(options)).toThrow(expect.objectContaining({ code: 'invalid_option' }));
  });
});

describe('BootstrapStore', () => {
  it('is consumed by the right token only, and once', () => {
    const store = new BootstrapStore();
    const { token } = store.issue();
    expect(['wrong', '', token, token].map((guess) => store.redeem(guess))).toEqual([
      false,
      false,
      true,
      false,
    ]);
  });

  it('forgets a token after ten minutes, or when the next is issued', () => {
    const clock = manualClock();
    const store = new BootstrapStore({ now: clock.now });
    const [first, second] = [store.issue(), store.issue()];
    expect(store.redeem(first.token)).toBe(false);
    clock.advance(10 * MINUTE - 1);
    expect(store.current()).toBe(second);
    clock.advance(1);
    expect(store.redeem(second.token)).toBe(false);
  });

  it('takes a token and an expiry of your own, but never an empty token', () => {
    const store = new BootstrapStore();
    store.issue({ token: 'mine', expiresAt: Date.now() + MINUTE });
    expect(store.redeem('mine')).toBe(true);
    store.issue({ token: '' });
    expect(store.redeem('')).toBe(false);
  });
});
