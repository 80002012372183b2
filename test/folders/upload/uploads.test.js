import { randomBytes } from 'node:crypto';
import {
  appendFileSync,
  copyFileSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { quarantineArguments } from '../../../src/folders/upload/disk-calls.ts';
import { createFolder, entryLinks, SUBRESOURCE, listNames, NAVIGATION } from '../../support/folders.js';
import { hasTools } from '../../support/required-tools.js';
import { newHome, serve } from '../../support/instance.js';
import { startService } from '../../support/service.js';
import { output, tempDir, until } from '../../support/tools.js';

const PAGE = '<script>run()</script>';
const put = (client, path, body = 'sent', headers) => client.get(path, { method: 'PUT', body, headers });

/** An upload of which only a part has arrived. */
async function halfSent(client, folder, path = '/half.bin', headers = { 'content-length': 2 ** 21 }) {
  const before = listNames(folder).length;
  const { request, response } = client.begin(path, { method: 'PUT', headers });
  request.write(Buffer.alloc(2 ** 20));
  await until(() => listNames(folder).length > before);
  const status = response.then(
    (answer) => answer.status,
    () => 'cut',
  );
  return { request, finish: () => request.end(Buffer.alloc(2 ** 20)) && status };
}

let server;

async function share(files = {}, switches = {}) {
  const folder = createFolder(files);
  const { url, name } = await server.addShare({ target: folder, uploads: true, ...switches });
  return { folder, name, client: server.script.at(url) };
}

beforeAll(async () => {
  server = await startService();
});

describe.each(['h1', 'h2'])('an upload over %s', (protocol) => {
  it('is stored whole, under a free name, also when many come at once', async () => {
    const { folder, client } = await share({ 'in/image.jpg': 'mine' });
    const bodies = [Buffer.alloc(0), randomBytes(5e6), ...Array.from({ length: 30 }, () => randomBytes(999))];
    const answers = await Promise.all(
      bodies.map((body) => put(client.with({ protocol }), '/in/image.jpg', body)),
    );
    for (const [i, { status, json, headers }] of answers.entries()) {
      expect(status).toBe(201);
      expect(headers.location).toEqual(`/in/${encodeURIComponent(json.name)}`);
      expect(readFileSync(join(folder, 'in', json.name)).equals(bodies[i])).toBe(true);
      expect(statSync(join(folder, 'in', json.name)).mode & 0o111).toBe(0);
    }
    expect(listNames(join(folder, 'in'))).toEqual(
      ['image.jpg', ...bodies.map((_, i) => `image (${i + 2}).jpg`)].sort(),
    );
    expect(readFileSync(join(folder, 'in/image.jpg'), 'utf8')).toBe('mine');
  });

  it.each([
    ['a length', undefined],
    ['no length', {}],
  ])('with %s is hidden while in progress, and removed when the connection is lost', async (_, headers) => {
    const { folder, client } = await share();
    const { request } = await halfSent(client.with({ protocol }), folder, '/half.bin', headers);
    expect(entryLinks((await client.get('/')).text)).toEqual([]);
    expect(await client.status(`/${listNames(folder)[0]}`)).toBe(404);
    request.destroy();
    await until(() => listNames(folder).length === 0);
  });
});

describe('an upload', () => {
  it('is refused where uploads are off, and ends when they are switched off', async () => {
    const { folder, client, name } = await share({ 'a.txt': 'mine' });
    for (const method of ['POST', 'DELETE', 'PATCH', 'MOVE'])
      expect(await client.status('/a.txt', { method })).toBe(405);
    const { finish } = await halfSent(client, folder);
    await server.call('share.set', { name, uploads: false });
    expect(await finish()).toBe(405);
    expect((await put(client, '/b.txt')).status).toBe(405);
    expect((await client.get('/', { headers: NAVIGATION })).text).not.toContain('type="file"');
    await until(() => listNames(folder).join() === 'a.txt');
  });

  it('is accepted from a guest only if the link allows it', async () => {
    const { folder, client, name } = await share();
    const statuses = [];
    for (const flags of [[], ['--uploads']]) {
      const guest = (await server.join(await server.cli('guest', 'add', name, ...flags))).at(client.origin);
      const isOffered = (await guest.get('/', { headers: NAVIGATION })).text.includes('type="file"');
      statuses.push({
        isOffered,
        room: await guest.status('/.room'),
        put: (await put(guest, `/${flags.length}`)).status,
      });
    }
    expect(statuses).toEqual([
      { isOffered: false, room: 404, put: 403 },
      { isOffered: true, room: 200, put: 201 },
    ]);
    expect(listNames(folder)).toEqual(['1']);
  });

  it('leaves nothing when its device is revoked', async () => {
    const { folder, client } = await share();
    const { finish } = await halfSent((await server.pair()).at(client.origin), folder);
    await server.cli('devices', 'revoke', '--all');
    expect(await finish()).toBe('cut');
    await until(() => listNames(folder).length === 0);
  });

  it('is only stored in a folder that is served', async () => {
    const outside = tempDir();
    const { folder, client } = await share({
      ...{ out: { to: outside }, own: { to: server.home }, known: { to: '.well-known' } },
      ...{ '.git/': '', '.well-known/': '', file: '', trap: { to: join(outside, 'new') } },
    });
    const before = { folder: listNames(folder), home: listNames(server.home) };
    for (const parent of [
      'out',
      'own',
      'known',
      '.git',
      '.well-known',
      'file',
      'missing',
      '..',
      '%2e%2e',
      '',
    ])
      expect((await put(client, `/${parent}/a`)).status, parent).toBe(404);
    for (const path of ['/', '/..', '/%2e', '/%']) expect((await put(client, path)).status).toBe(400);
    expect((await put(client, '/a', 'x', { 'content-range': 'bytes 1-1/2' })).status).toBe(400);
    expect({ folder: listNames(folder), home: listNames(server.home) }).toEqual(before);
    expect((await put(client, '/trap')).json).toEqual({ name: 'trap (2)' });
    expect((await put(client, '/..%2F.bashrc')).json).toEqual({ name: '_._.bashrc' });
    expect(listNames(outside)).toEqual([]);
  });

  it('does not follow its folder out of the share', async () => {
    const [{ folder, client }, moved] = [await share({ 'in/': '' }), join(tempDir(), 'moved')];
    const { finish } = await halfSent(client, join(folder, 'in'), '/in/a');
    renameSync(join(folder, 'in'), moved);
    symlinkSync(moved, join(folder, 'in'));
    expect(await finish()).toBe(404);
    await until(() => listNames(moved).length === 0);
  });

  it('does not shadow the URL of an existing file, or take a path that the home links to', async () => {
    const { folder, client } = await share({ 'e\u0301.txt': 'mine', 'about.html': 'mine' });
    symlinkSync(join(folder, 'later.json'), join(server.home, 'later.json'));
    const names = [];
    for (const path of ['/%C3%A9.txt', '/about', '/later.json'])
      names.push((await put(client, path)).json.name);
    expect(names).toEqual(['é (2).txt', 'about (2)', 'later (2).json']);
  });

  it('raises one notification for a batch, which opens its folder', async () => {
    const [{ folder, client }, notices] = [await share({ 'in/': '' }, { name: 'Inbox' }), []];
    server.components.events.on('notice', (notice) => notice.title.includes('Inbox') && notices.push(notice));
    const { finish } = await halfSent(client, join(folder, 'in'), '/in/last');
    for (const name of ['a.txt', 'b.txt']) await put(client, `/in/${name}`);
    await finish();
    await until(() => notices.length > 0);
    expect(notices).toEqual([
      { title: '3 files were added to Inbox', body: 'a.txt and 2 more', folder: join(folder, 'in') },
    ]);
  });

  it.runIf(hasTools('curl'))('works with curl -T', async () => {
    const [{ folder, client }, from] = [
      await share(),
      createFolder({ 'my notes.bin': randomBytes(3e6), ca: server.stranger.ca }),
    ];
    const flags = [
      '-sS',
      '--noproxy',
      '*',
      '--cacert',
      join(from, 'ca'),
      '-H',
      '@-',
      '-T',
      join(from, 'my notes.bin'),
    ];
    const answer = await output('curl', [...flags, `${client.origin}/`], {
      input: `Authorization: Bearer ${server.token}`,
    });
    expect(JSON.parse(answer)).toEqual({ name: 'my notes.bin' });
    expect(readFileSync(join(folder, 'my notes.bin')).equals(readFileSync(join(from, 'my notes.bin')))).toBe(
      true,
    );
  });

  it('does not run under another name that a disk may give it', async () => {
    const aliases = {
      'evil.htmlx': 'EVIL~1.HTM',
      'a.ſvg': 'a.svg',
      'index.ht\u200cml': 'index.html',
      'b.j s': 'B~1.JS',
    };
    // Links stand in for Windows' short names and for macOS' folding.
    const { client } = await share(
      Object.fromEntries(Object.entries(aliases).map(([to, alias]) => [alias, { to }])),
    );
    for (const [name, alias] of Object.entries(aliases)) {
      expect((await put(client, encodeURI(`/${name}`), PAGE)).json).toEqual({ name });
      expect((await client.get(`/${alias}`)).headers['content-security-policy']).toMatch(/^sandbox/);
    }
    expect((await client.get('/')).text).not.toContain(PAGE);
  });

  it('is quarantined on macOS', () => {
    expect(quarantineArguments('/a', 255_000).join(' ')).toBe(
      '-s -w com.apple.quarantine 0081;ff;Porchlight; /a',
    );
  });
});

it('removes the temporary files that a kill -9 left, and nothing else', async () => {
  const [first, folder] = [await serve(), createFolder({ 'in/.porchlight-000000000000-other.part': '' })];
  const client = first.script.at((await first.share(folder, '--uploads')).url);
  await halfSent(client, join(folder, 'in'), '/in/a');
  await first.child.stop('SIGKILL');
  expect(listNames(join(folder, 'in')).map((name) => name[0])).toEqual(['.', '.']);
  await startService({ home: first.home });
  await until(() => listNames(join(folder, 'in')).join() === '.porchlight-000000000000-other.part');
});

it('never runs an upload, after any switch, restart, rename or other share', async () => {
  const first = await startService();
  const folder = createFolder({ 'site/mine.html': PAGE, 'site/alias.html': { to: 'page.html' } });
  const sender = first.script.at((await first.share(join(folder, 'site'), '--uploads', '--name', 'In')).url);
  const names = [
    'index.html',
    'index.htm',
    '404.html',
    'page.html',
    'a.xhtml',
    'a.xml',
    'a.js',
    'a.mjs',
    'a.css',
    'old.htm',
  ];
  for (const name of [...names, 'a.svg']) await put(sender, `/${name}`, PAGE);
  await put(sender, '/b.js.gz', gzipSync('run()'));
  await first.cli('share', 'remove', 'In');
  await first.stop();
  renameSync(join(folder, 'site/old.htm'), join(folder, 'index.html'));
  copyFileSync(join(folder, 'site/page.html'), join(folder, 'site/adopted.html'));

  const again = await startService({ home: first.home });
  const client = first.script.at((await again.share(folder, '--spa')).url);
  for (const path of [...names.slice(0, -1), 'alias.html']
    .map((name) => `/site/${name}`)
    .concat('/index.html')) {
    const { text, headers } = await client.get(path);
    expect(text, path).toEqual(PAGE);
    expect(headers['content-type'], path).toBe('text/plain; charset=utf-8');
  }
  expect((await client.get('/site/a.svg')).headers['content-security-policy']).toMatch(
    /^sandbox; default-src 'none'/,
  );
  const packed = await client.get('/site/b.js.gz', {
    headers: { ...SUBRESOURCE, 'accept-encoding': 'gzip' },
  });
  expect(packed.headers['content-type']).toBe('application/octet-stream');
  for (const path of ['/', '/site/', '/site/page', '/site/missing', '/deep/link'])
    expect((await client.get(path, { headers: NAVIGATION })).text).not.toContain(PAGE);
  for (const path of ['/site/mine.html', '/site/adopted.html'])
    expect((await client.get(path)).headers['content-type']).toBe('text/html; charset=utf-8');
});

it('does not run an uploaded page after it is edited in place', async () => {
  const { folder, client } = await share();
  await put(client, '/page.html', PAGE);
  appendFileSync(join(folder, 'page.html'), '<p>edited</p>');
  expect((await client.get('/page.html')).headers['content-type']).toBe('text/plain; charset=utf-8');
});

it('runs no page while the registry is damaged, and gives new pages a .txt extension', async () => {
  const [home, folder] = [await newHome(), createFolder({ 'index.html': PAGE })];
  writeFileSync(join(home, 'uploads.json'), '{');
  const damaged = await startService({ home });
  const { url, notes } = await damaged.share(folder, '--uploads');
  expect(notes).toMatchObject([{ code: 'damaged_file' }]);
  expect((await damaged.script.at(url).get('/')).text).not.toContain(PAGE);
  expect((await put(damaged.script.at(url), '/a.html')).json.name).toBe('a.html.txt');
});
