import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { beforeAll, describe, expect, it } from 'vitest';
import { startService } from '../support/service.js';
import { startApp } from '../support/upstream.js';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

let server, app, url, phone;

beforeAll(async () => {
  [server, app] = [await startService(), await startApp()];
  ({ url } = await server.share(app.port));
  phone = await server.pair();
});

/** Adds a route to the app, and returns its path. */
function route(handle) {
  const path = `/${randomBytes(4).toString('hex')}`;
  app.routes[path] = handle;
  return path;
}

describe('a WebSocket', () => {
  it("keeps its subprotocol and its bytes, without Porchlight's cookie", async () => {
    const { socket } = await phone
      .at(url)
      .webSocket('/socket?a=1', { protocols: ['vite-hmr'], headers: { origin: url } });
    const { req } = app.seen.at(-1);
    expect(socket.protocol).toBe('vite-hmr');
    expect(req.url).toBe('/socket?a=1');
    expect(req.headers.origin).toEqual(`http://localhost:${app.port}`);
    expect(req.headers.cookie).toBeUndefined();
    const message = randomBytes(3_000_000);
    socket.send(message);
    expect(sha256((await once(socket, 'message'))[0])).toBe(sha256(message));
  });

  it.each(['visitor', 'app'])('closes at both ends when the %s disconnects', async (who) => {
    const ends = { visitor: (await phone.at(url).webSocket('/socket')).socket, app: app.seen.at(-1).socket };
    const both = Promise.all(Object.values(ends).map((end) => once(end, 'close')));
    ends[who].terminate();
    expect((await both).map(([code]) => code)).toEqual([1006, 1006]);
  });
});

describe('a burst of cancellations on one HTTP/2 connection', () => {
  /** Cancels `count` requests, and returns a function that makes more. The first of those go in the same packet. */
  async function afterCancelling(count) {
    const session = phone.at(url).http2();
    const path = route((_, res) => res.end(Buffer.alloc(100_000)));
    const request = () => session.request({ ':path': path, cookie: phone.cookie });
    await once(session, 'remoteSettings');
    for (let i = 0; i < count; i++)
      request()
        .on('error', () => {})
        .close(8);
    return async () => (await buffer(request())).length;
  }

  it("fails none of a browser's 256 concurrent requests", async () => {
    const get = await afterCancelling(256);
    const sizes = await Promise.all(
      Array.from({ length: 256 }, async () => [await get(), await get(), await get()]),
    );
    expect(new Set(sizes.flat())).toEqual(new Set([100_000]));
  });

  it('does not end the connection of a client that then fills every stream', async () => {
    const get = await afterCancelling(500);
    const [first] = await Promise.allSettled(Array.from({ length: 600 }, get));
    expect(first.value).toBe(100_000);
    expect(await get()).toBe(100_000);
  });
});

it('answers pipelined requests whole, under back-pressure', async () => {
  const path = route((_, res) => res.end(Buffer.alloc(10_000_000)));
  const get = (more) => `GET ${path} HTTP/1.1\r\nHost: x\r\nCookie: ${phone.cookie}\r\n${more}\r\n`;
  expect((await phone.at(url).raw(get('') + get('') + get('Connection: close\r\n'))).length).toBeGreaterThan(
    30_000_000,
  );
});
