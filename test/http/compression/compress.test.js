import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync, createBrotliDecompress, createGunzip, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { startService } from '../../support/service.js';
import { tempDir, until } from '../../support/tools.js';
import { startApp } from '../../support/upstream.js';

const BROWSER = { 'sec-fetch-dest': 'script', 'accept-encoding': 'gzip, deflate, br, zstd' };
const CODE = Array.from({ length: 400 }, (_, i) => `export const value${i} = ${i * i};\n`).join('');
const JS = { 'content-type': 'text/javascript' };

const decoded = ({ headers, body }) =>
  String(({ br: brotliDecompressSync, gzip: gunzipSync }[headers['content-encoding']] ?? String)(body));

async function setUp(protocol, ...flags) {
  const [server, app] = [await startService(), await startApp()];
  const share = await server.share(app.port, ...flags);
  const script = server.script.at(share.url).with({ protocol });
  /** Requests `path`, to which the app responds with these headers and this body. */
  const fetchFromApp = (headers, { path = '/file', body = CODE, status = 200, ...request } = {}) => {
    app.routes[path.split('?')[0]] = (_, res) =>
      res.writeHead(status, { 'content-length': Buffer.byteLength(body), ...headers }).end(body);
    return script.get(path, { headers: BROWSER, ...request });
  };
  return { server, app, share, script, browser: script.with({ headers: BROWSER }), fetchFromApp };
}

describe.each(['h1', 'h2'])('compression over %s', (protocol) => {
  it('applies to scripts, styles, icons, fonts and source maps', async () => {
    const { fetchFromApp } = await setUp(protocol);
    const dated = { 'last-modified': new Date(0).toUTCString() };
    for (const [type, path, more] of [
      ['text/javascript; charset=utf-8'],
      ['Application/JavaScript'],
      ['text/css'],
      ['image/svg+xml'],
      ['application/wasm'],
      ['font/ttf'],
      ['application/json', '/app.js.map?v=1'],
      ['text/plain', '/notes.txt', dated],
    ]) {
      const response = await fetchFromApp(
        { 'content-type': type, 'accept-ranges': 'bytes', ...more },
        { path },
      );
      expect(response.headers, type).toMatchObject({ 'content-encoding': 'br', vary: 'accept-encoding' });
      expect(response.headers).not.toHaveProperty('accept-ranges');
      expect(decoded(response)).toBe(CODE);
      expect(response.body.length).toBeLessThan(CODE.length / 3);
    }
  });

  it('skips responses that may hold a secret, are streams, or must keep their exact bytes', async () => {
    const { fetchFromApp } = await setUp(protocol);
    const dated = { 'last-modified': new Date(0).toUTCString() };
    for (const [headers, request] of [
      [{ 'content-type': 'text/html', ...dated }],
      [{ 'content-type': 'text/html' }, { path: '/route.map' }],
      [{ 'content-type': 'application/json', ...dated }],
      [{ 'content-type': 'application/json' }, { path: '/search?for=.map' }],
      [{ 'content-type': 'application/problem+json', ...dated }],
      [{ 'content-type': 'text/plain' }],
      [{ 'content-type': 'text/event-stream', ...dated }],
      [{ 'content-type': 'image/png', ...dated }],
      [JS, { path: '/data?callback=take' }],
      [JS, { method: 'POST' }],
      [JS, { status: 404 }],
      [JS, { headers: { ...BROWSER, range: 'bytes=0-' } }],
      [JS, { headers: { ...BROWSER, 'cache-control': 'no-transform' } }],
      [{ ...JS, 'cache-control': 'public, No-Transform' }],
      [{ ...JS, 'content-digest': 'sha-256=:x:' }],
      [{ ...JS, 'content-disposition': 'attachment' }],
    ]) {
      const response = await fetchFromApp(headers, request);
      expect(response.headers['content-encoding'], JSON.stringify([headers, request])).toBeUndefined();
      expect(response.text).toBe(CODE);
    }
    expect((await fetchFromApp(JS, { body: 'tiny()' })).text).toBe('tiny()');
    const gzipped = gzipSync(randomBytes(4000));
    expect((await fetchFromApp({ ...JS, 'content-encoding': 'gzip' }, { body: gzipped })).body).toEqual(
      gzipped,
    );
  });

  it('follows Accept-Encoding, and never applies to a program or a raw share', async () => {
    const { fetchFromApp, server, share } = await setUp(protocol);
    const oldSafari = {
      'user-agent': 'Mozilla/5.0 (iPhone) AppleWebKit/605.1.15',
      'accept-encoding': 'gzip',
    };
    for (const [headers, coding, vary] of [
      [{ ...BROWSER, 'accept-encoding': 'br;q=0, gzip' }, 'gzip', 'Origin, accept-encoding'],
      [{ ...BROWSER, 'accept-encoding': 'br; q=0.2, GZIP;q=0.9' }, 'gzip', 'Origin, accept-encoding'],
      [{ ...BROWSER, 'accept-encoding': 'identity, gzip;q=0' }, undefined, 'Origin, accept-encoding'],
      [oldSafari, 'gzip', 'Origin, accept-encoding'],
      [{ 'user-agent': 'curl/8.5.0', 'accept-encoding': 'gzip, br' }, undefined, 'Origin'],
      [
        { 'user-agent': 'node', 'sec-fetch-mode': 'cors', 'accept-encoding': 'gzip, br' },
        undefined,
        'Origin',
      ],
    ]) {
      const response = await fetchFromApp({ ...JS, vary: 'Origin' }, { headers });
      expect(response.headers['content-encoding']).toEqual(coding);
      expect(response.headers.vary).toEqual(vary);
      expect(decoded(response)).toBe(CODE);
    }
    await server.call('share.set', { name: share.name, raw: true });
    expect((await fetchFromApp(JS)).text).toBe(CODE);
  });

  it.each(['"v1"', 'W/"v1"'])('revalidates with an app that compares %s as plain text', async (etag) => {
    const { app, browser } = await setUp(protocol);
    app.routes['/a.js'] = (req, res) =>
      req.headers['if-none-match'] === etag
        ? res.writeHead(304, { etag }).end()
        : res.writeHead(200, { ...JS, etag }).end(CODE);
    const { headers } = await browser.get('/a.js');
    expect(headers.etag).toMatch(/^W\//);
    const again = await browser.get('/a.js', { headers: { 'if-none-match': headers.etag } });
    expect(again).toMatchObject({ status: 304, headers: { etag: headers.etag, vary: 'accept-encoding' } });
    const saved = await browser.get('/save', { method: 'PUT', headers: { 'if-match': headers.etag } });
    expect(saved.json.headers['if-match']).toBe(etag);
  });

  it('sends each browser the coding that it asked for, when another coding is cached', async () => {
    const { fetchFromApp } = await setUp(protocol);
    for (const coding of ['br', 'gzip', 'br', 'gzip']) {
      const response = await fetchFromApp(JS, { headers: { ...BROWSER, 'accept-encoding': coding } });
      expect(response.headers['content-encoding']).toBe(coding);
      expect(decoded(response)).toBe(CODE);
    }
  });

  it('serves an edit at once, though its size and validators are the same', async () => {
    const { fetchFromApp } = await setUp(protocol);
    for (const body of [CODE, CODE, CODE.replace('value7', 'edited'), CODE])
      expect(decoded(await fetchFromApp({ ...JS, etag: '"same"' }, { body }))).toBe(body);
  });

  it.each([
    ['br', createBrotliDecompress],
    ['gzip', createGunzip],
  ])('passes each part of a slow response on as it comes, in %s', async (coding, decoder) => {
    const { app, browser } = await setUp(protocol);
    app.routes['/slow.js'] = (_, res) => res.writeHead(200, JS).flushHeaders();
    const { headers, stream } = await browser.open('/slow.js', { headers: { 'accept-encoding': coding } });
    expect(headers['content-encoding']).toBe(coding);
    let [sent, seen] = ['', ''];
    const text = stream.pipe(decoder()).on('data', (part) => (seen += part));
    for (const part of ['one();', CODE.repeat(30), 'three();']) {
      app.seen.at(-1).res.write(part);
      sent += part;
      await until(() => seen === sent, 'the part');
    }
    app.seen.at(-1).res.end();
    await until(() => text.readableEnded, 'the end');
  });

  it('aborts a response that the app truncates, and does not cache it', async () => {
    const { app, browser, fetchFromApp } = await setUp(protocol);
    app.routes['/file'] = (_, res) =>
      res
        .writeHead(200, { ...JS, 'content-length': CODE.length })
        .write(CODE.slice(0, 2000), () => res.destroy());
    await expect(browser.get('/file')).rejects.toThrow();
    expect(decoded(await fetchFromApp(JS))).toBe(CODE);
  });

  it('keeps concurrent bodies separate beyond its buffer limit, and survives clients that disconnect', async () => {
    const { app, browser, fetchFromApp } = await setUp(protocol);
    const bodies = Array.from({ length: 6 }, (_, i) => CODE.replaceAll('value', `file${i}_`).repeat(550));
    app.routes['/big.js'] = (req, res) => res.writeHead(200, JS).end(bodies[req.url.split('?')[1]]);
    for (const i of bodies.keys()) (await browser.open(`/big.js?${i}`)).stream.destroy();
    const responses = await Promise.all(bodies.map((_, i) => browser.get(`/big.js?${i}`)));
    expect(responses.map((response, i) => decoded(response) === bodies[i])).toEqual(bodies.map(() => true));
    expect((await fetchFromApp(JS)).headers['content-encoding']).toBe('br');
  });

  it("applies to a folder's text files, but not to ranges or images", async () => {
    const [server, folder] = [await startService(), tempDir()];
    const names = ['app.js', 'page.html', 'data.json', 'notes.txt'];
    for (const name of [...names, 'photo.jpg']) writeFileSync(join(folder, name), CODE);
    const browser = server.script.at((await server.share(folder)).url).with({ protocol, headers: BROWSER });
    for (const name of names) {
      const response = await browser.get(`/${name}`);
      expect(response.headers['content-encoding'], name).toBe('br');
      expect(decoded(response), name).toEqual(CODE);
      const { etag } = response.headers;
      expect(await browser.status(`/${name}`, { headers: { 'if-none-match': etag } })).toBe(304);
      const resumed = await browser.get(`/${name}`, { headers: { range: 'bytes=9-', 'if-range': etag } });
      expect(resumed.status).toBe(200);
      expect(resumed.text).toEqual(CODE);
    }
    expect((await browser.get('/app.js', { headers: { range: 'bytes=0-5' } })).text).toBe('export');
    expect((await browser.get('/photo.jpg')).text).toBe(CODE);
  });
});

it('asks the app for an uncompressed script only where it will compress that itself', async () => {
  const { app, fetchFromApp } = await setUp('h2');
  const offered = BROWSER['accept-encoding'];
  for (const [request, expected] of [
    [{}, 'identity'],
    [{ path: '/data?callback=take' }, offered],
    [{ headers: { ...BROWSER, 'sec-fetch-dest': 'empty' } }, offered],
    [{ headers: { ...BROWSER, 'cache-control': 'no-transform' } }, offered],
    [{ headers: { ...BROWSER, 'accept-encoding': 'zstd' } }, 'zstd'],
    [{ headers: { 'accept-encoding': offered } }, offered],
  ]) {
    expect(decoded(await fetchFromApp(JS, request))).toBe(CODE);
    expect(app.seen.at(-1).req.headers['accept-encoding'], JSON.stringify(request)).toBe(expected);
  }
  const raw = await setUp('h2', '--raw');
  await raw.fetchFromApp(JS);
  expect(raw.app.seen.at(-1).req.headers['accept-encoding']).toBe(offered);
});
