import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { createFolder, entryLinks, NAVIGATION } from '../support/folders.js';
import { startService } from '../support/service.js';

let server;
const share = async (folder, ...flags) =>
  server.script.at((await server.share(folder, ...flags)).url).with({ headers: NAVIGATION });

beforeAll(async () => {
  server = await startService();
});

it('shows sizes and dates, and sorts by each, with folders first', async () => {
  const folder = createFolder({ 'z/': '', a10: 'x'.repeat(999_999), a2: 'x', B: 'x'.repeat(1500) });
  for (const [name, year] of [
    ['a10', 2001],
    ['a2', 2003],
    ['B', 2002],
  ])
    utimesSync(join(folder, name), new Date(), new Date(year, 1, 3, 4, 5));
  const client = await share(folder);
  const { text } = await client.get('/');
  for (const detail of ['1 byte · 2003-02-03 04:05', '1.5 kB · 2002', '1 MB · 2001'])
    expect(text).toContain(detail);
  for (const [query, order] of [
    ['', 'z/ a2 a10 B'],
    ['sort=name&order=desc', 'z/ B a10 a2'],
    ['sort=size', 'z/ a10 B a2'],
    ['sort=size&order=asc&q=A', 'a2 a10'],
    ['sort=date', 'z/ a2 B a10'],
    ['sort=nonsense&page=-1', 'z/ a2 a10 B'],
  ])
    expect(
      entryLinks((await client.get(`/?${query}`)).text)
        .join(' ')
        .replace(/(^| )\//g, '$1'),
      query,
    ).toEqual(order);
});

it('links to parent folders in breadcrumbs, with their names escaped', async () => {
  const client = await share(createFolder({ 'a <b>/c/d': '' }), '--name', '<i>Top');
  const { text } = await client.get('/a%20%3Cb%3E/c/?q=d&sort=%22%3E%3Cb%3E');
  expect(text).toContain(
    '<a href="/">&#60;i&#62;Top</a><a href="/a%20%3Cb%3E/">a &#60;b&#62;</a><span aria-current="page">c',
  );
  expect(text).not.toMatch(/<[bi]>/);
});

it('gives every row a download link, and puts videos in the grid in order', async () => {
  const client = await share(
    createFolder({ 'a.jpg': '', 'b.mov': '', 'c.png': '', 'notes.csv': 'a,b', 'sub/': '' }),
  );
  const downloads = (html) =>
    Array.from(html.matchAll(/class="download" href="([^"]*)"/g), ([, href]) => href);
  const list = (await client.get('/?view=list')).text;
  expect(downloads(list)).toEqual([
    '/sub/?zip',
    ...['a.jpg', 'b.mov', 'c.png', 'notes.csv'].map((name) => `/${name}?download`),
  ]);
  const grid = /<ul class="grid">.*?<\/ul>/.exec((await client.get('/')).text)[0];
  expect(entryLinks(grid)).toEqual(['/a.jpg', '/b.mov', '/c.png']);
});

it('shows a grid where most files are pictures, or when asked', async () => {
  const client = await share(createFolder({ 'p/a.JPG': '', 'p/b.mov': '', 'd/a.png': '', 'd/b.txt': '' }));
  const isGrid = async (path) => (await client.get(path)).text.includes('?thumbnail');
  const expected = { '/p/': true, '/p/?view=list': false, '/d/': false, '/d/?view=grid': true };
  for (const [path, grid] of Object.entries(expected)) expect(await isGrid(path), path).toBe(grid);
});
