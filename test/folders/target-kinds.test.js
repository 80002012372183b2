// folders.json records which targets are mounted disks or single files. A plain folder that it lists as a disk
// stands for the mount point of a disk that is not connected.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createFolder } from '../support/folders.js';
import { startService } from '../support/service.js';

it.each([
  ['damaged_file', '{"targets": {"/m', 'Restore it, or connect every shared disk and then delete it.'],
  ['newer_format', '{"version": 99}', 'Update Porchlight.'],
])('with a folders.json that gives %s, warns, keeps it, and does not guess', async (code, text, nextStep) => {
  const [folder, first] = [createFolder({ a: 'a' }), await startService()];
  const { url } = await first.addShare({ target: folder, uploads: true });
  const path = join(first.home, 'folders.json');
  const warningsOf = async ({ call }) =>
    (await call('state')).warnings.filter(({ message }) => message.includes(path));
  const problem = { code, message: expect.stringContaining(nextStep) };

  // A running server still knows its targets, and does not save a new one over the file.
  writeFileSync(path, text);
  await first.addShare({ target: join(folder, 'a') });
  expect(await warningsOf(first)).toMatchObject([problem]);
  expect((await first.script.at(url).get('/a')).text).toBe('a');

  const server = await first.restart();
  const client = server.script.at(url);
  expect((await client.get('/a')).json.message).toContain('cannot read one of its own files');
  expect(await client.status('/b', { method: 'PUT', body: 'b' })).toBe(403);
  expect(readdirSync(folder)).toEqual(['a']);
  expect((await server.call('share.list'))[0]).toMatchObject({ up: false, notes: [problem] });
  expect(readFileSync(path, 'utf8')).toBe(text);

  writeFileSync(path, JSON.stringify({ targets: { [folder]: 'disk' } }));
  expect((await client.get('/a')).json.code).toBe('folder_gone');
  expect(await warningsOf(server)).toEqual([]);

  rmSync(path);
  expect((await client.get('/a')).text).toBe('a');
});
