import { once } from 'node:events';
import { beforeAll, describe, expect, it } from 'vitest';
import { generateCertificate } from '../../src/tls/index.ts';
import { addRoute, BROWSER_HEADERS } from '../support/browser-requests.js';
import { COOKIE } from '../support/http.js';
import { startService } from '../support/service.js';
import { startApp } from '../support/upstream.js';
import { startSite } from './site.js';

let server, app, share, phone;

beforeAll(async () => {
  [server, app] = [await startService(), await startApp()];
  share = await server.share(app.port, '--with', '8000');
  phone = await server.pair();
  phone = Object.assign(phone.at(share.url), { cookie: phone.cookie });
});

const expand = (text) =>
  text
    .replaceAll('APP', `localhost:${app.port}`)
    .replaceAll('PORT', app.port)
    .replaceAll('SHARE', new URL(share.url).host);

function addRawRoute(bytes) {
  const path = addRoute(app, {});
  app.routes[path] = ({ socket }) => socket.end(bytes);
  return path;
}

describe("the app's origin in a response header", () => {
  it.each([
    ['refresh', '0; url=http://APP/next', '0; url=https://SHARE/next'],
    ['refresh', "5;URL='http://127.0.0.1:PORT'", "5;URL='https://SHARE'"],
    ['content-location', 'http://APP/a', 'https://SHARE/a'],
    ['access-control-allow-origin', 'http://APP', 'https://SHARE'],
    ['access-control-allow-origin', 'http://localhost:8000', 'https://SHARE'],
    [
      'link',
      '<http://APP/a,b>; rel=next, <//[::1]:PORT/c>',
      '<https://SHARE/a,b>; rel=next, <https://SHARE/c>',
    ],
    ['x-action-redirect', 'http://APP/a;push', 'https://SHARE/a;push'],
    ['hx-location', '{"path":"http:\\/\\/APP\\/a"}', '{"path":"https://SHARE/a"}'],
    ['reporting-endpoints', 'main="http://APP/r"', 'main="https://SHARE/r"'],
    ['x-socket', 'ws://APP/live', 'wss://SHARE/live'],
    ['location', 'http://localhost:8000/in', 'https://SHARE/.porchlight/port/8000/in'],
    [
      'content-security-policy',
      "default-src 'none'; connect-src ws://APP APP/api/ http://localhost:8000;img-src http://localhost:*",
      "default-src 'none'; connect-src wss://SHARE https://SHARE/api/ https://SHARE/.porchlight/port/8000/;img-src https://SHARE",
    ],
  ])('is mapped in %s: %s', async (name, sent, seen) => {
    const { headers } = await phone.get(addRoute(app, { [name]: expand(sent) }));
    expect(headers[name]).toBe(expand(seen));
  });

  it.each([
    ['location', 'https://id.example.org/auth?redirect_uri=http://APP/back'],
    ['x-next', '/login?to=http://APP/'],
    ['x-other', 'http://APP0/ http://APP@example.org http://localhost.example.org:PORT'],
    ['content-security-policy', "script-src 'self' example.org:PORT 'nonce-a//b'"],
  ])('is not mapped in %s: %s', async (name, sent) => {
    const { headers } = await phone.get(addRoute(app, { [name]: expand(sent) }), {
      headers: BROWSER_HEADERS.fetch,
    });
    expect(headers[name]).toBe(expand(sent));
  });

  it('is mapped to a port that is not allowed only for a browser', async () => {
    const path = addRoute(app, { location: 'http://localhost:9000/a' }, '', 302);
    expect((await phone.get(path)).headers.location).toBe('http://localhost:9000/a');
    expect((await phone.get(path, { headers: BROWSER_HEADERS.page })).headers.location).toBe(
      `${share.url}/.porchlight/port/9000/a`,
    );
  });
});

describe('Clear-Site-Data', () => {
  it.each([
    ['"cookies"', undefined],
    ['"cache","cookies" , "storage"', '"cache", "storage"'],
    [['"storage"', '"Cookies";a=1'], '"storage"'],
    ['"*"', expect.stringMatching(/^"cache", "storage", "executionContexts"(?!.*(cookies|\*))/)],
  ])("%j clears the app's cookies, and not Porchlight's", async (sent, kept) => {
    const path = addRoute(app, { 'clear-site-data': sent, 'set-cookie': 'notice=bye' });
    const { headers } = await phone.get(path, { headers: { cookie: `session=1; ${phone.cookie}` } });
    expect(headers['clear-site-data']).toEqual(kept);
    expect(headers['set-cookie']).toContain('session=; Path=/; Max-Age=0; Secure');
    expect(headers['set-cookie'].at(-1)).toBe('notice=bye');
    expect(String(headers['set-cookie'])).not.toContain(COOKIE);
  });

  it('leaves cookies alone unless it names them', async () => {
    const path = addRoute(app, { 'clear-site-data': '"storage"' });
    const { headers } = await phone.get(path, { headers: { cookie: `session=1; ${phone.cookie}` } });
    expect(headers['clear-site-data']).toBe('"storage"');
    expect(headers['set-cookie']).toBeUndefined();
  });
});

describe.each(['h1', 'h2'])('over %s', (protocol) => {
  it('early hints arrive before the response, with their URLs mapped', async () => {
    const path = addRoute(app, {});
    const hints =
      'HTTP/1.1 103 Early Hints\r\nLink: <http://APP/a.css>; rel=preload; as=style\r\nLink: </b.js>; rel=modulepreload\r\n\r\n';
    app.routes[path] = ({ socket }) => socket.write(expand(hints));
    const { request, response } = phone.with({ protocol }).begin(path, { hasBody: false });
    request.end();
    const [early] = await once(request, protocol === 'h1' ? 'information' : 'headers');
    expect((early.headers ?? early).link).toBe(
      expand('<https://SHARE/a.css>; rel=preload; as=style, </b.js>; rel=modulepreload'),
    );
    app.seen.at(-1).res.end('done');
    expect((await response).status).toBe(200);
  });

  it("an https app's response is delivered when it rejects an upload and closes", async () => {
    const refusal = 'HTTP/1.1 413 Large\r\nConnection: close\r\nContent-Length: 0\r\n\r\n';
    const routes = { '/': ({ socket }) => socket.write(refusal, () => socket.destroy()) };
    const secure = await startApp({ tls: await generateCertificate(), routes });
    const client = phone.at((await server.share(`https://localhost:${secure.port}`)).url).with({ protocol });
    const options = {
      method: 'POST',
      body: Buffer.alloc(5_000_000),
      headers: protocol === 'h1' ? { connection: 'keep-alive' } : {},
    };
    for (let i = 0; i < 12; i++) expect((await client.open('/', options)).status).toBe(413);
  });
});

describe('a 502', () => {
  it.each(
    [
      ['HTTP/1.1 200 OK\nContent-Length: 2\n\nok', 'bad_app_response', 'bare line feed'],
      ['HTTP/1.0 200 OK\r\nServer: mine\nContent-Length: 2\n\nok', 'bad_app_response', 'bare line feed'],
      ['HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 3\r\n\r\nok', 'bad_app_response', 'length'],
      ['HTTP/1.1 200 OK\r\nBad Name: 1\r\n\r\n', 'bad_app_response', 'headers'],
      ['-ERR unknown command\r\n', 'bad_app_response', 'another kind of server'],
      [`HTTP/1.1 200 OK\r\nLarge: ${'a'.repeat(70_000)}\r\n\r\n`, 'bad_app_response', '64 KiB'],
      ['', 'app_down', 'closed the connection'],
    ].map(([bytes, code, words]) => [words, code, bytes]),
  )('says "%s"', async (words, code, bytes) => {
    const { client, failures } = await startSite(server, app);
    const path = addRawRoute(bytes);
    expect((await client.get(`${path}?secret`)).json).toMatchObject({
      code,
      message: expect.stringContaining(words),
    });
    const page = await client.get(path, { headers: BROWSER_HEADERS.page });
    expect(page.status).toBe(502);
    expect(page.text).toContain(words);
    if (code !== 'app_down') expect(page.text).not.toContain('not answering');
    expect(failures[0]).toMatchObject({
      path,
      reason: expect.stringContaining(words),
    });
  });

  it.each([
    ['app_down', ''],
    ['bad_app_response', 'not HTTP\r\n\r\n'],
  ])("escapes the share's name in the page for %s", async (_, bytes) => {
    const { url } = await server.addShare({ target: String(app.port), name: `<img src=${bytes.length}>` });
    const { text } = await phone.at(url).get(addRawRoute(bytes), { headers: BROWSER_HEADERS.page });
    expect(text).toContain('&#60;img');
    expect(text).not.toContain('<img');
  });

  it('says that an app shared with https:// does not speak it', async () => {
    const { url } = await server.share(`https://localhost:${app.port}`);
    expect((await phone.at(url).get('/')).json.message).toContain('does not speak https');
  });
});

it("leaves the app's own error statuses to the request log", async () => {
  const { client, failures } = await startSite(server, app);
  expect(await client.status(addRoute(app, {}, '', 500))).toBe(500);
  expect(failures).toEqual([]);
});

it('never writes a malformed Host into a mapped header', async () => {
  const path = addRoute(app, { location: `http://localhost:${app.port}/next` }, '', 302);
  const response = await phone.raw(
    `GET ${path} HTTP/1.1\r\nHost: a"<b>\r\nCookie: ${phone.cookie}\r\nConnection: close\r\n\r\n`,
  );
  expect(response).toContain(`location: ${share.url}/next\r\n`);
});
