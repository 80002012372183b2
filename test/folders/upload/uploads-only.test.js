import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { listNames, NAVIGATION } from '../../support/folders.js';
import { startService } from '../../support/service.js';
import { tempDir } from '../../support/tools.js';
import { guestOf, shareInbox, tusRequests } from '../../support/uploads.js';

const VARYING_HEADERS = ['date', 'upload-expires', 'content-security-policy', 'set-cookie'];

/** All that a client can see of a response, without what differs between any two. */
function observable({ status, headers, text }) {
  const kept = Object.entries(headers).filter(([name]) => !VARYING_HEADERS.includes(name));
  return JSON.stringify({ status, headers: kept, text }).replace(/nonce=\\"[^"]+"|[\da-f]{32}|Inbox \d/g, '');
}

describe('an upload-only guest', () => {
  let server, full, empty;

  beforeAll(async () => {
    server = await startService();
    const files = {
      ...{ 'secret.jpg': 'same', 'index.html': 'secret', '404.html': 'secret', 'about.html': 'secret' },
      ...{ 'in/secret.jpg': 'other', out: { to: tempDir() } },
    };
    full = await shareInbox(server, files, { name: 'Inbox 1', spa: true });
    empty = await shareInbox(server, {}, { name: 'Inbox 2' });
    for (const inbox of [full, empty]) inbox.guest = await guestOf(server, inbox, '--uploads-only');
  });

  async function expectSameInBoth(send) {
    const response = await send(full.guest);
    expect(observable(response)).toBe(observable(await send(empty.guest)));
    return response;
  }

  it('gets the uploader and its script, with nothing of the folder', async () => {
    const { status, text } = await expectSameInBoth((guest) => guest.get('/', { headers: NAVIGATION }));
    expect(status).toBe(200);
    expect(text).toContain('type="file"');
    expect(await full.guest.status('/.porchlight/upload.js')).toBe(200);
  });

  it.each([
    ...[
      '/secret.jpg',
      '/secret.jpg?thumbnail',
      '/secret.jpg?preview',
      '/secret.jpg?download',
      '/about',
      '/missing',
    ],
    ...['/in', '/in/', '/in/.room', '/.room', '/?zip', '/?list', '/?q=secret', '/index.html'],
  ])('is refused %s, whether or not it exists', async (path) => {
    for (const options of [
      {},
      { method: 'HEAD' },
      { method: 'POST', body: 'name=secret.jpg' },
      { headers: NAVIGATION },
    ])
      expect((await expectSameInBoth((guest) => guest.get(path, options))).status).toBe(403);
  });

  it('is refused the listing as JSON', async () => {
    expect(await full.guest.status('/', { headers: { accept: 'application/json' } })).toBe(403);
  });

  it.each([
    ['the same name and bytes', 'same', { filename: 'secret.jpg' }, 'secret.jpg'],
    ['a name that is taken', 'new', { filename: 'secret.jpg' }, 'secret (2).jpg'],
    ['the name of a folder', 'new', { filename: 'out' }, 'out (2)'],
    ['a folder that exists', 'new', { filename: 'secret.jpg', folder: 'in' }, 'in/secret (2).jpg'],
    ['a folder named as a file is', 'new', { filename: 'a', folder: 'about.html' }, 'about.html (2)/a'],
  ])('cannot tell from tus that it sent %s', async (_, body, metadata, storedAs) => {
    const { headers } = await expectSameInBoth((guest) => tusRequests(guest).send(body, metadata));
    expect(headers).toMatchObject({ 'porchlight-result': 'added', 'porchlight-name': metadata.filename });
    expect(readFileSync(join(full.folder, storedAs), 'utf8')).toBe(body);
  });

  it.each(['/index.html', '/in/a', '/missing/a', '/404.html/a'])(
    'cannot tell from a PUT to %s what is there',
    async (path) => {
      const { status } = await expectSameInBoth((guest) => guest.get(path, { method: 'PUT', body: 'put' }));
      expect(status).toBe(201);
      expect(listNames(join(full.folder, 'out'))).toEqual([]);
    },
  );

  it('gets nothing while uploads are off', async () => {
    await server.call('share.set', { name: full.name, uploads: false });
    for (const path of ['/', '/secret.jpg'])
      expect([401, 403], path).toContain(await full.guest.status(path));
  });
});
