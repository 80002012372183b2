import { randomBytes } from 'node:crypto';
import {
  readdirSync,
  readFileSync,
  chmodSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { fallbackCrc32 } from '../../src/folders/zip/writer.ts';
import { createFolder, listNames, openFilesUnder, reportedProblems } from '../support/folders.js';
import { hasTools } from '../support/required-tools.js';
import { readFilesIn } from '../support/instance.js';
import { startService } from '../support/service.js';
import { output, tempDir, until } from '../support/tools.js';

const env = { ...process.env, LC_ALL: 'C.UTF-8' };
const UNPACKERS = {
  unzip: (zip, to) => output('unzip', ['-q', zip, '-d', to], { env }),
  '7zz': (zip, to) => output('7zz', ['x', `-o${to}`, zip], { env }),
};

let server;
const share = async (folder, ...flags) => server.script.at((await server.share(folder, ...flags)).url);

beforeAll(async () => {
  server = await startService();
});

describe.runIf(hasTools(...Object.keys(UNPACKERS))).each(Object.keys(UNPACKERS))(
  'a zip unpacked by %s',
  (tool) => {
    async function unpacked(client, path) {
      const [zip, to] = [join(tempDir(), 'a.zip'), tempDir()];
      writeFileSync(zip, (await client.get(path)).body);
      await UNPACKERS[tool](zip, to);
      return to;
    }

    it('holds exactly what is served, and skips link loops', async () => {
      const served = {
        ...{ 'index.html': 'home', 'a/日本語 🎉.txt': 'é', 'a/empty': '', '.well-known/b': 'known' },
        ...{ 'a/large': randomBytes(400_000).toString('hex'), 'a/exact': 'x'.repeat(256 * 1024), 'b/c': 'c' },
      };
      const folder = createFolder({
        ...served,
        ...{
          '.env': 'no',
          'a/.git/config': 'no',
          out: { to: createFolder({ no: '' }) },
          dotted: { to: '.env' },
        },
        ...{
          'a/up': { to: '..' },
          'a/self': { to: '.' },
          loop: { to: 'loop' },
          twin: { to: 'b' },
          'none/': '',
        },
      });
      await output('mkfifo', [join(folder, 'pipe')]);
      utimesSync(join(folder, 'b/c'), 1e9, 1e9);
      utimesSync(join(folder, 'index.html'), 0, 0);
      const client = await share(folder);
      const all = await unpacked(client, '/?zip');
      expect(readFilesIn(all)).toEqual({ ...served, 'twin/c': 'c' });
      expect(listNames(join(all, 'none'))).toEqual([]);
      expect(statSync(join(all, 'b/c')).mtimeMs).toBe(1e12);
      expect(readFilesIn(await unpacked(client.with({ protocol: 'h2' }), '/b/?zip'))).toEqual({ c: 'c' });
    });

    it('keeps the executable bit', async () => {
      const folder = createFolder({ 'run.sh': 'a', large: 'x'.repeat(300_000), plain: 'b' });
      for (const name of ['run.sh', 'large']) chmodSync(join(folder, name), 0o4750);
      const to = await unpacked(await share(folder), '/?zip');
      const modes = Object.fromEntries(
        listNames(to).map((name) => [name, statSync(join(to, name)).mode & 0o4100]),
      );
      expect(modes).toEqual({ 'run.sh': 0o100, large: 0o100, plain: 0 });
    });

    it('follows the filter, and takes a matching folder whole', async () => {
      const client = await share(
        createFolder({ '2025 Tax.pdf': 'a', 'tax 2025/b': 'b', 'tax 2024': '', 'other/tax 2025': '' }),
      );
      const { text } = await client.get('/?q=tax+2025', { headers: { accept: 'text/html' } });
      const href = /href="([^"]*)"[^>]*><span>Download<\/span> zip/.exec(text)[1].replaceAll('&#38;', '&');
      expect(readFilesIn(await unpacked(client, `/${href}`))).toEqual({
        '2025 Tax.pdf': 'a',
        'tax 2025/b': 'b',
      });
    });

    it('holds the selected entries, and reports a hidden one as it does a missing one', async () => {
      const client = await share(
        createFolder({
          'in/a+b &é': 'a',
          'in/sub/b': 'b',
          'in/other': '',
          'in/.hidden': 'own',
          'in/own': 'no',
          top: 'no',
        }),
      );
      const refused = ['own', 'gone', '.hidden', '../top', 'sub/b'];
      const query = ['a+b &é', 'sub', 'sub', ...refused]
        .map((name) => `&name=${encodeURIComponent(name)}`)
        .join('');
      const { 'MISSING FILES.txt': report, ...files } = readFilesIn(
        await unpacked(client, `/in/?zip${query}`),
      );
      expect(files).toEqual({ 'a+b &é': 'a', 'sub/b': 'b' });
      expect(report.trim().split('\n').slice(2)).toEqual(
        refused.map((name) => `${name}: no such file is shared`),
      );
    });

    it('loses no file whose rewritten name is taken', async () => {
      const client = await share(createFolder({ 'x:y:z': 'a', 'x:y_z': 'b', x_y_z: 'c' }));
      const files = readFilesIn(await unpacked(client, '/?zip'));
      expect(Object.values(files).sort()).toEqual(['a', 'b', 'c']);
      expect(files.x_y_z).toBe('c');
    });

    it('keeps a name that is not UTF-8, and rewrites one that would escape on Windows', async () => {
      const folder = createFolder({ 'a\\..\\..\\b': 'b', 'C:c': 'c' });
      writeFileSync(Buffer.from(`${folder}/caf\xe9`, 'latin1'), 'café');
      const to = await unpacked(await share(folder), '/?zip');
      const names = readdirSync(to, 'buffer').sort(Buffer.compare);
      expect(names.map(String)).toEqual(['C_c', 'a_.._.._b', expect.stringMatching(/^caf/)]);
      expect(readFileSync(Buffer.concat([Buffer.from(`${to}/`), names[2]]), 'utf8')).toBe('café');
    });
  },
);

it('does not show the owner a name that a visitor made up', async () => {
  const added = await server.addShare({ target: createFolder({}) });
  expect((await server.script.at(added.url).get('/?zip&name=a%1Bb')).text).toContain(
    'a\uFFFDb: no such file',
  );
  expect(await reportedProblems(server, added)).toEqual([]);
});

it('refuses a malformed or oversized selection', async () => {
  const client = await share(createFolder({ a: '' }));
  for (const query of ['&name=', '&name=%zz', '&name=a'.repeat(1001)])
    expect(await client.status(`/?zip${query}`)).toBe(400);
});

it('stays small when a dozen folders all link to each other', async () => {
  const names = [...'abcdefghijkl'];
  const links = names.flatMap((from) => names.map((to) => [`${from}/${to}`, { to: `../${to}` }]));
  const folder = createFolder(
    Object.fromEntries([...links, ...names.map((name) => [`${name}/file`, `in ${name};`])]),
  );
  const copies = (await (await share(folder)).get('/?zip')).text.match(/in .;/g);
  expect(new Set(copies).size).toBe(12);
  expect(copies.length < 200).toBe(true);
});

it('is named after its folder, and is valid when empty', async () => {
  const client = await share(createFolder({ 'a "b"\né/': '' }));
  const { headers, body } = await client.get('/a%20%22b%22%0A%C3%A9/?zip');
  expect(headers['content-disposition']).toBe(
    `attachment; filename="a _b___.zip"; filename*=UTF-8''a%20%22b%22_%C3%A9.zip`,
  );
  expect(body.toString('hex')).toBe('504b0506'.padEnd(44, '0'));
});

it.runIf(process.platform === 'linux')(
  'is aborted when a file shrinks, and closes its files when the client leaves',
  async () => {
    const folder = createFolder(Object.fromEntries(Array.from({ length: 20 }, (_, i) => [i, ''])));
    for (const name of listNames(folder)) truncateSync(join(folder, name), 2 ** 28);
    const added = await server.addShare({ target: folder });
    const client = server.script.at(added.url);
    for (const ends of ['by the client', 'by the disk']) {
      const { stream } = await client.open('/?zip');
      await until(() => openFilesUnder(folder) > 1);
      if (ends === 'by the client') stream.destroy();
      else for (const name of listNames(folder)) truncateSync(join(folder, name), 0);
      if (ends === 'by the disk') await expect(buffer(stream)).rejects.toThrow();
      await until(() => openFilesUnder(folder) === 0);
    }
    expect(await reportedProblems(server, added)).toEqual([expect.stringContaining('shrank')]);
  },
);

it('computes the same CRC as zlib in the fallback for Node 18', () => {
  const [a, b] = [randomBytes(1000), randomBytes(77)];
  expect(fallbackCrc32(b, fallbackCrc32(a))).toBe(crc32(Buffer.concat([a, b])));
});
