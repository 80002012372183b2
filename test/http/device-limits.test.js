import { once } from 'node:events';
import { setImmediate as nextIteration } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { BROWSER_HEADERS } from '../support/browser-requests.js';
import { closed } from '../support/http.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

/** A share whose site is `serve`, with one of the owner's devices and a way to invite guests. */
async function setUp(serve) {
  const [server, app] = [await startService(), await startApp()];
  const share = await server.share(app.port);
  const site = serve && { shareId: share.id, serve };
  const url = site
    ? `https://127.0.0.1:${(await server.components.server.listeners.listen(site, 0)).port}`
    : share.url;
  const link = await server.cli('guest', 'add', share.name);
  return { app, owner: server.script.at(url), newGuest: async () => (await server.join(link)).at(url) };
}

/** Sends requests on one HTTP/2 connection that lets no response body through. */
function sendUnread(client, count, headers = {}) {
  const session = client.http2({ settings: { initialWindowSize: 0 } });
  const responses = [];
  for (let i = 0; i < count; i++) {
    const stream = session.request({ ':path': '/', ...client.defaults.headers, ...headers });
    stream.on('error', () => {}).on('response', (head) => responses.push(head));
  }
  return { session, responses };
}

const countOf = (responses, status) => responses.filter((head) => head[':status'] === status).length;

describe('open requests', () => {
  it('are refused with 503 beyond the limits for a guest and for all guests, while the owner is served', async () => {
    let held = 0;
    const { owner, newGuest } = await setUp((exchange) =>
      exchange.url === '/' ? held++ : exchange.send(200, {}),
    );
    const [first, second, third] = [await newGuest(), await newGuest(), await newGuest()];
    const { session } = sendUnread(first, 512);
    await until(() => held === 512);
    expect(await first.get('/')).toMatchObject({
      status: 503,
      headers: { 'retry-after': '2' },
      json: { code: 'busy' },
    });
    expect(await second.status('/quick')).toBe(200);
    sendUnread(second, 512);
    await until(() => held === 1024);
    expect(await third.status('/')).toBe(503);
    expect(held).toBe(1024);
    expect(await owner.status('/quick')).toBe(200);
    session.destroy();
    await until(async () => (await first.status('/quick')) === 200);
  });

  /** Signs a connection in, then sends requests ahead on it that are all stuck behind one with no response. */
  async function pipeline(guest, count) {
    const request = (path) =>
      `GET ${path} HTTP/1.1\r\nHost: x\r\nCookie: ${guest.defaults.headers.cookie}\r\n\r\n`;
    const socket = await guest.tls();
    socket.write(request('/quick'));
    await once(socket, 'data');
    socket.resume().write(request('/') + 'GET / HTTP/1.1\r\nHost: x\r\n\r\n'.repeat(count - 1));
    return socket;
  }

  it.each([
    ['over 512 pipelined requests on one connection', [520]],
    ['over 2,048 refusals unread on several', [500, 500, 500, 500, 100]],
  ])('close a connection of a device that has %s', async (_, counts) => {
    const { owner, newGuest } = await setUp((exchange) => exchange.url === '/' || exchange.send(200, {}));
    const guest = await newGuest();
    const sockets = [];
    for (const count of counts) sockets.push(await pipeline(guest, count));
    await Promise.race(sockets.map(closed));
    expect(await owner.status('/quick')).toBe(200);
  });
});

it("refuses a guest's pages and leaves its styles unadapted beyond its budget, and still rewrites the owner's", async () => {
  const { app, owner, newGuest } = await setUp();
  const css = `a { background: url(http://localhost:${app.port}/a.png) }`;
  const guest = await newGuest();
  app.routes['/'] = (_, res) => res.setHeader('content-type', 'text/html').write('<p>page');
  app.routes['/style'] = (_, res) => res.writeHead(200, { 'content-type': 'text/css', etag: '"1"' }).end(css);
  app.routes['/whole'] = (_, res) => res.setHeader('content-type', 'text/html').end('<p>page');
  const { responses } = sendUnread(guest, 110, BROWSER_HEADERS.page);
  await until(() => responses.length === 110);
  expect(countOf(responses, 200)).toBe(96);
  expect(countOf(responses, 503)).toBe(14);
  expect(await guest.get('/style', { headers: BROWSER_HEADERS.style })).toMatchObject({
    text: css,
    headers: { etag: '"1"', 'cache-control': 'no-store' },
  });
  expect((await owner.get('/whole', { headers: BROWSER_HEADERS.page })).text).toContain('data-porchlight');
});

it("sends a guest's styles uncompressed beyond its budget, and still compresses the owner's", async () => {
  const { app, owner, newGuest } = await setUp();
  app.routes['/'] = (_, res) => res.writeHead(200, { 'content-type': 'text/css' }).flushHeaders();
  const headers = { ...BROWSER_HEADERS.fetch, 'accept-encoding': 'br' };
  const { responses } = sendUnread(await newGuest(), 40, headers);
  await until(() => responses.length === 40);
  expect(countOf(responses, 200)).toBe(40);
  expect(responses.filter((head) => head['content-encoding'])).toHaveLength(31);
  expect((await owner.open('/', { headers })).headers['content-encoding']).toBe('br');
});

it('refuses further request bodies on an HTTP/2 connection with an enlarged window', async () => {
  let held = 0;
  const { owner } = await setUp((exchange) => {
    held++;
    exchange.enlargeReceiveWindow();
  });
  const session = owner.http2();
  const upload = () =>
    session.request({ ':method': 'PUT', ':path': '/', ...owner.defaults.headers }).on('error', () => {});
  for (let i = 0; i < 80; i++) upload();
  await until(() => held === 80);
  const refused = upload();
  await closed(refused);
  // Node 20's client spins forever if its session is destroyed in the tick that closed this stream.
  await nextIteration();
  expect(refused.rstCode).toBe(7);
  expect(held).toBe(80);
});

describe.each(['h1', 'h2'])('an exchange over %s', (protocol) => {
  it('records its status and the bytes of its body, and aborts its signal when it ends', async () => {
    let seen;
    const { owner } = await setUp((exchange) => {
      seen = { exchange, signal: exchange.signal, statusBefore: exchange.status };
      exchange.writeHead(201, []);
      exchange.out.write('café');
      exchange.end(Buffer.alloc(10));
    });
    await owner.with({ protocol }).get('/');
    await until(() => seen.signal.aborted);
    expect(seen.statusBefore).toBe(0);
    expect(seen.exchange.status).toBe(201);
    expect(seen.exchange.bytesSent).toBe(15);
  });
});
