import { createCipheriv, createHash } from 'node:crypto';
import { Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { expect, it } from 'vitest';
import { createAppSite } from '../../src/proxy/index.ts';
import { parseTarget } from '../../src/store/index.ts';
import { BROWSER_HEADERS } from '../support/browser-requests.js';
import { serve } from '../support/instance.js';
import { startService } from '../support/service.js';
import { defer } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const BYTES = 8 * 2 ** 20;
const READERS = 24;

/** No two stretches are alike, within one body or between two. */
const bodyOf = (seed) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(BYTES));

it('gives each of many slow readers its own bytes, while others come and go', async () => {
  const routes = {};
  const sums = Array.from({ length: READERS }, (_, i) => {
    const body = bodyOf(i);
    // Every third is chunked, and every fourth goes through a step that may keep what it is given.
    const headers = {
      'content-type': i % 4 ? 'video/mp4' : 'application/wasm',
      ...(i % 3 && { 'content-length': BYTES }),
    };
    routes[`/${i}`] = (_, res) => res.writeHead(200, headers).end(body);
    return createHash('sha256').update(body).digest('hex');
  });
  const [server, app] = [await serve(), await startApp({ routes })];
  const phone = (await server.pair()).at((await server.share(app.port)).url);

  async function read(i, { leaveAfter = Infinity } = {}) {
    const headers = { ...BROWSER_HEADERS.fetch, 'accept-encoding': 'gzip' };
    const answer = await phone.with({ protocol: i % 8 < 4 ? 'h1' : 'h2' }).open(`/${i}`, { headers });
    const stream = answer.headers['content-encoding'] ? answer.stream.pipe(createGunzip()) : answer.stream;
    const hash = createHash('sha256');
    let chunks = 0;
    for await (const chunk of stream) {
      hash.update(chunk);
      if (++chunks > leaveAfter) break;
      if (chunks % (8 + i) === 0) await sleep(i);
    }
    return hash.digest('hex');
  }

  const leaving = (async () => {
    for (let round = 0; round < 20; round++) await read([1, 2, 5, 7][round % 4], { leaveAfter: round });
  })();
  expect(await Promise.all(sums.map((_, i) => read(i)))).toEqual(sums);
  await leaving;
});

it('leaves a step the bytes that it has kept', async () => {
  const body = bodyOf(0);
  const app = await startApp({ routes: { '/': (_, res) => res.end(body) } });
  const share = { id: 'any', name: 'any', with: [], raw: true };
  const site = await createAppSite({ share, target: parseTarget(String(app.port)), ownPorts: () => [] });
  defer(() => site.close());
  const kept = [];
  const keeping = new Transform({
    transform: (chunk, _, done) => done(void kept.push(chunk)),
    flush: (done) => done(null, Buffer.concat(kept)),
  });
  const throughIt = (exchange) => {
    exchange.filter(() => [keeping]);
    site.serve(exchange);
  };
  const server = await startService();
  const { port } = await server.components.server.listeners.listen(
    { shareId: share.id, serve: throughIt },
    0,
  );
  const { stream } = await server.script.at(`https://127.0.0.1:${port}`).open('/');
  expect((await buffer(stream)).equals(body)).toBe(true);
});
