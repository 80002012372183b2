import { createHash } from 'node:crypto';
import { appendFileSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { UploadRegistry } from '../../../../src/folders/upload/registry.ts';
import { Home } from '../../../../src/store/home.ts';
import { tempDir } from '../../../support/tools.js';

const UPLOAD = { path: '/in/a.html', size: 10, modifiedMs: 2000, inode: '7', bornMs: 1000 };
const OTHER = { path: '/in/b.html', size: 11, modifiedMs: 4000, inode: '8', bornMs: 3000 };

async function homeWith(upload, options) {
  const home = new Home(tempDir());
  const registry = new UploadRegistry(home);
  expect(await registry.add(upload, options)).toBe(true);
  await registry.addPath(upload);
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
])('after a restart, %s (%j) is an upload: %s', async (_, unchanged, expected) => {
  expect(new UploadRegistry(await homeWith(UPLOAD)).has({ ...OTHER, ...unchanged })).toBe(expected);
});

it('ignores the inode on a disk that has no birth times, since inodes are reused', async () => {
  const registry = new UploadRegistry(await homeWith({ ...UPLOAD, bornMs: 0 }));
  expect(registry.has({ ...OTHER, inode: '7', bornMs: 0 })).toBe(false);
});

it('treats every file as an upload while uploads.json is damaged, and reports it', async () => {
  const path = tempDir();
  const registry = new UploadRegistry(new Home(path));
  expect(registry.has(OTHER)).toBe(false);
  expect(registry.problem).toBeUndefined();
  writeFileSync(join(path, 'uploads.json'), '{');
  expect(registry.has(OTHER)).toBe(true);
  expect(await registry.add(UPLOAD)).toBe(false);
  expect(registry.problem).toMatchObject({ code: 'damaged_file' });
});

it('matches a date that the client chose only together with the birth time', async () => {
  const registry = new UploadRegistry(await homeWith(UPLOAD, { isDatedByClient: true }));
  expect(registry.has({ ...OTHER, size: 10, modifiedMs: 2000 })).toBe(false);
  expect(registry.has({ ...OTHER, size: 10, modifiedMs: 2000, bornMs: 1000 })).toBe(true);
});

it('sees a file that is added after a lookup, and after a write that was cut short', async () => {
  const home = await homeWith(OTHER);
  const registry = new UploadRegistry(home);
  for (let bucket = 0; bucket < 256; bucket++)
    appendFileSync(home.file(`uploads/registry/${bucket.toString(16).padStart(2, '0')}`), 'torn');
  expect(registry.has(UPLOAD)).toBe(false);
  await registry.add(UPLOAD);
  expect(registry.has(UPLOAD)).toBe(true);
});

it('still reads a full uploads.json of format 2, and records new files beside it', async () => {
  const home = new Home(tempDir());
  const known = createHash('sha256').update('["inode","7",1000]').digest('base64url').slice(0, 12);
  const files = [known, ...Array.from({ length: 29_999 }, (_, i) => `${i}`)];
  writeFileSync(home.file('uploads.json'), JSON.stringify({ version: 2, files }));
  const registry = new UploadRegistry(home);
  expect(registry.has(UPLOAD)).toBe(true);
  expect(await registry.add(OTHER)).toBe(true);
  expect(registry.has(OTHER)).toBe(true);
});

it('keeps its files private', async () => {
  const folder = (await homeWith(UPLOAD)).file('uploads/registry');
  expect(statSync(folder).mode & 0o777).toBe(0o700);
  expect(statSync(join(folder, readdirSync(folder)[0])).mode & 0o777).toBe(0o600);
});

it('reports a registry that cannot be written or read, and then treats every file as an upload', async () => {
  const home = new Home(tempDir());
  writeFileSync(home.file('uploads'), '');
  const registry = new UploadRegistry(home);
  expect(await registry.add(UPLOAD)).toBe(false);
  expect(registry.problem.message).toContain('were not recorded');
  expect(registry.has(OTHER)).toBe(true);
  expect(registry.problem.message).toContain('do not run');
  rmSync(home.file('uploads'));
  expect(registry.has(OTHER), 'once it can be read again').toBe(false);
  expect(registry.problem.message).not.toContain('do not run');
});

it('writes nothing in a home whose lock has been lost', async () => {
  const home = Object.assign(new Home(tempDir()), { lockName: 'gone.sock' });
  expect(await new UploadRegistry(home).add(UPLOAD)).toBe(false);
  expect(readdirSync(home.path)).toEqual([]);
});
