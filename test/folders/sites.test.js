import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { createFolder, entryLinks, SUBRESOURCE, NAVIGATION } from '../support/folders.js';
import { startService } from '../support/service.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const BINARY = Buffer.from('4740001000', 'hex');
const PLAIN = 'text/plain; charset=utf-8';

let server;
const share = async (target, switches) =>
  server.script.at((await server.addShare({ target, ...switches })).url);

beforeAll(async () => {
  server = await startService();
});

describe("a file's type", () => {
  let folder, client;
  beforeAll(async () => {
    client = await share((folder = createFolder({})));
  });

  it.each([
    ['a.txt', 'text/plain; charset=windows-1252', latin1('Grüße, café')],
    ['last.txt', 'text/plain; charset=windows-1252', latin1('café')],
    ['late.txt', 'text/plain; charset=windows-1252', latin1(`${'x'.repeat(600_000)}é and on`)],
    ['split.txt', PLAIN, `x${'é'.repeat(200_000)}`],
    ['late-split.txt', PLAIN, `${'x'.repeat(300_001)}${'é'.repeat(200_000)}`],
    ['russian.txt', 'text/plain', Buffer.from('cff0e8e2e5f220ece8f0', 'hex')],
    ['notepad.txt', 'text/plain; charset=utf-16le', Buffer.from('\ufeffGrüße', 'utf16le')],
    ['own.html', 'text/html', latin1('<meta charset="iso-8859-15">¤')],
    ['old.html', 'text/html', '<META HTTP-EQUIV="Content-Type" CONTENT="text/html; charset=iso-2022-jp">'],
    ['remark.html', 'text/html; charset=utf-8', '<!-- <meta charset="koi8-r"> -->Grüße'],
    ['silent.html', 'text/html; charset=windows-1252', latin1('<p>Grüße aus Köln')],
    ['own.xml', 'application/xml', latin1('<?xml version="1.0" encoding="ISO-8859-1"?><a>é</a>')],
    ['own.css', 'text/css', latin1('@charset "iso-8859-1"; /* é */')],
    ['old.js', 'text/javascript', latin1('"é"')],
    ['a.json', 'application/json; charset=utf-8', '{}'],
    ['a.svg', 'image/svg+xml', '<svg/>'],
    ...[
      'main.py',
      'Makefile',
      'app.ts',
      'app.mts',
      'a.tsx',
      'a.jsx',
      'lib.rs',
      'a.go',
      'a.c',
      'A.java',
      'run.sh',
    ]
      .concat(
        'a.toml',
        'a.yaml',
        'a.sql',
        'a.php',
        'a.md',
        'a.csv',
        'a.log',
        'a.tex',
        'a.cjs',
        'go.mod',
        'a.org',
        'a.srt',
      )
      .map((name) => [name, PLAIN, 'a <b>é</b>\n']),
    ['__init__.py', PLAIN, ''],
    ['film.ts', 'video/mp2t', BINARY],
    ['program', 'application/octet-stream', BINARY],
    ['a.pdf', 'application/pdf', '%PDF-1.4'],
    ['a.ics', 'text/calendar; charset=utf-8', 'BEGIN:VCALENDAR'],
  ])('of %s is %s', async (name, type, contents) => {
    writeFileSync(join(folder, name), contents);
    const { headers, body } = await client.get(`/${name}`, { headers: NAVIGATION });
    expect(headers['content-type']).toEqual(type);
    expect(headers['x-content-type-options']).toBe('nosniff');
    expect(body.equals(Buffer.from(contents))).toBe(true);
  });

  it('of a CSV file stays text/csv for a program', async () => {
    writeFileSync(join(folder, 'table.csv'), 'a,b');
    expect((await client.get('/table.csv')).headers['content-type']).toBe('text/csv; charset=utf-8');
  });

  it.each([
    ['main.js.br', 'br', 'text/javascript', brotliCompressSync('run()')],
    ['game.wasm.gz', 'gzip', 'application/wasm', gzipSync('\0asm')],
    ['game.data.br', 'br', 'application/octet-stream', brotliCompressSync('data')],
  ])('of %s is that of its contents only when a page loads it', async (name, encoding, type, bytes) => {
    writeFileSync(join(folder, name), bytes);
    const accepting = { 'accept-encoding': 'gzip, deflate, br' };
    const loaded = await client.get(`/${name}`, { headers: { ...SUBRESOURCE, ...accepting } });
    expect(loaded).toMatchObject({
      body: bytes,
      headers: { 'content-encoding': encoding, 'content-type': type },
    });
    for (const [query, headers] of [
      ['', { ...NAVIGATION, ...accepting }],
      ['', accepting],
      ['', { ...SUBRESOURCE, 'accept-encoding': `${encoding};q=0` }],
      ['?download', { ...SUBRESOURCE, ...accepting }],
    ]) {
      const saved = await client.get(`/${name}${query}`, {
        headers: { ...headers, 'if-none-match': loaded.headers.etag },
      });
      expect(saved.body).toEqual(bytes);
      expect(saved.headers['content-encoding']).toBeUndefined();
      expect(saved.headers['content-type']).toMatch(/^application\/(gzip|octet-stream)$/);
    }
  });

  it('of an archive is never that of its contents', async () => {
    writeFileSync(join(folder, 'a.tar.gz'), gzipSync('tar'));
    const { headers } = await client.get('/a.tar.gz', {
      headers: { ...SUBRESOURCE, 'accept-encoding': 'gzip' },
    });
    expect(headers['content-type']).toBe('application/gzip');
    expect(headers['content-encoding']).toBeUndefined();
  });
});

describe('a built site', () => {
  const FILES = [
    'index.html',
    'about.html',
    'blog.html',
    'blog/v1.2.html',
    '404.html',
    'fr/404.html',
    'old/index.htm',
  ].concat(
    'both.html',
    'both/index.html',
    '.well-known/security.txt',
    '.well-known/.key',
    'a/.well-known/b',
    '.env.html',
  );
  let site, app;
  beforeAll(async () => {
    const files = Object.fromEntries(FILES.map((name) => [name, name]));
    [site, app] = [await share(createFolder(files)), await share(createFolder(files), { spa: true })];
  });

  it.each([
    ['/about?a=1', 200, 'about.html'],
    ['/about/?a=1', 302, '/about?a=1'],
    ['/blog', 200, 'blog.html'],
    ['/blog/v1.2', 200, 'blog/v1.2.html'],
    ['/both', 302, '/both/'],
    ['/old/', 200, 'old/index.htm'],
    ['/?zip=90210', 200, 'index.html'],
    ['/?city=Bonn&zip=', 200, 'index.html'],
    ['/?zip=', 200, 'index.html'],
    ['/?list=', 200, 'index.html'],
    ['/blog/?a=1', 302, '/blog?a=1'],
    ['/?upload', 200, 'index.html'],
    ['/.well-known/security.txt', 200, '.well-known/security.txt'],
    ['/fr/deep/missing', 404, 'fr/404.html'],
    ...[
      '/missing',
      '/.env',
      '/.env.html',
      '/.well-known/.key',
      '/a/.well-known/b',
      '/.well-known/../.env.html',
    ].map((path) => [path, 404, '404.html']),
  ])('answers %s with %i and %s', async (path, status, wanted) => {
    const response = await site.get(path, {
      headers: status === 404 ? { range: 'bytes=1-', 'if-none-match': '*' } : {},
    });
    expect(response.status).toEqual(status);
    expect(response.headers.location ?? response.text).toEqual(wanted);
  });

  it("does not take a form's empty download field for its own flag", async () => {
    expect((await site.get('/about?download=')).headers['content-disposition']).toBeUndefined();
    expect((await site.get('/about?download')).headers['content-disposition']).toMatch(/^attachment/);
  });

  it.each(['', '1', 'true'])(
    'takes the value %j for zip and download where no page would answer',
    async (value) => {
      const client = await share(createFolder({ 'a.txt': 'a', 'page.html': '' }));
      const dispositionOf = async (path) => (await client.get(path)).headers['content-disposition'];
      for (const path of [`/?zip=${value}`, `/?q=a&zip=${value}`, `/a.txt?download=${value}`])
        expect(await dispositionOf(path), path).toMatch(/^attachment/);
      for (const path of [`/?city=Bonn&zip=${value}`, `/page.html?download=${value}`, '/a.txt?download=0'])
        expect(await dispositionOf(path), path).toBeUndefined();
      expect((await site.get(`/?zip=${value}`)).text).toBe('index.html');
    },
  );

  it('lists a folder that has a page with ?list, and keeps listing from there', async () => {
    for (const client of [site, app]) {
      const page = async (path) => (await client.get(path, { headers: NAVIGATION })).text;
      expect(entryLinks(await page('/?list'))).toEqual(
        expect.arrayContaining(['/both/?list', '/index.html']),
      );
      expect(entryLinks(await page('/blog/?list'))).toEqual(['/blog/v1.2.html']);
      const filtered = await page('/both/?q=index&porchlight=list');
      expect(entryLinks(filtered)).toEqual(['/both/index.html']);
      for (const part of ['href="/?list"', 'href="?list&#38;q=index', 'name="porchlight" value="list"'])
        expect(filtered).toContain(part);
    }
  });

  it('links to the files of a subfolder that has a page', async () => {
    const client = await share(
      createFolder({
        'a/index.htm': '',
        'b/c': '',
        'b.html': '',
        'c/d': '',
        'd/index.html': '',
        'd/.hidden': 'index.html',
      }),
    );
    const { text } = await client.get('/', { headers: NAVIGATION });
    expect(text.match(/[^"]*(?=">Files)/g).filter(Boolean)).toEqual(['/a/?list', '/b/?list']);
  });

  it('with --spa serves the index for navigations to missing paths', async () => {
    const textAt = async (path, headers = NAVIGATION) => (await app.get(path, { headers })).text;
    for (const path of ['/users/7', '/users/a.b/', '/blog/', '/.env'])
      expect(await textAt(path)).toBe('index.html');
    expect(await textAt('/about')).toBe('about.html');
    expect(await textAt('/missing.js', SUBRESOURCE)).toBe('404.html');
    expect(await app.status('/users/7', { headers: NAVIGATION })).toBe(200);
  });
});

describe('a share of one file', () => {
  it('serves that file and nothing beside it, nor a folder in its place', async () => {
    const file = join(
      createFolder({ 'Our réport.pdf': '%PDF', 'other.txt': 'private', '404.html': 'private' }),
      'Our réport.pdf',
    );
    const client = await share(file);
    expect(await client.get('/')).toMatchObject({
      text: '%PDF',
      headers: {
        'content-type': 'application/pdf',
        'content-disposition': expect.stringContaining("''Our%20r%C3%A9port.pdf"),
      },
    });
    for (const path of ['/Our%20r%C3%A9port.pdf', '/?zip'])
      expect((await client.get(path)).text).toBe('%PDF');
    for (const path of ['/other.txt', '/../other.txt', '/..%2fother.txt', '/Our%20r%C3%A9port.pdf/'])
      expect((await client.get(path)).json.code).toBe('not_found');
    await server.call('share.set', { name: 'Our réport.pdf', uploads: true });
    expect(await client.status('/a', { method: 'PUT', body: 'x' })).toBe(405);
    rmSync(file);
    mkdirSync(file);
    expect((await client.get('/')).json.code).toBe('folder_gone');
  });

  it('refuses --uploads', async () => {
    await expect(share(join(createFolder({ a: '' }), 'a'), { uploads: true })).rejects.toMatchObject({
      code: 'usage',
    });
  });
});

it('accepts a file:// URL for a folder or a file of this computer', async () => {
  const folder = join(createFolder({ 'my é #1/a.txt': 'a' }), 'my é #1');
  expect(entryLinks((await (await share(`${pathToFileURL(folder)}/`)).get('/')).text)).toEqual(['/a.txt']);
  expect((await (await share(`${pathToFileURL(folder)}/a.txt`)).get('/')).text).toBe('a');
  await expect(share('file://elsewhere.test/a')).rejects.toMatchObject({ code: 'invalid_target' });
});
