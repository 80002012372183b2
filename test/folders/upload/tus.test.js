import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  appendFileSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { DAY, manualClock } from '../../support/clock.js';
import { listNames } from '../../support/folders.js';
import { serve } from '../../support/instance.js';
import { startService } from '../../support/service.js';
import { tempDir, until } from '../../support/tools.js';
import {
  guestOf,
  patchHeaders,
  shareInbox,
  startLossyLink,
  TUS_PATH,
  tusRequests,
  uploadWithLibrary,
} from '../../support/uploads.js';

const PAGE = '<script>run()</script>';
const outcomeOf = ({ headers }) => `${headers['porchlight-result']} ${headers['porchlight-name']}`;
const offsetOf = async (tus, url) => Number((await tus.head(url)).headers['upload-offset']);
const read = (...path) => readFileSync(join(...path), 'utf8');

let server;
beforeAll(async () => {
  server = await startService();
});

describe.each(['h1', 'h2'])('tus over %s', (protocol) => {
  it('hides an upload until its last byte, and then stores it with its date and folders', async () => {
    const { folder, client } = await shareInbox(server);
    const tus = tusRequests(client.with({ protocol }));
    const created = await tus.create(6, {
      filename: 'é.txt',
      folder: 'trip/day 1',
      lastModified: 1_600_000_000_123,
    });
    expect(created).toMatchObject({ status: 201, headers: { 'tus-resumable': '1.0.0' } });
    expect(Date.parse(created.headers['upload-expires']) - Date.now()).toBeGreaterThan(0.99 * DAY);
    const url = created.headers.location;

    expect(await tus.patch(url, 0, 'abc')).toMatchObject({ status: 204, headers: { 'upload-offset': '3' } });
    expect((await tus.head(url)).headers).toMatchObject({
      'upload-offset': '3',
      'upload-length': '6',
      'cache-control': 'no-store',
      'upload-metadata': expect.stringContaining('filename '),
    });
    expect(listNames(folder)).toEqual([expect.stringMatching(/^\.porchlight-/)]);
    expect(await client.status(`/${listNames(folder)[0]}`)).toBe(404);

    expect(outcomeOf(await tus.patch(url, 3, 'def'))).toBe('added %C3%A9.txt');
    expect(listNames(folder)).toEqual(['trip']);
    expect(read(folder, 'trip/day 1/é.txt')).toBe('abcdef');
    const { mtimeMs, mode } = statSync(join(folder, 'trip/day 1/é.txt'));
    expect(Math.floor(mtimeMs)).toBe(1_600_000_000_123);
    expect(mode & 0o111).toBe(0);
    expect(outcomeOf(await tus.head(url)), 'for a client that lost the response').toBe('added %C3%A9.txt');
  });

  it('keeps what a silent request has sent, and lets a new request replace it', async () => {
    const { folder, client, tus } = await shareInbox(server);
    const url = (await tus.create(6, { filename: 'a' })).headers.location;
    const headers = { ...patchHeaders(0), 'content-length': 6 };
    const { request, response } = client.with({ protocol }).begin(url, { method: 'PATCH', headers });
    const ending = response.then(
      () => 'answered',
      () => 'aborted',
    );
    request.write('abcd');
    await until(async () => (await offsetOf(tus, url)) === 4);
    expect((await tus.patch(url, 2, 'XXXX')).status, 'at a wrong offset').toBe(409);
    expect((await tus.patch(url, 4, 'ef')).status).toBe(204);
    expect(await ending).toBe('aborted');
    expect(read(folder, 'a')).toBe('abcdef');
  });
});

describe('tus', () => {
  it('announces its version and extensions', async () => {
    const { client } = await shareInbox(server);
    expect(await client.get(TUS_PATH, { method: 'OPTIONS' })).toMatchObject({
      status: 204,
      headers: { 'tus-version': '1.0.0', 'tus-extension': 'creation,termination,expiration' },
    });
  });

  it.each([
    ['in one request', 3e6, {}],
    ['in pieces', 1e6, { chunkSize: 300_000 }],
    ['with POST in place of PATCH', 1000, { overridePatchMethod: true }],
    ['that is empty', 0, {}],
  ])('takes a file from tus-js-client %s', async (_, size, options) => {
    const [{ folder, client }, bytes] = [await shareInbox(server), randomBytes(size)];
    await uploadWithLibrary(client, bytes, { metadata: { filename: 'a.bin' }, ...options });
    expect(listNames(folder)).toEqual(['a.bin']);
    expect(readFileSync(join(folder, 'a.bin')).equals(bytes)).toBe(true);
  });

  it('lets tus-js-client continue after a reset, and after the last response is lost', async () => {
    const [{ folder, client, url }, bytes] = [await shareInbox(server), randomBytes(30e6)];
    const link = await startLossyLink(url);
    const cut = link.after(25e6, link.reset);
    let losses = 0;
    link.dropResponseIf = () => listNames(folder).includes('film') && losses++ === 0;
    const response = await uploadWithLibrary(client.at(link.origin), bytes, {
      metadata: { filename: 'film' },
    });
    await cut;
    expect(losses).toBeGreaterThan(0);
    expect(response.getHeader('porchlight-result')).toBe('added');
    expect(listNames(folder)).toEqual(['film']);
    expect(readFileSync(join(folder, 'film')).equals(bytes)).toBe(true);
    expect(link.sentBytes, 'less than a start from zero').toBeLessThan(55e6);
  });

  it.each([
    [412, { 'tus-resumable': '0.2.2' }],
    [400, { 'upload-length': '-1' }],
    [400, { 'upload-length': '1e3' }],
    [400, { 'upload-length': '9'.repeat(30) }],
    [400, { 'upload-metadata': '' }],
    [400, { 'upload-metadata': 'filename Li4=' }],
    [400, { 'upload-metadata': 'filename not*base64' }],
    [400, { 'upload-metadata': 'filename YQ==,filename Yg==' }],
    [400, { 'upload-metadata': 'filename YQ==,lastModified c29vbg==' }],
    [400, { 'upload-metadata': `filename ${'A'.repeat(9000)}` }],
    [507, { 'upload-length': '9'.repeat(15) }],
  ])('answers %i to a creation with %o, and creates nothing', async (status, headers) => {
    const { folder, tus } = await shareInbox(server);
    const response = await tus.create(1, { filename: 'a' }, headers);
    expect(response).toMatchObject({ status, headers: { 'tus-resumable': '1.0.0' } });
    expect(listNames(folder)).toEqual([]);
  });

  it('writes nothing from a PATCH with the wrong type, offset or length', async () => {
    const { client, tus } = await shareInbox(server);
    const url = await tus.begin(4, { filename: 'a' }, 'ab');
    expect((await tus.patch(url, 2, 'cd', { 'content-type': 'text/plain' })).status).toBe(415);
    expect((await tus.patch(url, 0, 'cd')).status).toBe(409);
    expect((await tus.patch(url, 9, 'cd')).status).toBe(409);
    expect((await tus.patch(url, 2, 'cde')).status).toBe(413);
    const { request, response } = client.begin(url, { method: 'PATCH', headers: patchHeaders(2) });
    request.write('cde');
    expect((await response).status, 'with no Content-Length').toBe(413);
    expect(await offsetOf(tus, url)).toBe(2);
  });

  it('cancels an unfinished upload, but never removes a finished one', async () => {
    const { folder, tus } = await shareInbox(server);
    const url = await tus.begin(4, { filename: 'a', folder: 'new' }, 'ab');
    expect((await tus.cancel(url)).status).toBe(204);
    expect(listNames(folder)).toEqual([]);
    expect((await tus.patch(url, 2, 'cd')).status).toBe(404);
    expect(await tus.cancel(url)).toMatchObject({
      status: 404,
      headers: { 'porchlight-result': 'cancelled' },
    });

    const finished = await tus.cancel(await tus.begin(2, { filename: 'b' }, 'ab'));
    expect(finished.status).toBe(409);
    expect(outcomeOf(finished)).toBe('added b');
    expect(listNames(folder)).toEqual(['b']);
  });

  it('tells the truth when a cancellation races with the last byte', async () => {
    const { folder, tus } = await shareInbox(server);
    for (let round = 0; round < 10; round++) {
      const url = await tus.begin(2, { filename: `${round}` }, 'a');
      const last = tus.patch(url, 1, 'b').catch(() => 'aborted');
      for (let delay = 0; delay < round % 4; delay++) await tus.head(url);
      const { status } = await tus.cancel(url);
      await last;
      expect(status).toBe(listNames(folder).includes(`${round}`) ? 409 : 204);
    }
  });

  it('finds an unfinished upload again by its key', async () => {
    const { tus } = await shareInbox(server);
    const url = await tus.begin(4, { filename: 'a', key: 'one' }, 'ab');
    expect((await tus.create(4, { filename: 'a', key: 'one' })).headers).toMatchObject({
      location: url,
      'upload-offset': '2',
    });
    expect((await tus.create(4, { filename: 'a', key: 'two' })).headers.location).not.toBe(url);
    const keyless = await tus.begin(4, { filename: 'a' }, 'ab');
    expect((await tus.create(4, { filename: 'a' })).headers.location).not.toBe(keyless);
  });

  it('stores a file once, under whichever number it got, and never replaces one', async () => {
    const { folder, tus } = await shareInbox(server, { 'image.jpg': 'mine', 'e\u0301.txt': 'same' });
    const bodies = Array.from({ length: 6 }, (_, i) => `new${i}`);
    const sendAll = async () => {
      const outcomes = [];
      for (const body of bodies) outcomes.push(outcomeOf(await tus.send(body, { filename: 'image.jpg' })));
      return outcomes;
    };
    expect(await sendAll()).toEqual(bodies.map((_, i) => `added image%20(${i + 2}).jpg`));
    expect(await sendAll()).toEqual(bodies.map((_, i) => `duplicate image%20(${i + 2}).jpg`));
    expect((await tus.send('same', { filename: 'é.txt' })).headers['porchlight-result']).toBe('duplicate');
    const atOnce = await Promise.all([1, 2, 3].map(() => tus.send('twin', { filename: 'twin' })));
    expect(atOnce.map(outcomeOf).sort()).toEqual(['added twin', 'duplicate twin', 'duplicate twin']);
    expect(read(folder, 'image.jpg')).toBe('mine');
    expect(listNames(folder)).toHaveLength(9);
  });

  it('compares every byte, and only with files that are served', async () => {
    const large = randomBytes(600_000);
    const outside = join(tempDir(), 'secret');
    const { tus } = await shareInbox(server, {
      large,
      hidden: 'guess',
      '.hidden': 'hidden\n',
      link: { to: outside },
    });
    writeFileSync(outside, 'guess');
    const almost = Buffer.concat([large.subarray(0, -1), Buffer.of(large.at(-1) ^ 1)]);
    expect(outcomeOf(await tus.send(almost, { filename: 'large' }))).toBe('added large%20(2)');
    for (const filename of ['hidden', 'link'])
      expect(outcomeOf(await tus.send('guess', { filename }))).toBe(`added ${filename}%20(2)`);
  });

  it('makes folders only inside the share, and only ones that are served', async () => {
    const outside = tempDir();
    const { folder, tus } = await shareInbox(server, {
      ...{ out: { to: outside }, own: { to: server.home }, known: { to: '.well-known' }, '.well-known/': '' },
      ...{ file: '', dangling: { to: join(outside, 'new') }, '.hidden': 'listed\n' },
    });
    const before = listNames(folder);
    const refused = [
      '..',
      'a/../..',
      '.git',
      'a/.ssh',
      '.well-known',
      'known',
      'out/a',
      'own',
      'file',
      'dangling',
    ];
    for (const path of [...refused, 'lost+found', 'a\0b', 'listed'])
      expect((await tus.send('x', { filename: 'a', folder: path })).status, path).toBe(404);
    expect((await tus.send('x', { filename: 'a', folder: 'a/'.repeat(33) })).status).toBe(400);
    await until(() => listNames(folder).length === before.length);
    expect(listNames(folder)).toEqual(before);
    expect(listNames(outside)).toEqual([]);
    expect(listNames(join(folder, '.well-known'))).toEqual([]);

    await tus.send('x', { filename: '../up', folder: '/C:\\x//nul/' });
    expect(listNames(join(folder, 'C__x/_nul'))).toEqual(['_._up']);
  });

  it('does not follow its folder out of the share, or write through a link put in its place', async () => {
    const [{ folder, tus }, outside] = [await shareInbox(server, { 'in/': '' }), tempDir()];
    const moved = await tus.begin(4, { filename: 'a', folder: 'in' }, 'ab');
    renameSync(join(folder, 'in'), join(outside, 'in'));
    symlinkSync(join(outside, 'in'), join(folder, 'in'));
    expect((await tus.patch(moved, 2, 'cd')).status).toBe(404);
    expect(listNames(join(outside, 'in'))).not.toContain('a');

    const swapped = await tus.begin(4, { filename: 'b' }, 'ab');
    const part = join(folder, listNames(folder)[0]);
    writeFileSync(join(outside, 'victim'), 'ab');
    rmSync(part);
    symlinkSync(join(outside, 'victim'), part);
    expect((await tus.patch(swapped, 2, 'cd')).status).toBe(404);
    expect(read(outside, 'victim')).toBe('ab');
  });

  it('never runs an upload, whatever it is renamed to, and leaves the pages of the owner alone', async () => {
    const { folder, client, tus } = await shareInbox(server, { 'mine.html': PAGE });
    utimesSync(join(folder, 'mine.html'), 1e9, 1e9);
    await tus.send(PAGE, { filename: 'index.html', folder: 'site', lastModified: 1e12 });
    await tus.send(PAGE, { filename: 'notes.txt', lastModified: 1e12 });
    await client.get('/photo.jpg', { method: 'PUT', body: PAGE });
    renameSync(join(folder, 'notes.txt'), join(folder, 'notes.html'));
    renameSync(join(folder, 'photo.jpg'), join(folder, 'site/photo.html'));
    for (const path of ['/site/index.html', '/notes.html', '/site/photo.html'])
      expect((await client.get(path)).headers['content-type'], path).toBe('text/plain; charset=utf-8');
    expect((await client.get('/mine.html')).headers['content-type']).toBe('text/html; charset=utf-8');
  });
});

describe('an unfinished upload', () => {
  it('belongs to the device that began it, and to its share', async () => {
    const [inbox, other] = [await shareInbox(server), await shareInbox(server)];
    const url = await inbox.tus.begin(4, { filename: 'a', key: 'k' }, 'ab');
    const phone = tusRequests((await server.pair()).at(inbox.url));
    for (const tus of [phone, other.tus]) {
      expect((await tus.head(url)).status).toBe(404);
      expect((await tus.patch(url, 2, 'cd')).status).toBe(404);
      expect((await tus.cancel(url)).status).toBe(404);
      expect((await tus.create(4, { filename: 'a', key: 'k' })).headers.location).not.toBe(url);
    }
    expect(await offsetOf(inbox.tus, url)).toBe(2);
  });

  it('is not created for a guest who may only look, or where uploads are off', async () => {
    const [inbox, closed] = [await shareInbox(server), await shareInbox(server, {}, { uploads: false })];
    expect((await tusRequests(await guestOf(server, inbox)).create(1, { filename: 'a' })).status).toBe(403);
    expect((await closed.tus.create(1, { filename: 'a' })).status).toBe(405);
    expect([...listNames(inbox.folder), ...listNames(closed.folder)]).toEqual([]);
  });

  it.each([
    ['its device is revoked', () => server.cli('devices', 'revoke', '--all')],
    ['uploads are switched off', (name) => server.call('share.set', { name, uploads: false })],
    ['the share is removed', (name) => server.call('share.remove', { name })],
  ])('is removed when %s', async (_, change) => {
    const { folder, name, url } = await shareInbox(server);
    await tusRequests((await server.pair()).at(url)).begin(4, { filename: 'a' }, 'ab');
    expect(listNames(folder)).toHaveLength(1);
    await change(name);
    await until(() => listNames(folder).length === 0);
  });

  it('can be resumed for 24 hours, across a restart, and is then removed', async () => {
    const clock = manualClock();
    const first = await startService({ now: clock.now });
    const { folder, tus } = await shareInbox(first);
    const [resumed, abandoned] = [
      await tus.begin(4, { filename: 'a' }, 'ab'),
      await tus.begin(4, { filename: 'b' }, 'ab'),
    ];
    clock.advance(DAY - 1000);
    await first.restart();
    expect(outcomeOf(await tus.patch(resumed, 2, 'cd'))).toBe('added a');
    clock.advance(1000);
    expect((await tus.head(abandoned)).status).toBe(404);
    await until(() => listNames(folder).join() === 'a');
    await until(() => listNames(join(first.home, 'uploads/unfinished')).length === 0);
  });

  it('survives a kill -9, and is published by HEAD if all of it had arrived', async () => {
    const [first, folder] = [await serve(), tempDir()];
    const tus = tusRequests(first.script.at((await first.share(folder, '--uploads')).url));
    const url = await tus.begin(4, { filename: 'a' }, 'ab');
    await first.child.stop('SIGKILL');
    appendFileSync(join(folder, listNames(folder)[0]), 'cd');
    await startService({ home: first.home });
    expect(
      outcomeOf(
        await until(async () => {
          const response = await tus.head(url);
          return response.status !== 423 && response;
        }),
      ),
    ).toBe('added a');
    expect(read(folder, 'a')).toBe('abcd');
  });

  it("counts against a guest's budget, and not against the owner's", async () => {
    const inbox = await shareInbox(server);
    const guest = await guestOf(server, inbox, '--uploads');
    const session = guest.http2();
    const create = async () => {
      const headers = { 'tus-resumable': '1.0.0', 'upload-length': 1, 'upload-metadata': 'filename YQ==' };
      const request = session.request({
        ':method': 'POST',
        ':path': TUS_PATH,
        ...guest.defaults.headers,
        ...headers,
      });
      return (await once(request.end().resume(), 'response'))[0];
    };
    const created = [];
    for (let round = 0; round < 8; round++)
      created.push(...(await Promise.all(Array.from({ length: 32 }, create))));
    expect(await create()).toMatchObject({ ':status': 503, 'retry-after': '5' });
    expect(listNames(inbox.folder)).toHaveLength(256);
    expect((await inbox.tus.create(1, { filename: 'a' })).status).toBe(201);
    await tusRequests(guest).cancel(created[0].location);
    expect((await create())[':status']).toBe(201);
  });
});
