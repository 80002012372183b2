import { expect, it } from 'vitest';
import { formatStack, parseStack } from '../../src/inspector/stack.ts';
import { formatArguments, stackOf } from '../../src/phone/console/format.ts';
import { fixed, startInspectedApp } from '../support/inspector.js';
import { until } from '../support/tools.js';

it.each([
  ['\n    at pay (https://h:1/a.js?t=1:2:3)', 'at pay (https://h:1/a.js?t=1:2:3)'],
  ['    at async https://h/a.js:2:3', 'at https://h/a.js:2:3'],
  [
    '    at A.b [as c] (webpack-internal:///(app)/./a.js:2:3)',
    'at A.b [as c] (webpack-internal:///(app)/./a.js:2:3)',
  ],
  ['    at eval (eval at f (https://h/a.js:2:3), <anonymous>:1:1)', 'at eval (eval)'],
  ['    at Array.map (<anonymous>)', 'at Array.map (<anonymous>)'],
  ['pay/<@https://h/@vite/client:2:3\n', 'at pay/< (https://h/@vite/client:2:3)'],
  ['@https://h/a.js line 2 > eval:1:1', 'at eval'],
  ['module code@https://[::1]:8/a.js:2:3', 'at module code (https://[::1]:8/a.js:2:3)'],
  ['https://h/@fs/a.js:2:3', 'at https://h/@fs/a.js:2:3'],
  ['map@[native code]', 'at map ([native code])'],
])('reads the frame %j', (frame, expected) => {
  expect(formatStack(parseStack(frame))).toBe(expected);
});

it("takes no line of an error's message for a frame", () => {
  const [first] = parseStack(stackOf(new Error('one\n    at forged (https://h/a.js:1:1)')));
  expect(first.url).toContain('stacks.test.js');
});

const circular = { name: 'a' };
circular.self = circular;

it.each([
  [['a', 1, null, undefined, -0, 2n, Symbol('s')], 'a 1 null undefined -0 2n Symbol(s)'],
  [['%s has %d items, %f%% %o', 'cart', 2.9, 1.5, [1], 'more'], 'cart has 2 items, 1.5% [1] more'],
  [['%cstyled %s', 'color: red'], 'styled %s'],
  [['100%%'], '100%%'],
  [[{ a: 'b', list: [1, { deep: { deeper: 1 } }] }], '{a: "b", list: [1, {deep: [Object]}]}'],
  [[new Map([['k', new Set([1])]])], 'Map(1) {"k" => Set(1) {1}}'],
  [[circular], '{name: "a", self: [circular]}'],
  [
    [
      new (class Cart {
        total = 3;
      })(),
      Object.create(null),
    ],
    'Cart {total: 3} {}',
  ],
  [
    [new Date(0), new Date(NaN), /a/g, function pay() {}],
    '1970-01-01T00:00:00.000Z Invalid Date /a/g [Function pay]',
  ],
  [
    [Object.assign(new TypeError('no', { cause: new Error('why') }), { code: 7 })],
    'TypeError: no {code: 7}\nCaused by: Error: why',
  ],
  [[Uint8Array.of(1, 2)], 'Uint8Array(2) [1, 2]'],
])('formats console arguments, case %#', (values, expected) => {
  expect(formatArguments(values)).toBe(expected);
});

it("formats a value without running the page's code, within bounds", () => {
  let calls = 0;
  const count = () => ++calls;
  const tricky = Object.defineProperty({ toString: count, toJSON: count }, 'total', {
    get: count,
    enumerable: true,
  });
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  expect(formatArguments(['%s %d', tricky, tricky, proxy])).toMatch(
    /total: \[getter\]\} NaN \[unreadable\]$/,
  );
  expect(calls).toBe(0);
  expect(formatArguments([Array(1e9)])).toMatch(/… 999999950 more\]$/);
  const wide = (child) => Array(1000).fill(child);
  expect(formatArguments([wide(wide(wide('x'.repeat(1e6))))]).length).toBeLessThanOrEqual(7000);
});

it('logs an error at once when its map is slow or malformed, and corrects it when the map comes', async () => {
  let held;
  const { share, report, entry } = await startInspectedApp({
    routes: {
      '/bad.js': fixed('text/javascript', '//# sourceMappingURL=data:application/json,{'),
      '/slow.js': fixed('text/javascript', '//# sourceMappingURL=slow.map'),
      '/slow.map': (_, res) => (held = res),
    },
  });
  const at = (name) => ({ type: 'uncaught', text: name, stack: `@${new URL(name, share.url)}:1:1` });
  await report([at('bad.js'), at('slow.js')]);
  await entry(({ source }) => source === 'bad.js:1');
  const { id } = await entry(({ source }) => source === 'slow.js:1');
  (await until(() => held)).end(
    JSON.stringify({ version: 3, sources: ['webpack://shop/./src/a.ts'], names: [], mappings: 'AAEA' }),
  );
  expect(await entry(({ source }) => source === 'src/a.ts:3')).toMatchObject({ id });
});
