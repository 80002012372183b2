import { brotliCompressSync, brotliDecompressSync, gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { findInlineMap } from '../../src/proxy/source-maps/inline-map.ts';
import { addRoute, BROWSER_HEADERS } from '../support/browser-requests.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';
import { startSite } from './site.js';

const JS = { 'content-type': 'text/javascript' };
const CODE = 'const café = 1;\r\nthrow new Error(café);\n';
const COMMENT = '//# sourceMappingURL=';
const mapOf = (text) =>
  JSON.stringify({ version: 3, sources: ['Cart.tsx'], sourcesContent: [text], mappings: 'AAAA' });
const dataUrl = (map) => `data:application/json;base64,${Buffer.from(map).toString('base64')}`;
const MAP = mapOf('é'.repeat(100_000));
const SCRIPT = `${CODE}${COMMENT}${dataUrl(MAP)}\n`;
const mapUrlIn = (text) => text.slice(text.lastIndexOf(COMMENT) + COMMENT.length).trim();

let server, app, api, share, phone;

beforeAll(async () => {
  [server, app, api] = [await startService(), await startApp(), await startApp()];
  share = await server.share(app.port, '--with', String(api.port));
  phone = (await server.pair()).at(share.url);
});

const load = (path, headers, client = phone) =>
  client.get(path, { headers: { ...BROWSER_HEADERS.module, ...headers } });

describe('finding a map', () => {
  const url = dataUrl('{}');

  it.each([
    `a\n//# sourceMappingURL=${url}`,
    `a;//@ sourceMappingURL=${url} \r\n\n`,
    `//# sourceMappingURL=${url.replace(';', ';charset=utf-8;')}`,
    `//# sourceMappingURL=${dataUrl('[]')}\n//# sourceMappingURL=${url}`,
  ])('finds the trailing one in %j', (script) => {
    expect(String(findInlineMap(Buffer.from(script)).json)).toBe('{}');
  });

  it.each([
    '',
    `sourceMappingURL=${url}`,
    `eval("a\\n//# sourceMappingURL=${url}");`,
    `x = \`\n//# sourceMappingURL=${url}\n\``,
    `//# sourceMappingURL=${url}\nmore`,
    `/*# sourceMappingURL=${url} */`,
    '//# sourceMappingURL=a.js.map',
    '//# sourceMappingURL=data:application/json,{}',
    '//# sourceMappingURL=data:application/json;base64,',
  ])('finds none in %j', (script) => {
    expect(findInlineMap(Buffer.from(script))).toBeUndefined();
  });
});

describe.each(['h1', 'h2'])('a script with an inline map, over %s', (protocol) => {
  it.each([
    ['chunked', {}, SCRIPT],
    ['with a length', { 'content-length': Buffer.byteLength(SCRIPT) }, SCRIPT],
    ['in gzip', { 'content-encoding': 'gzip' }, gzipSync(SCRIPT)],
    ['in Brotli', { 'content-encoding': 'br' }, brotliCompressSync(SCRIPT)],
  ])('keeps its code and links to the map, when sent %s', async (_, headers, body) => {
    const client = phone.with({ protocol });
    const path = addRoute(app, { ...JS, ...headers }, body);
    const { text, headers: received } = await load(`${path}?t=1`, {}, client);
    const mapUrl = mapUrlIn(text);
    expect(text).toBe(`${CODE}${COMMENT}${mapUrl}\n`);
    expect(mapUrl).toMatch(new RegExp(`^${path}\\?t=1&porchlight-source-map=[\\w-]+$`));
    expect(received.vary).toContain('sec-fetch-dest');
    expect((await client.get(mapUrl)).text).toBe(MAP);
    expect(await server.stranger.at(share.url).status(mapUrl)).toBe(401);
  });
});

it('compresses the edited script', async () => {
  const code = CODE.repeat(100);
  const accept = { 'accept-encoding': 'br' };
  const text = String(brotliDecompressSync((await load(addRoute(app, JS, code + SCRIPT), accept)).body));
  expect(text).toBe(`${code}${CODE}${COMMENT}${mapUrlIn(text)}\n`);
});

it("serves a companion's map under the companion's path", async () => {
  const path = `/.porchlight/port/${api.port}${addRoute(api, JS, SCRIPT)}`;
  const mapUrl = mapUrlIn((await load(path)).text);
  expect(mapUrl.startsWith(`${path}?`)).toBe(true);
  expect((await phone.get(mapUrl)).text).toBe(MAP);
});

it('cuts a map that is not cached from the script again, and gives 404 once that has changed', async () => {
  const path = addRoute(app, JS, SCRIPT);
  const mapUrl = mapUrlIn((await load(`${path}?v=1`)).text);
  const [first, second] = [
    await startSite(server, app, { record: { id: 'a' } }),
    await startSite(server, app, { record: { id: 'b' } }),
  ];
  expect((await first.client.get(mapUrl, { headers: { cookie: 'session=1', range: 'bytes=1-' } })).text).toBe(
    MAP,
  );
  expect(app.seen.at(-1).req.url).toBe(`${path}?v=1`);
  expect(app.seen.at(-1).req.headers.cookie).toBe('session=1');
  expect(app.seen.at(-1).req.headers).not.toHaveProperty('authorization');
  for (const changed of [`${COMMENT}${dataUrl('{}')}`, SCRIPT + SCRIPT]) {
    app.routes[path] = (_, res) => res.writeHead(200, JS).end(changed);
    expect(await second.client.status(mapUrl)).toBe(404);
  }
  expect((await phone.get(mapUrl)).text).toBe(MAP);
});

describe('the original is sent', () => {
  it.each([
    ['to a program', {}],
    ['to fetch()', BROWSER_HEADERS.fetch],
    ['for a range', { ...BROWSER_HEADERS.module, range: 'bytes=0-' }],
  ])('%s', async (_, headers) => {
    expect((await phone.get(addRoute(app, JS, SCRIPT), { headers })).text).toBe(SCRIPT);
  });

  it.each([
    [{ 'content-type': 'text/plain' }, 200],
    [{ ...JS, 'cache-control': 'no-transform' }, 200],
    [JS, 404],
  ])('for a response with %j and status %i', async (headers, status) => {
    expect((await load(addRoute(app, headers, SCRIPT, status))).text).toBe(SCRIPT);
  });

  it('on a raw share', async () => {
    const { client } = await startSite(server, app, { record: { raw: true } });
    expect((await load(addRoute(app, JS, SCRIPT), {}, client)).text).toBe(SCRIPT);
  });

  it('for a script that a page checks with integrity', async () => {
    const path = addRoute(app, JS, SCRIPT);
    const page = addRoute(
      app,
      { 'content-type': 'text/html' },
      `<script src="${path}" integrity="sha256-x"></script>`,
    );
    await phone.get(page, { headers: BROWSER_HEADERS.page });
    expect((await load(path)).text).toBe(SCRIPT);
  });

  it('for a script that the page script has marked, without the mark reaching the app', async () => {
    const path = addRoute(app, JS, SCRIPT);
    expect((await load(`${path}?a=1&porchlight-original`)).text).toBe(SCRIPT);
    expect(app.seen.at(-1).req.url).toBe(`${path}?a=1`);
  });

  it.each(['//elsewhere.example/a.js', '/a*/b.js', '/a"b.js'])(
    'for the path %s, which is not safe in a comment',
    async (path) => {
      app.routes[path] = (_, res) => res.writeHead(200, JS).end(SCRIPT);
      expect((await load(path)).text).toBe(SCRIPT);
    },
  );

  it('with its own headers, for a script that has no map', async () => {
    const headers = { ...JS, etag: '"1"', 'content-length': '5', 'last-modified': new Date(0).toUTCString() };
    expect(await load(addRoute(app, headers, 'run()'))).toMatchObject({ text: 'run()', headers });
  });

  it('for a compressed script that has no map, or cannot be decoded', async () => {
    for (const body of [gzipSync(CODE), Buffer.concat([gzipSync(SCRIPT), Buffer.from('\r\n')]).subarray(5)])
      expect((await load(addRoute(app, { ...JS, 'content-encoding': 'gzip' }, body))).body).toEqual(body);
  });

  it('for a script that decodes to more than 32 MiB', async () => {
    const body = gzipSync(' '.repeat(33 * 2 ** 20) + SCRIPT, { level: 1 });
    const received = (await load(addRoute(app, { ...JS, 'content-encoding': 'gzip' }, body))).body;
    expect(received.equals(body)).toBe(true);
  });

  it('for a script that arrives as a slow stream', async () => {
    const path = addRoute(app, {});
    app.routes[path] = (_, res) => res.writeHead(200, JS).write(CODE);
    const { stream } = await phone.open(path, { headers: BROWSER_HEADERS.module });
    let text = '';
    stream.setEncoding('utf8').on('data', (part) => (text += part));
    await until(() => text === CODE);
    app.seen.at(-1).res.end(SCRIPT);
    await until(() => text === CODE + SCRIPT, 'the rest');
  });
});

it.each([
  ['etag', '"v1"', 'if-none-match'],
  ['last-modified', new Date(0).toUTCString(), 'if-modified-since'],
])("revalidates by the app's %s, and never as the original", async (name, value, condition) => {
  const path = addRoute(app, {});
  app.routes[path] = (req, res) =>
    req.headers[condition] === value
      ? res.writeHead(304, { [name]: value }).end()
      : res.writeHead(200, { ...JS, [name]: value }).end(SCRIPT);
  const cached = { 'if-none-match': (await load(path)).headers.etag };
  expect(await load(path, cached)).toMatchObject({ status: 304, headers: { etag: cached['if-none-match'] } });
  expect((await phone.get(path, { headers: { ...BROWSER_HEADERS.fetch, ...cached } })).text).toBe(SCRIPT);
});

describe("a site's own fetch", () => {
  const options = { maxBytes: 1000 };

  it('reaches the app and allowed companions, with no cookie and without following a redirect', async () => {
    const { site } = await startSite(server, app, { record: { with: [api.port] } });
    const { headers } = JSON.parse((await site.fetch('/echo', options)).body);
    expect(Object.keys(headers).sort()).toEqual(['accept', 'accept-encoding', 'connection', 'host']);
    const redirect = `/.porchlight/port/${api.port}${addRoute(api, { location: '/x' }, '', 302)}`;
    expect(await site.fetch(redirect, options)).toMatchObject({ status: 302, headers: { location: '/x' } });
  });

  it('reaches nothing else, and reports nothing', async () => {
    const { site, failures } = await startSite(server, app);
    const before = api.seen.length;
    for (const path of [
      `/.porchlight/port/${api.port}/x`,
      `http://127.0.0.1:${api.port}/x`,
      '/.porchlight/adapt.js',
    ])
      expect(await site.fetch(path, options), path).toBeUndefined();
    expect(api.seen).toHaveLength(before);
    expect(failures).toEqual([]);
  });

  it('stops at its size limit, and when it is aborted', async () => {
    const { site } = await startSite(server, app);
    await expect(site.fetch('/endless', options)).rejects.toThrow('larger than 1000 bytes');
    const controller = new AbortController();
    const response = site.fetch('/events', { ...options, signal: controller.signal });
    const { req } = await until(() => app.seen.find(({ req }) => req.url === '/events'));
    controller.abort();
    await expect(response).rejects.toThrow('aborted');
    await until(() => req.socket.destroyed);
  });
});
