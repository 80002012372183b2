// Seeded input generators for the fuzz targets. Inputs are Latin-1 strings, so that they can also stand for bytes.
import fc from 'fast-check';

const anyByte = fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code));

function tokenSequence({ tokens }, minLength, maxLength) {
  const token = fc.oneof({ arbitrary: fc.constantFrom(...tokens), weight: 9 }, anyByte);
  return fc.array(fc.noBias(token), { minLength, maxLength, size: 'max' }).map((parts) => parts.join(''));
}

/** A valid example of the format, and a position in it. */
function placeInExample({ examples }) {
  return fc
    .tuple(fc.constantFrom(...examples), fc.noBias(fc.nat()))
    .map(([example, number]) => ({ example, at: number % (example.length + 1) }));
}

/** Sequences of the format's tokens, and valid examples with a few bytes replaced or the end cut off. */
export function shortInputs(target) {
  const damaged = fc
    .tuple(
      placeInExample(target),
      tokenSequence(target, 0, 2),
      fc.constantFrom(0, 1, 1, 2, 8, Infinity, 'same'),
    )
    .map(([{ example, at }, inserted, removed]) => {
      // Replacing as many bytes as were inserted keeps the length fields of a binary format valid.
      const end = at + (removed === 'same' ? inserted.length : removed);
      return example.slice(0, at) + inserted + example.slice(end);
    });
  return fc.oneof(tokenSequence(target, 0, 40), damaged);
}

/** Patterns for inputs of any length, in which `unit` is repeated. Those are what make a parser super-linear. */
export function repeatedInputs(target) {
  const unit = tokenSequence(target, 1, 3);
  const free = fc.record({ prefix: tokenSequence(target, 0, 3), unit, suffix: tokenSequence(target, 0, 2) });
  const inExample = fc
    .tuple(placeInExample(target), unit, fc.boolean())
    .map(([{ example, at }, text, isCut]) => ({
      prefix: example.slice(0, at),
      unit: text,
      suffix: isCut ? '' : example.slice(at),
    }));
  return fc.oneof(free, inExample);
}

export function expand({ prefix = '', unit, suffix = '' }, length) {
  return prefix + unit.repeat(Math.ceil(length / unit.length)) + suffix;
}
