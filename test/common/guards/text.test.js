import { expect, it } from 'vitest';
import {
  commandHtml,
  escapeHtml,
  MAX_NAME_LENGTH,
  sanitizeName,
  sanitizeText,
} from '../../../src/common/text.ts';

it('escapes every character that could end text or an attribute value', () => {
  expect(escapeHtml(`<a b="c" d='e'>&amp;<`)).toBe('&#60;a b=&#34;c&#34; d=&#39;e&#39;&#62;&#38;amp;&#60;');
});

it.each(['\0', '\n', '\x1b', '\x7f', '\x9b', '\u2028', '\u2029', '\u202e', '\u2066', '\u200f'])(
  'removes %j from text and from names',
  (character) => {
    expect(sanitizeText(`a${character}b${character}`)).toBe('a\uFFFDb\uFFFD');
    expect(sanitizeName(`a${character} b${character}`)).toBe('a b');
  },
);

it('normalizes a name, and shortens it between characters', () => {
  expect(sanitizeName(' cafe\u0301 ')).toBe('café');
  expect(sanitizeName('😀'.repeat(100))).toBe('😀'.repeat(MAX_NAME_LENGTH));
  expect(sanitizeName(`${'a'.repeat(MAX_NAME_LENGTH - 1)} b`)).toBe('a'.repeat(MAX_NAME_LENGTH - 1));
});

it('keeps the words of a command as text, each in a span of its own', () => {
  expect(commandHtml('set <b> --raw')).toBe(
    '<code><span>set</span> <span>&#60;b&#62;</span> <span>--raw</span></code>',
  );
});
