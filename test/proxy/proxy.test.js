import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import { beforeAll, describe, expect, it } from 'vitest';
import { bearer, closed, COOKIE } from '../support/http.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

/** Linux itself may hold 36 MiB for a connection, and a proxied body crosses two. */
const MAX_IN_FLIGHT = 128 * 2 ** 20;

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

let server, app, url, preservedUrl, phone;

beforeAll(async () => {
  [server, app] = [await startService(), await startApp()];
  ({ url } = await server.share(app.port));
  ({ url: preservedUrl } = await server.share(app.port, '--preserve-host'));
  phone = await server.pair();
});

/** Adds a route to the app, and returns its path. */
function route(handle) {
  const path = `/${randomBytes(4).toString('hex')}`;
  app.routes[path] = handle;
  return path;
}

/** Waits until a counter has stayed the same for several polls, and returns it. */
function settled(read) {
  const values = [];
  return until(() => {
    const value = read();
    values.push(value);
    return (value === values.at(-8) || value >= MAX_IN_FLIGHT) && value;
  });
}

describe.each(['h1', 'h2'])('an app over %s', (protocol) => {
  const client = (at = url) => phone.at(at).with({ protocol });

  it.each(['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND'])(
    'gets %s with a framed body, declared or not',
    async (method) => {
      const body = 'GET /smuggled HTTP/1.1\r\nHost: x\r\n\r\n';
      expect((await client().get('/echo', { method, body })).json).toMatchObject({ method, body });
      const { request, response } = client().begin('/echo', {
        method,
        headers: protocol === 'h1' ? { 'transfer-encoding': 'chunked' } : {},
      });
      request.write(body);
      request.end();
      expect(JSON.parse(await text((await response).stream))).toMatchObject({ method, body });
      expect(app.seen.map(({ req }) => req.url)).not.toContain('/smuggled');
    },
  );

  it.each([
    '/a/../b/./c',
    '//double//slash',
    '/%2e%2E/%zz%00?a=%&b=[1]|^`{}',
    '/x?',
    '/\\x;y=1',
    '/api/health',
  ])('gets the path %s as it was sent', async (path) => {
    expect((await client().get(path)).json.url).toBe(path);
  });

  it('sees a local visitor, and no credential or forwarding header', async () => {
    const claimed = [
      'X-Forwarded-For',
      'x_forwarded_host',
      'x.forwarded.proto',
      'Forwarded',
      'X-Real-IP',
      'x-porchlight_token',
    ];
    const headers = {
      ...Object.fromEntries(claimed.map((name) => [name, 'claimed'])),
      ...bearer(server.token),
      cookie: [`a=1; ${phone.cookie}`, 'b=2'],
      origin: url,
      referer: `${url}/page?q=1`,
      'x-porchlight-token': server.token,
    };
    const local = `http://localhost:${app.port}`;
    const common = { connection: 'keep-alive', cookie: 'a=1; b=2' };
    expect((await client().get('/echo', { headers })).json.headers).toEqual({
      ...common,
      host: `localhost:${app.port}`,
      origin: local,
      referer: `${local}/page?q=1`,
    });

    const { host } = new URL(preservedUrl);
    expect(
      (await client(preservedUrl).get('/echo', { headers: { ...headers, origin: preservedUrl } })).json
        .headers,
    ).toEqual({
      ...common,
      host,
      origin: preservedUrl,
      referer: headers.referer,
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-host': host,
      'x-forwarded-proto': 'https',
    });
  });

  it("has its cookies passed on separately, without a local Domain or Porchlight's name, and no header added", async () => {
    const cookies = [
      'a=1; Domain=localhost; Path=/',
      'b=2; Expires=Wed, 01 Jan 2031 00:00:00 GMT',
      `${COOKIE}=theirs; Secure; Path=/`,
    ];
    const theirs = {
      'set-cookie': cookies,
      etag: ['"1"', '"2"'],
      'keep-alive': 'timeout=5',
      'strict-transport-security': 'max-age=1',
    };
    const { headers } = await client().get(route((_, res) => res.writeHead(200, theirs).end()));
    expect(headers['set-cookie']).toEqual(['a=1; Path=/', cookies[1]]);
    expect(
      Object.keys(headers)
        .filter((name) => !/^(:status|connection|transfer-encoding)$/.test(name))
        .sort(),
    ).toEqual(['date', 'etag', 'set-cookie']);
  });

  it('has a redirect rewritten only when it names the app', async () => {
    const redirect = async (location) =>
      (await client().get(route((_, res) => res.writeHead(302, { location }).end()))).headers.location;
    for (const host of ['localhost', '127.0.0.1', '[::1]', '0.0.0.0'])
      expect(await redirect(`http://${host}:${app.port}/a?b#c`)).toBe(`${url}/a?b#c`);
    for (const other of [
      '/a',
      'http://localhost:1/',
      `http://localhost:${app.port}@example.org/`,
      `http://example.org:${app.port}/`,
    ]) {
      expect(await redirect(other)).toBe(other);
    }
  });

  it.each([
    ['HEAD', 200, { 'content-length': '5' }, ''],
    ['GET', 204, {}, ''],
    ['GET', 304, { etag: '"1"' }, ''],
    ['GET', 304, { 'content-length': '5' }, ''],
    ['GET', 206, { 'content-range': 'bytes 0-4/9' }, 'hello'],
    ['GET', 401, { 'www-authenticate': 'Basic' }, 'hello'],
  ])('responds to %s with %i and %j', async (method, status, headers, text) => {
    const path = route((_, res) => res.writeHead(status, headers).end('hello'));
    for (let i = 0; i < 2; i++)
      expect(await client().get(path, { method })).toMatchObject({ status, headers, text });
  });

  it.each([
    [
      'padded values',
      '200 OK\r\nContent-Length: 2 \r\nSet-Cookie: a=b; \r\n\r\nok',
      { text: 'ok', headers: { 'set-cookie': ['a=b;'] } },
    ],
    [
      'a UTF-8 file name',
      '200 OK\r\nContent-Length: 2\r\nContent-Disposition: 日本 à\r\n\r\nok',
      { text: 'ok', headers: { 'content-disposition': Buffer.from('日本 à').toString('latin1') } },
    ],
    ['a length on a 204', '204 None\r\nContent-Length: 2\r\n\r\n', { status: 204 }],
    ['a body on a 205', '205 Reset\r\nContent-Length: 2\r\n\r\nok', { status: 205, text: '' }],
    ['early hints', '103 Hints\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok', { text: 'ok' }],
    ['an unrequested 101', '101 Odd\r\n\r\n', { status: 502 }],
  ])('is understood when it responds with %s', async (_, reply, expected) => {
    expect(await client().get(route((req) => req.socket.end(`HTTP/1.1 ${reply}`)))).toMatchObject(expected);
  });

  it("has a redirect to the share's host upgraded to HTTPS, with --preserve-host", async () => {
    const path = route((req, res) =>
      res.writeHead(302, { location: `http://${req.headers.host}/dir/` }).end(),
    );
    expect((await client(preservedUrl).get(path)).headers.location).toBe(`${preservedUrl}/dir/`);
  });

  it('has its response delivered when it rejects an upload and closes', async () => {
    const refusal = 'HTTP/1.1 413 Large\r\nConnection: close\r\nContent-Length: 0\r\n\r\n';
    const path = route(({ socket }) => socket.write(refusal, () => socket.destroy()));
    const options = {
      method: 'POST',
      body: Buffer.alloc(5_000_000),
      headers: protocol === 'h1' ? { connection: 'keep-alive' } : {},
    };
    for (let i = 0; i < 8; i++) expect((await client().open(path, options)).status).toBe(413);
  });

  it('gets a body after 100 Continue, which is sent only once the gate has accepted the request', async () => {
    const options = { method: 'POST', headers: { expect: '100-continue' } };
    const { request, response } = client().begin('/echo', options);
    await once(request, 'continue');
    request.end('invited');
    expect(JSON.parse(await text((await response).stream)).body).toBe('invited');
    const refused = server.stranger.at(url).with({ protocol }).begin('/echo', options);
    const first = await Promise.race([once(refused.request, 'continue').catch(() => {}), refused.response]);
    expect(first.status).toBe(401);
  });

  it('streams events as they come, and is closed when the visitor leaves', async () => {
    const { stream } = await client().open('/events');
    const { res } = app.seen.at(-1);
    res.write('data: one\n\n');
    expect(String(await once(stream, 'data'))).toBe('data: one\n\n');
    stream.destroy();
    await closed(res);
  });

  it("aborts the client's response when it dies, and sees an aborted upload as an error", async () => {
    const { stream } = await client().open('/events');
    app.seen.at(-1).res.destroy();
    await expect(buffer(stream)).rejects.toThrow();

    let upload;
    const { request, response } = client().begin(
      route((req) => (upload = buffer(req).catch(() => 'cut'))),
      { method: 'POST' },
    );
    response.catch(() => {});
    request.write('half');
    await until(() => upload !== undefined);
    request.destroy(new Error('left'));
    expect(await upload).toBe('cut');
  });

  it('streams a large body both ways at once', async () => {
    const body = randomBytes(40 * 2 ** 20);
    const reply = await client().get(
      route((req, res) => req.pipe(res)),
      { method: 'PUT', body },
    );
    expect(sha256(reply.body)).toBe(sha256(body));
  });

  it('gets backpressure from a slow reader, and applies it to a fast writer', async () => {
    const download = await client().open('/endless');
    const { socket } = app.seen.at(-1).req;
    expect(await settled(() => socket.bytesWritten)).toBeLessThan(MAX_IN_FLIGHT);
    download.stream.destroy();

    const { request, response } = client().begin(
      route(() => {}),
      { method: 'PUT' },
    );
    response.catch(() => {});
    let sent = 0;
    const pump = () => {
      do sent += 65_536;
      while (request.write(Buffer.alloc(65_536)));
    };
    request.on('drain', pump);
    pump();
    expect(await settled(() => sent)).toBeLessThan(MAX_IN_FLIGHT);
  });

  it('is retried once after a closed connection, only if the request is idempotent and has no body', async () => {
    const attempt = async (options) => {
      let calls = 0;
      const path = route((req, res) => (++calls === 1 ? req.socket.destroy() : res.end()));
      return { status: await client().status(path, options), calls };
    };
    expect(await attempt({})).toEqual({ status: 200, calls: 2 });
    expect(await attempt({ method: 'POST' })).toEqual({ status: 502, calls: 1 });
    expect(await attempt({ method: 'PUT', body: 'x' })).toEqual({ status: 502, calls: 1 });
  });
});
