import { rmSync } from 'node:fs';
import { expect, it } from 'vitest';
import { createManyFiles, entryLinks } from '../support/folders.js';
import { startService } from '../support/service.js';
import { tempDir } from '../support/tools.js';

it('pages and filters 50,000 files, and reports a folder that was removed', async () => {
  const server = await startService();
  const folder = tempDir();
  createManyFiles(folder, 50_000, (i) => `photo ${i + 1}.jpg`);
  const client = server.script.at((await server.share(folder, '--name', 'Photos')).url);
  const last = await client.get('/?page=100');
  expect(entryLinks(last.text).length).toBe(500);
  expect(entryLinks(last.text).at(-1)).toBe('/photo%2050000.jpg');
  expect(last.text).toContain('<a rel="prev" href="?page=99">Previous</a><span>Page 100 of 100');
  expect(entryLinks((await client.get('/?q=PHOTO+31415')).text)).toEqual(['/photo%2031415.jpg']);
  expect(new Set(entryLinks((await client.get('/')).text)).size).toBe(50_000);
  rmSync(folder, { recursive: true });
  expect((await client.get('/')).json.code).toBe('folder_gone');
  expect((await server.script.get('/api/shares')).json.at(-1)).toEqual({
    name: 'Photos',
    kind: 'folder',
    url: client.origin,
    up: false,
  });
});
