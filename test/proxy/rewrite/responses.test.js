import zlib from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { addRoute, BROWSER_HEADERS, withoutInjectedScripts } from '../../support/browser-requests.js';
import { closed } from '../../support/http.js';
import { startService } from '../../support/service.js';
import { until } from '../../support/tools.js';
import { startApp } from '../../support/upstream.js';
import { withoutMarkers } from './support.js';

const HTML = { 'content-type': 'text/html' };
const PAGE = '<!doctype html><title>Shop</title><img src="http://localhost:8000/a.png">';

/** A page as the browser sees it, without the injected scripts. */
const visible = (html) => withoutMarkers(withoutInjectedScripts(html));

let server, app, share, phone, mapped;

beforeAll(async () => {
  [server, app] = [await startService(), await startApp()];
  share = await server.share(app.port);
  phone = (await server.pair()).at(share.url);
  mapped = (text) => text.replace('http://localhost:8000', `${share.url}/.porchlight/port/8000`);
});

describe.each(['h1', 'h2'])('over %s', (protocol) => {
  const show = (path, headers, options) =>
    phone.with({ protocol }).get(path, { headers: { ...BROWSER_HEADERS.page, ...headers }, ...options });

  it('rewrites pages and error pages, and drops headers that describe the original bytes', async () => {
    const appHeaders = {
      ...HTML,
      'content-length': PAGE.length,
      'accept-ranges': 'bytes',
      'content-digest': 'sha-256=:a:',
    };
    for (const status of [200, 404]) {
      const { text, headers } = await show(addRoute(app, appHeaders, PAGE, status));
      expect(visible(text)).toBe(mapped(PAGE));
      expect(text.includes('<script')).toBe(true);
      expect(Object.keys(headers).filter((name) => name in appHeaders)).toEqual(['content-type']);
    }
    expect(await show(addRoute(app, appHeaders, PAGE), {}, { method: 'HEAD' })).toMatchObject({
      status: 200,
      text: '',
    });
  });

  it.each([
    ['gzip', zlib.gzipSync, zlib.gunzipSync],
    ['deflate', zlib.deflateSync, zlib.inflateSync],
    ['br', zlib.brotliCompressSync, zlib.brotliDecompressSync],
  ])('keeps the %s coding of a page', async (coding, pack, unpack) => {
    const path = addRoute(app, { ...HTML, 'content-encoding': coding }, pack(PAGE));
    const { body, headers } = await show(path, { 'accept-encoding': 'gzip, deflate, br, zstd' });
    expect(headers['content-encoding']).toBe(coding);
    expect(visible(String(unpack(body)))).toBe(mapped(PAGE));
    expect(app.seen.at(-1).req.headers['accept-encoding']).toBe('gzip, deflate, br');
  });

  it.each(['identity', 'gzip'])(
    'streams a page in %s, and closes it when the client disconnects',
    async (coding) => {
      const path = addRoute(app, {});
      app.routes[path] = (_, res) => {
        res.writeHead(200, { ...HTML, 'content-encoding': coding });
        const out = coding === 'gzip' ? zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH }) : res;
        if (out !== res) out.pipe(res);
        out.write('<h1>First</h1>');
      };
      const { stream } = await phone.with({ protocol }).open(path, { headers: BROWSER_HEADERS.page });
      let text = '';
      (coding === 'gzip'
        ? stream.pipe(zlib.createGunzip({ finishFlush: zlib.constants.Z_SYNC_FLUSH }))
        : stream
      ).on('data', (chunk) => (text += chunk));
      await until(() => text.endsWith('<h1>First</h1>'));
      stream.destroy();
      await closed(app.seen.at(-1).res);
    },
  );

  it('delivers a large page whole, and aborts a corrupt one', async () => {
    const large = '<p class="a">é</p>\n'.repeat(300_000);
    expect(visible((await show(addRoute(app, HTML, large))).text) === large).toBe(true);
    await expect(show(addRoute(app, { ...HTML, 'content-encoding': 'gzip' }, PAGE))).rejects.toThrow();
  });
});

it('keeps the bytes of another encoding', async () => {
  const page = `<meta charset=shift_jis><p title="\x83\x5c">\x93\xfa${PAGE}`;
  const { body } = await phone.get(addRoute(app, HTML, Buffer.from(page, 'latin1')), {
    headers: BROWSER_HEADERS.page,
  });
  expect(visible(body.toString('latin1'))).toBe(mapped(page));
});

it.each([
  ['curl', {}, HTML],
  ['a program that asks for HTML', { accept: 'text/html' }, HTML],
  ["a page's fetch", { ...BROWSER_HEADERS.fetch, accept: 'text/html' }, HTML],
  ['a script', BROWSER_HEADERS.module, { 'content-type': 'text/javascript' }],
  ['JSON that is shown', BROWSER_HEADERS.page, { 'content-type': 'application/json' }],
  ['a download', BROWSER_HEADERS.page, { ...HTML, 'content-disposition': 'attachment' }],
  ['no-transform', BROWSER_HEADERS.page, { ...HTML, 'cache-control': 'no-transform' }],
  ['an unknown coding', BROWSER_HEADERS.page, { ...HTML, 'content-encoding': 'zstd' }],
])("gives the app's own bytes for %s", async (_, headers, appHeaders) => {
  const path = addRoute(app, { ...appHeaders, etag: '"1"', 'content-length': PAGE.length }, PAGE);
  expect(await phone.get(path, { headers })).toMatchObject({
    text: PAGE,
    headers: { etag: '"1"', 'content-length': String(PAGE.length) },
  });
});

it.each([
  [
    'a Safari without Sec-Fetch',
    { accept: BROWSER_HEADERS.page.accept, 'user-agent': 'Mozilla/5.0 AppleWebKit/605.1.15' },
  ],
  ['a frame', { ...BROWSER_HEADERS.page, 'sec-fetch-dest': 'iframe' }],
  ['a service worker', { ...BROWSER_HEADERS.page, 'sec-fetch-dest': 'empty' }],
])('adapts a page for %s', async (_, headers) => {
  expect((await phone.get(addRoute(app, HTML, PAGE), { headers })).text).toContain(
    '/.porchlight/port/8000/a.png',
  );
});

it('adapts a body with no type only if a browser would show it as a page', async () => {
  const show = async (body) =>
    (await phone.get(addRoute(app, {}, body), { headers: BROWSER_HEADERS.page })).text;
  expect(visible(await show(`\n${PAGE}`))).toBe(mapped(`\n${PAGE}`));
  for (const text of [`Notes on ${PAGE}`, `<?xml?>${PAGE}`, ' <ht']) expect(await show(text)).toBe(text);
});

it('adapts nothing with --raw', async () => {
  const { url } = await server.share(app.port, '--raw');
  expect((await phone.at(url).get(addRoute(app, HTML, PAGE), { headers: BROWSER_HEADERS.page })).text).toBe(
    PAGE,
  );
});

it('does not write a malformed Host header into a page', async () => {
  const { text } = await phone.get(addRoute(app, HTML, PAGE), {
    headers: { ...BROWSER_HEADERS.page, host: '127.0.0.1:1"><b>' },
  });
  expect(visible(text)).toBe(mapped(PAGE));
});

it.each([
  ['etag', 'if-none-match', '"one"'],
  ['last-modified', 'if-modified-since', 'Tue, 01 Jan 2030 00:00:00 GMT'],
])('revalidates a cached page by its %s until the companions change', async (name, condition, value) => {
  const { url, name: shareName } = await server.share(app.port);
  const path = addRoute(app, {});
  app.routes[path] = (req, res) =>
    res.writeHead(req.headers[condition] === value ? 304 : 200, { ...HTML, [name]: value }).end(PAGE);
  const show = (headers) => phone.at(url).get(path, { headers: { ...BROWSER_HEADERS.page, ...headers } });
  const { etag, vary } = (await show()).headers;
  expect(etag).toEqual(expect.stringMatching(/^W\//));
  expect(vary).toBe('sec-fetch-dest');
  expect(await show({ 'if-none-match': etag })).toMatchObject({ status: 304, headers: { etag } });
  expect((await show({ [condition]: value })).status).toBe(200);
  expect(
    (await phone.at(url).get(path, { headers: { ...BROWSER_HEADERS.fetch, 'if-none-match': etag } })).text,
  ).toBe(PAGE);
  await server.cli('share', 'set', shareName, '--with', '8000');
  expect((await show({ 'if-none-match': etag })).status).toBe(200);
});

it('maps a style, unless a page checks its hash', async () => {
  const css = 'a{background:url(http://localhost:8000/a.png)}';
  const path = addRoute(app, { 'content-type': 'text/css' }, css);
  expect(visible((await phone.get(path, { headers: BROWSER_HEADERS.style })).text)).toBe(mapped(css));
  await phone.get(addRoute(app, HTML, `<link rel=stylesheet href="${path}" integrity="sha256-a">`), {
    headers: BROWSER_HEADERS.page,
  });
  expect((await phone.get(path, { headers: BROWSER_HEADERS.style })).text).toBe(css);
});

it('maps a manifest, and requires a session for it and for the page script', async () => {
  const manifest = '{"start_url":"http://localhost:8000/"}';
  const path = addRoute(app, { 'content-type': 'application/manifest+json' }, manifest);
  expect((await phone.get(path, { headers: BROWSER_HEADERS.manifest })).text).toBe(mapped(manifest));
  expect(await phone.status('/.porchlight/adapt.js')).toBe(200);
  for (const wanted of [path, '/.porchlight/adapt.js'])
    expect(await server.stranger.at(share.url).status(wanted, { headers: BROWSER_HEADERS.manifest })).toBe(
      401,
    );
});

it('refuses a navigation that a service worker relays from another port, with a page that retries', async () => {
  const before = app.seen.length;
  const relayed = { ...BROWSER_HEADERS.page, 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'empty' };
  const { status, headers } = await phone.get('/', { headers: relayed });
  expect(status).toBe(403);
  expect(headers.refresh).toBe('0');
  expect(headers['content-security-policy']).toContain("frame-ancestors 'none'");
  for (const options of [
    { method: 'POST', headers: relayed },
    { headers: { ...relayed, 'sec-fetch-dest': 'iframe' } },
  ]) {
    const refused = await phone.get('/', options);
    expect(refused.status).toBe(403);
    expect(refused.headers.refresh).toBeUndefined();
  }
  expect(app.seen).toHaveLength(before);
});

it('shows a gzip page that is followed by a PHP notice', async () => {
  const body = Buffer.concat([zlib.gzipSync(PAGE), Buffer.from('\r\n<b>Notice</b>')]);
  const path = addRoute(app, { ...HTML, 'content-encoding': 'gzip' }, body);
  const response = await phone.get(path, { headers: BROWSER_HEADERS.page });
  expect(visible(String(zlib.gunzipSync(response.body)))).toBe(mapped(PAGE));
});

it('passes a manifest of over 256 KiB through unchanged', async () => {
  const manifest = JSON.stringify({
    start_url: 'http://localhost:8000/',
    html: '<a href="/">'.repeat(22_000),
  });
  const path = addRoute(app, { 'content-type': 'application/json' }, manifest);
  expect((await phone.get(path, { headers: BROWSER_HEADERS.manifest })).text === manifest).toBe(true);
});

describe("the page script's configuration", () => {
  async function configFor(client, csp = '') {
    const path = addRoute(app, { ...HTML, 'content-security-policy': csp }, PAGE);
    const { text } = await client.get(path, { headers: BROWSER_HEADERS.page });
    const attribute = /data-porchlight="([^"]+)"/.exec(text)?.[1];
    return attribute && JSON.parse(attribute.replace(/&(?:quot|#34);/g, '"'));
  }

  it("turns the console on for the owner's devices only, unless the share has it off", async () => {
    const guest = await server.join(await server.cli('guest', 'add', share.name));
    const quiet = await server.share(app.port, '--no-console');
    expect(await configFor(phone)).toMatchObject({ console: true, isGuest: false, canConnect: true });
    expect(await configFor(guest.at(share.url))).toMatchObject({ console: false, isGuest: true });
    expect(await configFor(phone.at(quiet.url))).toMatchObject({ console: false });
  });

  it.each([
    ["script-src 'none'", undefined, "Allow 'self' in script-src"],
    [
      "connect-src 'none'",
      expect.objectContaining({ console: false, canConnect: false }),
      "Allow 'self' in connect-src",
    ],
  ])('under the CSP %s, tells the owner why there is no console', async (csp, config, advice) => {
    const { name, url } = await server.share(app.port);
    expect(await configFor(phone.at(url), csp)).toEqual(config);
    expect(JSON.stringify(await server.cli('logs', name))).toContain(advice);
  });

  it('adds no line to the page, so that line numbers in stack traces stay right', async () => {
    const page = '<script type=importmap>\n{\n}\n</script>\n<script type=module>\n</script>';
    const { url } = await server.share(app.port, '--with', '8000');
    const { text } = await phone.at(url).get(addRoute(app, HTML, page), { headers: BROWSER_HEADERS.page });
    expect(text.split('\n')).toHaveLength(page.split('\n').length);
  });
});

it('leaves inline source maps in place once the app has sent a no-transform page', async () => {
  const client = phone.at((await server.share(app.port)).url);
  const script = `run();\n//# sourceMappingURL=data:application/json;base64,${btoa('{"version":3}')}`;
  const path = addRoute(app, { 'content-type': 'text/javascript' }, script);
  const load = async () => (await client.get(path, { headers: BROWSER_HEADERS.module })).text;
  expect(await load()).not.toBe(script);
  const page = addRoute(
    app,
    { ...HTML, 'cache-control': 'no-transform' },
    `<script src=${path} integrity=sha256-a></script>`,
  );
  await client.get(page, { headers: BROWSER_HEADERS.page });
  expect(await load()).toBe(script);
});
