// Helpers for property tests with fast-check.
import fc from 'fast-check';
import { expect } from 'vitest';

/** Asserts a property, given as arbitraries and then a predicate. The seed is fixed, so a failure repeats. */
export const holds = (...parts) => fc.assert(fc.property(...parts), { seed: 7443, numRuns: 1500 });

/** Strings made mostly of the pieces that matter to a parser, mixed with arbitrary characters. */
export const madeOf = (...pieces) =>
  fc
    .array(fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 6 }, fc.string({ maxLength: 2 })), {
      maxLength: 8,
    })
    .map((all) => all.join(''));

export const bytes = (minLength, maxLength) =>
  fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array));

/** Functions that replace up to two characters somewhere in a string. */
export const edit = fc.tuple(fc.nat(), fc.nat(2), fc.string({ maxLength: 2 })).map(
  ([at, cut, put]) =>
    (text) =>
      text.slice(0, at % text.length) + put + text.slice((at % text.length) + cut),
);

/** What `parse` returns, or undefined if it throws one of Porchlight's errors. Any other error fails the test. */
export function parsed(parse) {
  try {
    return parse();
  } catch (error) {
    expect(error.name).toMatch(/^(Auth|Tls|Porchlight)Error$/);
  }
}
