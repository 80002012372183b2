import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CookieSigner } from '../../src/auth/cookie.ts';
import { formatPhc, parsePhc } from '../../src/auth/phc.ts';
import { bytes, edit, holds, madeOf, parsed } from '../support/properties.js';

describe('cookies', () => {
  const signer = new CookieSigner({ key: Buffer.alloc(32, 1), now: () => 0 });

  it('give back their subject, and fail after any edit', () => {
    holds(fc.string({ unit: 'grapheme', minLength: 1 }), edit, (subject, change) => {
      const value = signer.issue({ subject });
      expect(signer.verify(value).subject).toBe(subject);
      expect(signer.verify(change(value)) !== undefined).toBe(change(value) === value);
    });
  });

  it('are found after any others', () => {
    holds(madeOf('a=1', ';', '=', '"', ' ', '%'), (others) => {
      expect(signer.valuesIn(`${others}; ${signer.name}=ours`)).toEqual(['ours']);
    });
  });
});

it('PHC strings read back the same, and an edited one is refused or within bounds', () => {
  const hash = fc.record({
    m: fc.integer({ min: 128, max: 262_144 }),
    t: fc.integer({ min: 1, max: 16 }),
    p: fc.integer({ min: 1, max: 16 }),
    salt: bytes(8, 64),
    hash: bytes(16, 64),
  });
  holds(hash, edit, (stored, change) => {
    expect(parsePhc(formatPhc(stored))).toEqual(stored);
    const { m, t, p } = parsed(() => parsePhc(change(formatPhc(stored)))) ?? stored;
    expect(m <= 262_144 && t >= 1 && t <= 16 && p >= 1 && p <= 16).toBe(true);
  });
});
