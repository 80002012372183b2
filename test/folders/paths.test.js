import { join, relative, win32 } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { folderHref, isServable, parseRequestPath } from '../../src/folders/paths.ts';
import { holds, madeOf } from '../support/properties.js';

describe('folder paths', () => {
  it('never leave the folder or name a dotfile', () => {
    holds(madeOf('/', 'a', '.', '..', '%2e', '%2f', '%5c', '\\', '%00', '%25', 'C:'), (path) => {
      for (const [platform, tools, root] of [
        ['linux', { join, relative }, '/shared'],
        ['win32', win32, 'C:\\shared'],
      ]) {
        const names = parseRequestPath(`/${path}`, platform) ?? [];
        const inside = tools.relative(root, tools.join(root, ...names));
        expect(inside).toBe(names.join(platform === 'win32' ? '\\' : '/'));
        expect(names.filter((name) => name.startsWith('.'))).toEqual([]);
      }
    });
  });

  it('round-trip any name that can be served', () => {
    holds(fc.array(fc.string({ unit: 'binary' }).filter((name) => isServable(name))), (names) => {
      expect(parseRequestPath(folderHref(names))).toEqual(names);
    });
  });
});
