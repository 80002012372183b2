import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { UploadRegistry } from '../../../../src/folders/upload/registry.ts';
import { Home } from '../../../../src/store/home.ts';
import { tempDir } from '../../../support/tools.js';

const UPLOAD = { path: '/in/a.html', size: 10, modifiedMs: 2000, inode: '7', bornMs: 1000 };
const OTHER = { path: '/in/b.html', size: 11, modifiedMs: 4000, inode: '8', bornMs: 3000 };

function homeWith(upload) {
  const home = new Home(tempDir());
  const registry = new UploadRegistry(home);
  expect(registry.add(upload)).toBe(true);
  registry.addPath(upload);
  return home;
}

it.each([
  ['edited in place and renamed', { inode: '7', bornMs: 1000 }, true],
  ['renamed on a disk whose inode numbers change', { size: 10, modifiedMs: 2000 }, true],
  ['on a disk whose inode numbers and times change', { path: '/in/a.html', size: 10 }, true],
  ['a new file that reuses the inode', { inode: '7' }, false],
  ['another file of the same size', { size: 10 }, false],
  ['another file at the same path', { path: '/in/a.html' }, false],
  ['another file created at the same time', { bornMs: 1000, modifiedMs: 2000 }, false],
])('after a restart, %s (%j) is an upload: %s', (_, unchanged, expected) => {
  expect(new UploadRegistry(homeWith(UPLOAD)).has({ ...OTHER, ...unchanged })).toBe(expected);
});

it('ignores the inode on a disk that has no birth times, since inodes are reused', () => {
  const registry = new UploadRegistry(homeWith({ ...UPLOAD, bornMs: 0 }));
  expect(registry.has({ ...OTHER, inode: '7', bornMs: 0 })).toBe(false);
});

it('treats every file as an upload while uploads.json is damaged, and reports it', () => {
  const path = tempDir();
  const registry = new UploadRegistry(new Home(path));
  expect(registry.has(OTHER)).toBe(false);
  expect(registry.problem).toBeUndefined();
  writeFileSync(join(path, 'uploads.json'), '{');
  expect(registry.has(OTHER)).toBe(true);
  expect(registry.add(UPLOAD)).toBe(false);
  expect(registry.problem).toMatchObject({ code: 'damaged_file' });
});
