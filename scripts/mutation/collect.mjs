// Replaces `vitest` in the bundle. It collects the tests in a list, so that each can be run once for every mutant.
import { format } from 'node:util';
import { expect as vitestExpect } from 'vitest';
import { until } from '../../test/support/tools.js';

export { vi } from 'vitest';

/** vitest's own `expect.poll` works only inside its runner. This one has no modifiers such as `.not`. */
function poll(read) {
  const retry = (matcher, args) => until(async () => (vitestExpect(await read())[matcher](...args), true));
  return new Proxy(
    {},
    {
      get:
        (_, matcher) =>
        (...args) =>
          retry(matcher, args),
    },
  );
}

export const expect = Object.assign((...args) => vitestExpect(...args), vitestExpect, { poll });

export const tests = [];

const suites = [];

/** The test's function is the last argument, after any options. */
function addTest(name, ...rest) {
  tests.push({ name: [...suites, name].join(' > '), run: rest.findLast((one) => typeof one === 'function') });
}

function addSuite(name, ...rest) {
  suites.push(name);
  rest.at(-1)();
  suites.pop();
}

function titleOf(template, values) {
  const named = template.replace(/\$(\w+)/g, (whole, key) => String(values[0]?.[key] ?? whole));
  return format(named, ...values.slice(0, template.split('%').length - 1));
}

function withModifiers(add) {
  const each =
    (rows) =>
    (name, ...rest) => {
      const run = rest.findLast((one) => typeof one === 'function');
      const spreads = rows.every(Array.isArray);
      for (const row of rows) {
        const values = spreads ? row : [row];
        add(titleOf(name, values), () => run(...values));
      }
    };
  const runIf = (isWanted) => withModifiers(isWanted ? add : () => {});
  return Object.assign((...args) => add(...args), { each, runIf, skipIf: (skips) => runIf(!skips) });
}

export const it = withModifiers(addTest);
export const describe = withModifiers(addSuite);
