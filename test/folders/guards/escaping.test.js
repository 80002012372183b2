// Every place where a file name or a query enters a page, a header or the owner's terminal.
import { expect, it } from 'vitest';
import { explainEmptyFolder } from '../../../src/folders/empty-folder.ts';
import { MissingFiles } from '../../../src/folders/zip/missing-files.ts';
import { contentDisposition } from '../../../src/folders/send-file.ts';
import { createFolder, NAVIGATION } from '../../support/folders.js';
import { startService } from '../../support/service.js';

const MARKUP = `"'><injected x=&amp;>`;
const ESCAPED = '&#34;&#39;&#62;&#60;injected x=&#38;amp;&#62;';
const ENCODED = encodeURIComponent(MARKUP);

async function browse(files, options) {
  const server = await startService();
  const share = await server.addShare({ target: createFolder(files), ...options });
  return { share, server, client: server.script.at(share.url).with({ headers: NAVIGATION }) };
}

it('escapes every query parameter that a listing repeats', async () => {
  const { client } = await browse({ [`${MARKUP}.png`]: '' });
  for (const key of ['q', 'sort', 'order', 'view']) {
    const { text } = await client.get(`/?${key}=${ENCODED}&q=png`);
    expect(text, key).toContain(`name="${key}" value="${ESCAPED}"`);
    expect(text, key).not.toContain('<injected');
  }
  for (const query of [`page=${ENCODED}`, `${ENCODED}=a`, `q=no+match+${ENCODED}`])
    expect((await client.get(`/?${query}`)).text, query).not.toContain('<injected');
});

it('escapes names in the title, the breadcrumbs, the list and the grid', async () => {
  const folder = `${MARKUP}/${MARKUP}`;
  const { client } = await browse({ [`${folder}/${MARKUP}.png`]: '' }, { name: '<injected>' });
  for (const view of ['list', 'grid']) {
    const { text } = await client.get(`/${ENCODED}/${ENCODED}/?view=${view}`);
    expect(text, view).toContain(`<title>${ESCAPED}`);
    expect(text, view).toContain(`<span aria-current="page">${ESCAPED}</span>`);
    expect(text, view).toContain(`<strong>${ESCAPED}.png</strong>`);
    expect(text, view).not.toContain('<injected');
    expect(text, view).not.toMatch(/href="\/[^"]*'/);
  }
});

it("escapes names in a program's listing, and in a link to a site's files", async () => {
  const { client, server, share } = await browse({ [`${MARKUP}/${MARKUP}/index.html`]: '' });
  for (const reader of [client, server.script.at(share.url)]) {
    const { text } = await reader.get(`/${ENCODED}/`);
    expect(text).toContain(`<title>${ESCAPED}`);
    expect(text).not.toContain('<injected');
    expect(text).not.toMatch(/href="[^"]*'/);
  }
});

it('replaces characters that would disguise a name in a listing', async () => {
  const { client } = await browse({ 'a\u202e/photo\u202egpj.exe': '' });
  const { text } = await client.get('/a%E2%80%AE/');
  expect(text).toContain('photo\uFFFDgpj.exe');
  expect(text).not.toContain('\u202e');
});

it("lets a listing run only its own scripts, not the folder's", async () => {
  const { client } = await browse({ 'a.js': '' });
  const scriptPolicy = async () =>
    /script-src ([^;]*)/.exec((await client.get('/')).headers['content-security-policy'])[1];
  const first = await scriptPolicy();
  expect(first).toMatch(/^'nonce-[\w+/=]{22,}'$/);
  expect(await scriptPolicy()).not.toBe(first);
});

it('encodes the name in a redirect', async () => {
  const { client } = await browse({ '\\example.test\r\nx: y/a': '' });
  const { headers } = await client.get('/%5Cexample.test%0D%0Ax:%20y');
  expect(headers.location).toBe('/%5Cexample.test%0D%0Ax%3A%20y/');
});

it.each([
  ['a"; b=\r\n.txt', `filename="a_; b=__.txt"; filename*=UTF-8''a%22%3B%20b%3D__.txt`],
  ['../a\\b', `filename=".._a_b"; filename*=UTF-8''.._a_b`],
  ["é'%\u202e", `filename="_'__"; filename*=UTF-8''%C3%A9%27%25_`],
])('keeps the name %j inside its Content-Disposition parameters', (name, parameters) => {
  expect(contentDisposition('attachment', name)).toBe(`attachment; ${parameters}`);
});

it("replaces control characters in the owner's note about an empty folder", async () => {
  const { client, server } = await browse({ 'a\x1b[2J/.env': '' });
  await client.get('/a%1B%5B2J/');
  const notes = async () => (await server.call('share.list'))[0].notes?.[0].message;
  await expect.poll(notes, { timeout: 10_000 }).toMatch(/^"a\uFFFD\[2J" looks empty/);
});

it('escapes the ampersands in links, which a browser could read as entities', async () => {
  const { client } = await browse({ a: '' });
  const { text } = await client.get('/?list&q=a');
  expect(text).toContain('href="?list&#38;q=a&#38;sort=date"');
  expect(text).toContain('href="?zip&#38;q=a"');
});

it('replaces control characters in the reports of an incomplete zip', () => {
  const missing = new MissingFiles();
  missing.add('a\x1b\nb', 'EACCES');
  for (const text of [missing.report, missing.summary]) expect(text).toContain('a\uFFFD\uFFFDb');
});

it("replaces control characters in the owner's note about an unreadable folder", async () => {
  const disk = { peek: () => Promise.reject(Object.assign(new Error(), { code: 'EACCES' })) };
  const note = await explainEmptyFolder({ disk }, { path: '/a\x1b[2J' }, []);
  expect(note.message).toContain('/a\uFFFD[2J');
});
