import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { createFolder, createManyFiles, entryLinks, NAVIGATION } from '../support/folders.js';
import { startService } from '../support/service.js';

const JSON_ONLY = { accept: 'application/json' };

let server;
const share = async (target) => server.script.at((await server.addShare({ target })).url);

beforeAll(async () => {
  server = await startService();
});

it('gives a program the whole listing, with links to entries only', async () => {
  const folder = createFolder({ 'in/sub/': '', 'in/.env': '' });
  const names = createManyFiles(join(folder, 'in'), 620, (i) => `${i}.jpg`);
  const client = await share(folder);
  for (const headers of [{}, { accept: 'text/html,*/*', 'user-agent': 'Wget/2.1.0' }]) {
    const { text } = await client.get('/in/', { headers });
    const links = Array.from(text.matchAll(/(?:href|src)="([^"]*)"/g), ([, url]) => url);
    expect(links).toEqual(['/in/sub/', ...names.map((name) => `/in/${name}`)]);
  }
  expect(entryLinks((await client.get('/in/?page=2')).text)).toHaveLength(121);
  expect(entryLinks((await client.get('/in/', { headers: NAVIGATION })).text)).toHaveLength(500);
  expect((await client.get('/in/', { headers: JSON_ONLY })).json).toHaveLength(621);
  expect((await client.get('/in/?page=2', { headers: JSON_ONLY })).json).toHaveLength(121);
  expect(await client.get('/in/', { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });
});

it('gives the listing as JSON, even for a folder with a page of its own', async () => {
  const folder = createFolder({ 'index.html': 'page', 'sub/': '', '.env': '' });
  for (const name of ['index.html', 'sub']) utimesSync(join(folder, name), 1e9, 1e9);
  const client = await share(folder);
  const modified = '2001-09-09T01:46:40.000Z';
  expect((await client.get('/', { headers: JSON_ONLY })).json).toEqual([
    { name: 'sub', kind: 'folder', size: 0, modified },
    { name: 'index.html', kind: 'file', size: 4, modified },
  ]);
  expect((await client.get('/sub/', { headers: JSON_ONLY })).json).toEqual([]);
  expect((await client.get('/?q=INDEX', { headers: JSON_ONLY })).json).toHaveLength(1);
  expect((await client.get('/', { headers: { accept: 'application/json, text/plain, */*' } })).text).toBe(
    'page',
  );
});

it.runIf(process.platform === 'linux')('adds the URL of a name that is not UTF-8 to the JSON', async () => {
  const folder = createFolder({});
  writeFileSync(Buffer.from(`${folder}/caf\xe9`, 'latin1'), '');
  const { json } = await (await share(folder)).get('/', { headers: JSON_ONLY });
  expect(json).toMatchObject([{ name: 'café', href: '/caf%E9' }]);
});

it('ignores "." segments, which reveal nothing that is hidden', async () => {
  const client = await share(createFolder({ 'x:y.txt': 'top', 'a/x:y.txt': 'inner', '.env': 'private' }));
  expect((await client.get('/./x:y.txt')).text).toBe('top');
  expect((await client.get('/a/./x:y.txt')).text).toBe('inner');
  for (const path of ['/./.env', '/a/./../.env', '/./../x:y.txt'])
    expect(await client.status(path), path).toBe(404);
  expect((await client.get('/./a')).headers.location).toBe('/a/');
});

it('refuses a filter that is longer than any name', async () => {
  const client = await share(createFolder({ a: '' }));
  expect(await client.status(`/?q=${'x'.repeat(255)}`)).toBe(200);
  for (const flag of ['', 'zip&'])
    expect(await client.status(`/?${flag}q=${'x'.repeat(256)}`), flag).toBe(400);
});
