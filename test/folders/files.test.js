import { mkdirSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { beforeAll, describe, expect, it } from 'vitest';
import { generateCertificate, saveCertificate } from '../../src/tls/index.ts';
import { entryLinks } from '../support/folders.js';
import { newHome } from '../support/instance.js';
import { startService } from '../support/service.js';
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

function writeShared(path, text = 'secret') {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), text);
}

beforeAll(async () => {
  root = join(tempDir(), 'shared é');
  for (const path of ['../outside.txt', '../shared é-too/file', '.env', '.git/config', 'deep/.hidden'])
    writeShared(path);
  for (const name of NAMES) writeShared(`names/${name}`, name);
  writeShared('digits.mp4', '0123456789');
  writeShared('site/index.html', '<h1>Mine</h1>');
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
  server = await startService({
    home: await newHome({}, join(root, 'home')),
    ownCertificate: paths,
  });
  ({ url } = await server.share(root));
});

describe.each(['h1', 'h2'])('a shared folder over %s', (protocol) => {
  const get = (path, headers, method) =>
    server.script.at(url).with({ protocol }).get(path, { headers, method });

  it('lists any file name as text, and serves it', async () => {
    const { text, headers } = await get('/names/');
    expect(text.includes('<img')).toBe(false);
    expect(headers['content-security-policy']).toEqual(expect.stringContaining("default-src 'none'"));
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
    writeShared(path, '');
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
    const response = await get('/digits.mp4', { range });
    expect(response.status).toEqual(status);
    expect(response.text).toEqual(text);
    expect(response.headers['content-range']).toEqual(contentRange);
  });

  it('answers HEAD and conditional requests', async () => {
    const { headers, text } = await get('/digits.mp4', {}, 'HEAD');
    expect(text).toBe('');
    expect(headers['content-length']).toBe('10');
    expect(headers['content-type']).toBe('video/mp4');
    for (const [conditions, status] of [
      [{ 'if-none-match': headers.etag }, 304],
      [{ 'if-none-match': '"old"' }, 200],
      [{ 'if-modified-since': headers['last-modified'] }, 304],
      [{ 'if-match': '"old"' }, 412],
      [{ 'if-unmodified-since': new Date(0).toUTCString() }, 412],
      [{ range: 'bytes=1-', 'if-range': headers.etag }, 206],
      [{ range: 'bytes=1-', 'if-range': '"old"' }, 200],
    ]) {
      expect((await get('/digits.mp4', conditions)).status, JSON.stringify(conditions)).toEqual(status);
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
    const [response, missing] = [await get(path), await get('/missing')];
    expect(response.status).toBe(404);
    expect(response.text).toEqual(missing.text);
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

  it('aborts a download whose file shrinks', async () => {
    writeShared('types/large', '');
    truncateSync(join(root, 'types/large'), 2 ** 28);
    const { stream } = await server.script.at(url).with({ protocol }).open('/types/large');
    truncateSync(join(root, 'types/large'), 0);
    await expect(buffer(stream)).rejects.toThrow();
  });
});

it("refuses to share Porchlight's home, its key, a pipe or a missing path", async () => {
  for (const path of ['home', 'own/tokens', 'server.key', 'pipe', 'missing']) {
    expect((await server.run(['share', 'add', join(root, path)])).json.code).toBe('invalid_target');
  }
});
