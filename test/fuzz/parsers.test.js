// A short, seeded part of `npm run fuzz`, and the inputs that once took quadratic time.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { expand, shortInputs } from './inputs.js';
import { TARGETS } from './targets.js';

it.each(Object.keys(TARGETS))('the %s parser throws no unexpected error', async (name) => {
  const target = TARGETS[name];
  const property = fc.asyncProperty(shortInputs(target), async (input) => void (await target.run(input)));
  await fc.assert(property, { seed: 7443, numRuns: 100 });
});

// Nothing is timed. At these lengths linear work takes milliseconds, and quadratic work exceeds the test's timeout.
it.each([
  ['manifest', 262_000, { prefix: '"', unit: '\\"' }],
  ['manifest', 300_000, { prefix: '{"a":"', unit: '<a href=\\"b\\">', suffix: '"}' }],
  ['html', 1_000_000, { prefix: '<link integrity=x href="', unit: 'a', suffix: '">' }],
  ['html', 1_000_000, { prefix: '<meta ', unit: 'content=& ', suffix: '>' }],
  [
    'html',
    1_000_000,
    { unit: '<meta http-equiv=content-security-policy content=",,,,,,,,"><style></style>' },
  ],
  ['html', 300_000, { unit: '<script type=importmap>{}</script>' }],
  ['html-chunks', 1_000_000, { prefix: '<img src="', unit: '>' }],
  ['markup', 1_000_000, { prefix: '<', unit: 'a' }],
  ['markup', 1_000_000, { prefix: '<a ', unit: ' ', suffix: 'b' }],
  ['markers', 1_000_000, { unit: 'url(\\/\\.porchlight-' }],
])('the %s parser is linear on %i characters of %j', async (name, length, pattern) => {
  const output = await TARGETS[name].run(expand(pattern, length));
  expect(output.length).toBeGreaterThanOrEqual(length);
  expect(output.length).toBeLessThan(2 * length);
});
