import { mkdirSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { beforeAll, describe, expect, it } from 'vitest';
import { generateCertificate, saveCertificate } from '../../src/tls/index.ts';
import { entryLinks } from '../support/folders.js';
import { newHome, porchlight, serve } from '../support/instance.js';
import { output, tempDir } from '../support/tools.js';

const NAMES = [
  'plain.txt',
  'with space ',
  '100%.txt',
  '%2e%2e',
  'a#b?c.txt',
  `"it's".txt`,
  '日本語 🎉.txt',
  'e\u0301.txt',
  '<img src=x>&.txt',
  'back\\slash',
  'line\nbreak',
];

let server, root, url;

function put(path, text = 'secret') {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), text);
}

beforeAll(async () => {
  root = join(tempDir(), 'shared é');
  for (const path of ['../outside.txt', '../shared é-too/file', '.env', '.git/config', 'deep/.hidden'])
    put(path);
  for (const name of NAMES) put(`names/${name}`, name);
  put('digits.mp4', '0123456789');
  put('site/index.html', '<h1>Mine</h1>');
  const links = {
    out: '../outside.txt',
    up: '..',
    sibling: '../shared é-too',
    dotted: '.env',
    own: 'home',
    loop: 'loop',
    fine: 'digits.mp4',
    'deep/index.html': '../../outside.txt',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  await output('mkfifo', [join(root, 'pipe')]);
  const paths = { certPath: join(tempDir(), 'cert.pem'), keyPath: join(root, 'server.key') };
  await saveCertificate(await generateCertificate(), paths);
  server = await serve({
    home: await newHome({}, join(root, 'home')),
    args: ['--tls-cert', paths.certPath, '--tls-key', paths.keyPath],
  });
  ({ url } = await server.share(root));
});

describe.each(['h1', 'h2'])('a shared folder over %s', (protocol) => {
  const get = (path, headers, method) =>
    server.script.at(url).with({ protocol }).get(path, { headers, method });

  it('lists and serves any file name, as text', async () => {
    const { text, headers } = await get('/names/');
    expect([text.includes('<img'), headers['content-security-policy']]).toEqual([
      false,
      expect.stringContaining("default-src 'none'"),
    ]);
    const served = await Promise.all(entryLinks(text).map(async (href) => (await get(href)).text));
    expect(served.sort()).toEqual([...NAMES].sort());
  });

  it('serves index.html, after adding the slash', async () => {
    expect(await get('/site?a=1')).toMatchObject({ status: 302, headers: { location: '/site/?a=1' } });
    expect(await get('/site/')).toMatchObject({
      text: '<h1>Mine</h1>',
      headers: { 'content-type': 'text/html; charset=utf-8' },
    });
  });

  it.each([
    ['types/a.JPG', 'image/jpeg'],
    ['types/a.mjs', 'text/javascript; charset=utf-8'],
    ['types/a.wasm', 'application/wasm'],
    ['types/html', 'application/octet-stream'],
  ])('gives an empty %s the type %s', async (path, type) => {
    put(path, '');
    expect(await get(`/${path}`)).toMatchObject({ status: 200, text: '', headers: { 'content-type': type } });
  });

  it.each([
    ['bytes=2-4', 206, '234', 'bytes 2-4/10'],
    ['bytes=7-', 206, '789', 'bytes 7-9/10'],
    ['bytes=-2', 206, '89', 'bytes 8-9/10'],
    ['bytes=8-99', 206, '89', 'bytes 8-9/10'],
    ['bytes=-99', 200, '0123456789', undefined],
    ['bytes=0-1,5-6', 200, '0123456789', undefined],
    ['lines=1-2', 200, '0123456789', undefined],
    ['bytes=10-', 416, expect.any(String), 'bytes */10'],
  ])('answers the range %s with %i', async (range, status, text, contentRange) => {
    const answer = await get('/digits.mp4', { range });
    expect([answer.status, answer.text, answer.headers['content-range']]).toEqual([
      status,
      text,
      contentRange,
    ]);
  });

  it('answers HEAD and conditional requests', async () => {
    const { headers, text } = await get('/digits.mp4', {}, 'HEAD');
    expect([text, headers['content-length'], headers['content-type']]).toEqual(['', '10', 'video/mp4']);
    for (const [conditions, status] of [
      [{ 'if-none-match': headers.etag }, 304],
      [{ 'if-none-match': '"old"' }, 200],
      [{ 'if-modified-since': headers['last-modified'] }, 304],
      [{ 'if-match': '"old"' }, 412],
      [{ 'if-unmodified-since': new Date(0).toUTCString() }, 412],
      [{ range: 'bytes=1-', 'if-range': headers.etag }, 206],
      [{ range: 'bytes=1-', 'if-range': '"old"' }, 200],
    ]) {
      expect([conditions, (await get('/digits.mp4', conditions)).status]).toEqual([conditions, status]);
    }
  });

  it.each([
    ...[
      '/.env',
      '/%2eenv',
      '/.ENV',
      '//.env',
      '/.env?x',
      '/.env/',
      '/.git/config',
      '/deep/.hidden',
      '/dotted',
    ],
    ...[
      '/../outside.txt',
      '/%2e%2e/outside.txt',
      '/..%2foutside.txt',
      '/deep/..%2f..%2foutside.txt',
      '/..\\outside.txt',
    ],
    ...['/out', '/up/outside.txt', '/up/', '/sibling/file', '/deep/index.html', '/loop', '/pipe'],
    ...[
      '/home',
      '/home/',
      '/home/tokens/primary',
      '/own/identity.json',
      '/home//identity.json',
      '/server.key',
    ],
    ...['/digits.mp4%00', '/digits.mp4/', '/%', '/%ff', '//site', `/${'x'.repeat(5000)}`],
  ])('answers %.40s as it does a missing file', async (path) => {
    const [answer, missing] = [await get(path), await get('/missing')];
    expect([answer.status, answer.text]).toEqual([404, missing.text]);
  });

  it('lists only what it would serve, folders first', async () => {
    expect(entryLinks((await get('/')).text)).toEqual([
      '/deep/',
      '/names/',
      '/site/',
      '/types/',
      '/digits.mp4',
      '/fine',
    ]);
    expect((await get('/fine')).text).toBe('0123456789');
    expect((await get('/deep/')).text).toContain('This folder is empty');
  });

  it('is read-only', async () => {
    for (const method of ['PUT', 'POST', 'DELETE'])
      expect((await get('/digits.mp4', {}, method)).status).toBe(405);
    expect((await get('/digits.mp4')).text).toBe('0123456789');
  });

  it('cuts a download whose file shrinks', async () => {
    put('types/large', '');
    truncateSync(join(root, 'types/large'), 2 ** 28);
    const { stream } = await server.script.at(url).with({ protocol }).open('/types/large');
    truncateSync(join(root, 'types/large'), 0);
    await expect(buffer(stream)).rejects.toThrow();
  });
});

it("refuses to share Porchlight's home, a pipe or nothing", async () => {
  for (const path of ['home', 'own/tokens', 'server.key', 'pipe', 'missing']) {
    expect((await porchlight(server.home, ['share', 'add', join(root, path)])).json.code).toBe(
      'invalid_target',
    );
  }
});

it('pages and filters 50,000 files, and says so when the folder goes', async () => {
  const folder = tempDir();
  for (let i = 1; i <= 50_000; i++) writeFileSync(join(folder, `photo ${i}.jpg`), '');
  const client = server.script.at((await server.share(folder, '--name', 'Photos')).url);
  const last = await client.get('/?page=100');
  expect([entryLinks(last.text).length, entryLinks(last.text).at(-1)]).toEqual([500, '/photo%2050000.jpg']);
  expect(last.text).toContain('<a href="?page=99">Previous</a><span>Page 100 of 100');
  expect(entryLinks((await client.get('/?q=PHOTO+31415')).text)).toEqual(['/photo%2031415.jpg']);
  rmSync(folder, { recursive: true });
  expect((await client.get('/')).json.code).toBe('folder_gone');
  expect((await server.script.get('/api/shares')).json.at(-1)).toEqual({
    name: 'Photos',
    kind: 'folder',
    url: client.origin,
    up: false,
  });
});
