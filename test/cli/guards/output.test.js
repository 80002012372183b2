import { expect, it } from 'vitest';
import { formatJsonLine, print, shellQuote } from '../../../src/cli/output.ts';
import { output, tempDir } from '../../support/tools.js';

const HOSTILE = 'a\x1b[2J\x9b\u202e\u2028\r\nb';

it('prints each line without its control characters', () => {
  let printed = '';
  print([HOSTILE, 'é 😀'], { write: (text) => (printed += text) });
  expect(printed).toBe('a\uFFFD[2J\uFFFD\uFFFD\uFFFD\uFFFD\uFFFDb\né 😀\n');
});

it('escapes control characters in JSON, which parses to the same value', () => {
  const value = { name: HOSTILE, other: 'é 😀' };
  const line = formatJsonLine(value);
  expect(line).toBe('{"name":"a\\u001b[2J\\u009b\\u202e\\u2028\\r\\nb","other":"é 😀"}\n');
  expect(JSON.parse(line)).toEqual(value);
  expect(formatJsonLine(undefined)).toBe('{}\n');
});

it.each(['shop', 'my shop', "it's", '$(touch x)', '`id`;a', 'a\\b', '*', '[::1]:80'])(
  'quotes %s so that a shell reads it unchanged',
  async (name) => {
    expect(await output('sh', ['-c', `printf %s ${shellQuote(name, 'linux')}`], { cwd: tempDir() })).toBe(
      name,
    );
  },
);

it.each([
  ['shop', 'shop'],
  ['my shop', '"my shop"'],
  ['$(x)', 'NAME'],
  ['%PATH%', 'NAME'],
])('on Windows, gives %s as %s', (name, quoted) => {
  expect(shellQuote(name, 'win32')).toBe(quoted);
});
