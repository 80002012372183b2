import { createCipheriv, createHash } from 'node:crypto';
import { Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextIteration } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { expect, it } from 'vitest';
import { createAppSite } from '../../src/proxy/index.ts';
import { parseTarget, ShareContext } from '../../src/store/index.ts';
import { generateCertificate } from '../../src/tls/index.ts';
import { BROWSER_HEADERS } from '../support/browser-requests.js';
import { startService } from '../support/service.js';
import { defer } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const BYTES = 3 * 2 ** 20;
const READERS = 24;
/** More than the buffers of two loopback connections hold. */
const MAX_IN_KERNEL = 96 * 2 ** 20;

/** Pseudo-random, so a misplaced block always changes the digest. */
const bodyOf = (seed) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(BYTES));

it('gives each of many slow readers its own bytes, while others come and go', async () => {
  const routes = {};
  const digests = Array.from({ length: READERS }, (_, i) => {
    const body = bodyOf(i);
    // Every third is chunked, and every fourth goes through a transform that may retain its input.
    const headers = {
      'content-type': i % 4 ? 'video/mp4' : 'application/wasm',
      ...(i % 3 && { 'content-length': BYTES }),
    };
    routes[`/${i}`] = (_, res) => res.writeHead(200, headers).end(body);
    return createHash('sha256').update(body).digest('hex');
  });
  const [server, app] = [await startService(), await startApp({ routes })];
  const phone = (await server.pair()).at((await server.share(app.port)).url);

  async function read(i, { leaveAfter = Infinity } = {}) {
    const headers = { ...BROWSER_HEADERS.fetch, 'accept-encoding': 'gzip' };
    const response = await phone.with({ protocol: i % 8 < 4 ? 'h1' : 'h2' }).open(`/${i}`, { headers });
    const stream = response.headers['content-encoding']
      ? response.stream.pipe(createGunzip())
      : response.stream;
    const hash = createHash('sha256');
    let chunks = 0;
    for await (const chunk of stream) {
      hash.update(chunk);
      if (++chunks > leaveAfter) break;
      // Each reader yields a different number of times, so they fall behind at different rates.
      for (let n = 0; n < i % 5; n++) await nextIteration();
    }
    return hash.digest('hex');
  }

  const leaving = (async () => {
    for (let round = 0; round < 20; round++) await read([1, 2, 5, 7][round % 4], { leaveAfter: round });
  })();
  expect(await Promise.all(digests.map((_, i) => read(i)))).toEqual(digests);
  await leaving;
});

it.each([
  ['http', 'h1'],
  ['http', 'h2'],
  ['https', 'h1'],
])(
  'reads a chunked body from an %s app no faster than a client takes it over %s',
  async (scheme, protocol) => {
    const chunk = Buffer.alloc(16 * 1024);
    let sent = 0;
    const sendEndlessly = (_, res) => {
      // Many at once, so that the app stays ahead although it shares this event loop.
      for (let i = 0; i < 64; i++, sent += chunk.length) res.write(chunk);
      res.once('drain', () => sendEndlessly(_, res));
    };
    const tls = scheme === 'https' ? await generateCertificate() : undefined;
    const [server, app] = [
      await startService(),
      await startApp({ routes: { '/endless': sendEndlessly }, tls }),
    ];
    const { url } = await server.share(`${scheme}://localhost:${app.port}`);
    let received = 0;
    for await (const { length } of (await server.script.at(url).with({ protocol }).open('/endless')).stream) {
      received += length;
      if (received > 48 * 2 ** 20 || sent - received > MAX_IN_KERNEL) break;
    }
    expect(sent - received).toBeLessThan(MAX_IN_KERNEL);
  },
);

it('does not reuse a buffer that a transform has retained', async () => {
  const body = bodyOf(0);
  const app = await startApp({ routes: { '/': (_, res) => res.end(body) } });
  const share = { id: 'any', name: 'any', with: [], raw: true, ownPorts: [] };
  const site = await createAppSite({
    context: new ShareContext(share),
    target: parseTarget(String(app.port)),
  });
  defer(() => site.close());
  const kept = [];
  const retaining = new Transform({
    transform: (chunk, _, done) => done(void kept.push(chunk)),
    flush: (done) => done(null, Buffer.concat(kept)),
  });
  const serveWithTransform = (exchange) => {
    exchange.addResponseFilter(() => [retaining]);
    site.serve(exchange);
  };
  const server = await startService();
  const { port } = await server.components.server.listeners.listen(
    { shareId: share.id, serve: serveWithTransform },
    0,
  );
  const { stream } = await server.script.at(`https://127.0.0.1:${port}`).open('/');
  expect((await buffer(stream)).equals(body)).toBe(true);
});
