import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import {
  createFolder,
  createManyFiles,
  NAVIGATION,
  openFilesUnder,
  reportedProblems,
} from '../support/folders.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';

describe.runIf(process.platform === 'linux')("a guest's budget", () => {
  let server, share, folder, owner;

  beforeAll(async () => {
    folder = createFolder({ 'large/film': '', 'small.txt': 'small', 'names/': '' });
    truncateSync(join(folder, 'large/film'), 2 ** 28);
    createManyFiles(join(folder, 'names'), 500, (i) => `${i} ${'x'.repeat(200)}`);
    server = await startService();
    share = await server.addShare({ target: folder });
    owner = server.script.at(share.url);
  });

  async function newGuest() {
    return (await server.join(await server.cli('guest', 'add', share.name))).at(share.url);
  }

  /** Opens `count` responses on one connection and reads none. Returns the session and the responses' heads. */
  async function openUnread(client, path, count, headers) {
    const session = client.http2({ settings: { initialWindowSize: 0 } });
    const heads = Array.from({ length: count }, async () => {
      const stream = session.request({ ':path': path, ...client.defaults.headers, ...headers });
      return (
        await once(
          stream.on('error', () => {}),
          'response',
        )
      )[0];
    });
    return { session, heads: await Promise.all(heads) };
  }

  const countOf = (heads, status) => heads.filter((head) => head[':status'] === status).length;

  it.each([
    { what: 'zips', path: '/large/?zip', limit: 4 },
    { what: 'downloads', path: '/large/film', limit: 256 },
    { what: 'whole listings', path: '/names/', limit: 32 },
    { what: 'pages of a listing', path: '/names/', limit: 32, headers: NAVIGATION },
    { what: 'deep pages', path: '/names/?page=999', limit: 1 },
  ])(
    'allows $limit unread $what, refuses more, and returns when they close',
    async ({ path, limit, headers }) => {
      const guest = await newGuest();
      const { session, heads } = await openUnread(guest, path, limit + 3, headers);
      expect(countOf(heads, 200)).toBe(limit);
      expect(countOf(heads, 503)).toBe(3);
      expect(heads.find((head) => head[':status'] === 503)['retry-after']).toBe('2');
      // A refused download closes its file just after the response.
      await until(() => openFilesUnder(folder) <= limit);
      expect((await guest.get('/small.txt')).text).toBe('small');

      const isAllowed = async (client) => {
        const { status, stream } = await client.open(path, { headers });
        stream.destroy();
        return status === 200;
      };
      expect(await isAllowed(owner)).toBe(true);
      session.destroy();
      await until(() => isAllowed(guest));
      await until(() => openFilesUnder(folder) === 0);
      expect(await reportedProblems(server, share)).toEqual([]);
    },
  );

  it('is shared by all guests, and leaves room for the owner', async () => {
    const statuses = [];
    for (let i = 0; i < 5; i++)
      statuses.push(...(await openUnread(await newGuest(), '/large/?zip', 4)).heads);
    expect(countOf(statuses, 200)).toBe(16);
    expect((await owner.open('/large/?zip')).status).toBe(200);
  });
});
