import { isUtf8 } from 'node:buffer';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, it } from 'vitest';
import { nameToBytes, nameFromBytes } from '../../../src/folders/worker/names.ts';
import { fileHref, isServable, parseRequestPath } from '../../../src/folders/paths.ts';
import { numberedName, safeName } from '../../../src/folders/upload/safe-name.ts';
import { createFolder, entryLinks, listNames } from '../../support/folders.js';
import { startService } from '../../support/service.js';
import { tempDir } from '../../support/tools.js';

const PIECES = [
  ...'. /\\:*?"<>|%#\0\n\u202e\u00a0\ud800\udcffé🎉',
  '..',
  'e\u0301',
  'con',
  'COM1',
  '.lnk',
  '.tar.gz',
  'x'.repeat(120),
  'lost+found',
];
const anyName = fc
  .array(fc.oneof(fc.constantFrom(...PIECES), fc.string({ unit: 'binary', maxLength: 3 })), { minLength: 1 })
  .map((parts) => parts.join(''));
const anyBytes = fc.oneof(
  fc.uint8Array({ minLength: 1, maxLength: 40 }).map(Buffer.from),
  anyName.filter(Boolean).map((name) => Buffer.from(name)),
);

let server;
beforeAll(async () => {
  server = await startService();
});

it.each([
  ['IMG 0001.HEIC', 'IMG 0001.HEIC'],
  ['日本語 🎉.txt', '日本語 🎉.txt'],
  ['e\u0301.txt', 'é.txt'],
  ['caf\udce9.txt', 'café.txt'],
  ['.env', '_env'],
  ['10:30 "what?".txt', '10_30 _what__.txt'],
  ['a.txt::$DATA', 'a.txt__$DATA'],
  ['NUL.tar.gz', '_NUL.tar.gz'],
  ['COM1\u00a0.txt', '_COM1\u00a0.txt'],
  ['nul\u3000 .txt', '_nul\u3000 .txt'],
  ['notes. . ', 'notes'],
  ['photo\u202egpj.exe', 'photo_gpj.exe'],
  ['Desktop.ini', 'Desktop.ini.download'],
  ['a.lnk', 'a.lnk.download'],
  [`${'é'.repeat(200)}.jpg`, `${'é'.repeat(113)}.jpg`],
])('an upload called %j is stored as %j', (wanted, name) => {
  expect(safeName(wanted)).toBe(name);
});

it('puts a number before the full extension', () => {
  expect(['a.tar.gz', 'a.b.c', 'Makefile', 'v1. final'].map((name) => numberedName(name, 2))).toEqual([
    'a (2).tar.gz',
    'a.b (2).c',
    'Makefile (2)',
    'v1. final (2)',
  ]);
});

it('turns any name into one that is valid and visible on every system', () => {
  const property = fc.property(anyName, fc.integer({ min: 1, max: 1e9 }), (wanted, number) => {
    const name = numberedName(safeName(wanted), number);
    expect(name).not.toMatch(/^[.\s]|[.\s]$|[/\\:*?"<>|\p{Cc}\p{Cs}]|^(con|com1)\s*(\.|$)|\.lnk$/iu);
    expect(isServable(name, 'win32')).toBe(true);
    expect(Buffer.byteLength(name) <= 255).toBe(true);
  });
  fc.assert(property, { numRuns: 1500, seed: 7443 });
});

it('round-trips any bytes through a name and a link', () => {
  const property = fc.property(anyBytes, (bytes) => {
    const name = nameFromBytes(bytes);
    expect(nameToBytes(name)).toEqual(bytes);
    expect(name.isWellFormed()).toEqual(isUtf8(bytes));
    // A lone dot stands for the folder itself.
    fc.pre(name !== '.');
    expect(parseRequestPath(fileHref([name]), 'linux')).toEqual(
      isServable(name, 'linux') ? [name] : undefined,
    );
  });
  fc.assert(property, { numRuns: 1500, seed: 7443 });
});

it('stores an upload of any name in its folder, and serves it under the name that it gives', async () => {
  const above = createFolder({ 'in/': '' });
  const client = server.script.at((await server.share(join(above, 'in'), '--uploads')).url);
  const stored = [];
  const property = fc.asyncProperty(anyBytes, async (bytes) => {
    fc.pre(!['', '.', '..'].includes(bytes.toString()));
    const body = `file ${stored.length}`;
    const { json, headers } = await client.get(`/${bytes.toString('hex').replace(/../g, '%$&')}`, {
      method: 'PUT',
      body,
    });
    stored.push(json.name);
    expect((await client.get(headers.location)).text).toEqual(body);
    expect(readFileSync(join(above, 'in', json.name), 'utf8')).toEqual(body);
  });
  await fc.assert(property, { numRuns: 30 });
  expect(listNames(above)).toEqual(['in']);
  expect(listNames(join(above, 'in'))).toEqual(stored.sort());
});

it.runIf(process.platform === 'linux')('lists and serves a file whose name is any bytes', async () => {
  const folder = tempDir();
  const client = server.script.at((await server.share(folder)).url);
  const property = fc.asyncProperty(anyBytes, async (bytes) => {
    fc.pre(isServable(nameFromBytes(bytes)) && bytes.length <= 255);
    const path = Buffer.concat([Buffer.from(`${folder}/`), bytes]);
    writeFileSync(path, bytes);
    const links = entryLinks((await client.get('/')).text);
    const served = await Promise.all(links.map(async (link) => (await client.get(link)).body));
    rmSync(path);
    expect(served).toEqual([bytes]);
  });
  await fc.assert(property, {
    numRuns: 30,
    examples: [[Buffer.from('caf\xe9.txt', 'latin1')], [Buffer.from('\ufffd')]],
  });
});

it.each([
  ['NFD', 'NFC'],
  ['NFC', 'NFD'],
])('finds a share and a file in %s by their names in %s', async (onDisk, typed) => {
  const above = createFolder({
    ['Café/Über/résumé.txt'.normalize(onDisk)]: 'found',
    ['Café/.é'.normalize(onDisk)]: '',
  });
  const { url, up } = await server.share(join(above, 'Café'.normalize(typed)));
  const get = (path) => server.script.at(url).get(encodeURI(path.normalize(typed)));
  expect(up).toBe(true);
  expect((await get('/Über/résumé.txt')).text).toBe('found');
  expect((await get('/.é')).status).toBe(404);
});

it.runIf(process.platform === 'linux')(
  'keeps apart two names that differ only in Unicode normalization',
  async () => {
    const client = server.script.at(
      (await server.share(createFolder({ 'e\u0301': 'NFD', '\u00e9': 'NFC' }))).url,
    );
    expect((await client.get('/e%CC%81')).text).toBe('NFD');
    expect((await client.get('/%C3%A9')).text).toBe('NFC');
  },
);
