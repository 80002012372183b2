import { once } from 'node:events';
import { beforeAll, describe, expect, it } from 'vitest';
import { generateCertificate } from '../../src/tls/index.ts';
import { addRoute, BROWSER_HEADERS } from '../support/browser-requests.js';
import { closed } from '../support/http.js';
import { linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

let server, app, api, share, phone, prefix;

beforeAll(async () => {
  [server, app, api] = [await startService(), await startApp(), await startApp()];
  share = await server.share(app.port, '--with', String(api.port));
  phone = (await server.pair()).at(share.url);
  prefix = `/.porchlight/port/${api.port}`;
});

const asked = () => server.components.shares.questions().map(({ port }) => port);
const failures = () => server.components.shares.failures.list()[share.id];

async function allowed(options) {
  const other = await startApp(options);
  await server.cli('share', 'set', share.name, '--with', String(other.port));
  return { ...other, prefix: `/.porchlight/port/${other.port}` };
}

describe.each(['h1', 'h2'])('a companion over %s', (protocol) => {
  const get = (path, options) => phone.with({ protocol }).get(path, options);

  it('gets the request as the app on the desktop would send it, without our cookie', async () => {
    const headers = { ...BROWSER_HEADERS.fetch, origin: share.url, referer: `${share.url}/cart?a=1` };
    const { json } = await get(`${prefix}/a//b?c=%2f`, { method: 'POST', body: 'milk', headers });
    expect(json).toMatchObject({ url: '/a//b?c=%2f', body: 'milk' });
    expect(json.headers).toMatchObject({
      host: `localhost:${api.port}`,
      origin: `http://localhost:${app.port}`,
      referer: `http://localhost:${app.port}/cart?a=1`,
    });
    expect(json.headers.cookie).toBeUndefined();
    await get(`${prefix}?x`);
    expect(api.seen.at(-1).req.url).toBe('/?x');
  });

  it('gets an Origin wherever the desktop would send one', async () => {
    const originOf = async (headers) => (await get(`${prefix}/x`, { headers })).json.headers.origin;
    const fromItself = { referer: `${share.url}${prefix}/page` };
    expect(await originOf(BROWSER_HEADERS.fetch)).toBe(`http://localhost:${app.port}`);
    expect(await originOf({ ...BROWSER_HEADERS.module, ...fromItself })).toBe(`http://localhost:${app.port}`);
    expect(await originOf({ ...BROWSER_HEADERS.fetch, ...fromItself })).toBeUndefined();
    expect(await originOf({ ...BROWSER_HEADERS.fetch, ...fromItself, origin: share.url })).toBe(
      `http://localhost:${api.port}`,
    );
    expect(await originOf(BROWSER_HEADERS.style)).toBeUndefined();
  });

  it('is behind the gate', async () => {
    const before = api.seen.length;
    expect(await server.stranger.at(share.url).with({ protocol }).status(`${prefix}/x`)).toBe(401);
    expect((await get(`${prefix}/x`, { headers: { 'sec-fetch-site': 'same-site' } })).status).toBe(403);
    expect((await server.stranger.at(share.url).webSocket(`${prefix}/x`)).status).toBe(401);
    expect(api.seen).toHaveLength(before);
  });
});

it('maps back its redirects and cookie paths', async () => {
  const answer = async (headers) => (await phone.get(prefix + addRoute(api, headers, '', 302))).headers;
  for (const [sent, seen] of [
    ['/login?a=/b', `${prefix}/login?a=/b`],
    ['next', 'next'],
    [`http://127.0.0.1:${api.port}/x`, `${share.url}${prefix}/x`],
    [`http://localhost:${app.port}/done`, `${share.url}/done`],
    ['//example.test/', '//example.test/'],
  ]) {
    expect((await answer({ location: sent })).location).toBe(seen);
  }
  const cookies = ['a=1; Path=/auth; Domain=localhost', 'b=2; path=/', 'c=3'];
  expect((await answer({ 'set-cookie': cookies }))['set-cookie']).toEqual([
    `a=1; Path=${prefix}/auth`,
    'b=2; Path=/',
    'c=3; Path=/',
  ]);
});

it('gets the paths that its own scripts and styles ask for', async () => {
  const headers = { referer: `${share.url}${prefix}/main.css` };
  expect(await phone.get('/a.png?b', { headers })).toMatchObject({
    status: 307,
    headers: { location: `${share.url}${prefix}/a.png?b` },
  });
  expect((await phone.get('/echo', { headers: { ...headers, ...BROWSER_HEADERS.page } })).status).toBe(200);
});

it('takes WebSockets, which end with its streams when the port is taken away', async () => {
  const other = await allowed();
  const { socket } = await phone.webSocket(`${other.prefix}/live`, { headers: { origin: share.url } });
  expect(other.seen.at(-1).req).toMatchObject({
    url: '/live',
    headers: { origin: `http://localhost:${app.port}` },
  });
  socket.send('hello');
  expect(String((await once(socket, 'message'))[0])).toBe('hello');
  const { stream } = await phone.open(`${other.prefix}/events`);
  const kept = (await phone.webSocket('/live')).socket;
  const ended = Promise.all([once(socket, 'close'), closed(stream.resume())]);
  await server.cli('share', 'set', share.name, '--without', String(other.port));
  await ended;
  expect(kept.readyState).toBe(kept.OPEN);
});

it('may speak https, or listen on IPv6 only', async () => {
  for (const options of [{ tls: await generateCertificate() }, { host: '::1' }]) {
    const other = await allowed(options);
    expect((await phone.get(`${other.prefix}/first`)).json.url).toBe('/first');
    expect((await phone.post(`${other.prefix}/second`, { a: 1 })).json.body).toBe('{"a":1}');
  }
});

it('is named in the 502 when it is down', async () => {
  const port = await freePort();
  await server.cli('share', 'set', share.name, '--with', String(port));
  const { status, json } = await phone.get(`/.porchlight/port/${port}/x?secret`);
  expect([status, json.code, json.message]).toEqual([
    502,
    'app_down',
    expect.stringContaining(`Port ${port}`),
  ]);
  expect(failures()[0]).toMatchObject({
    path: `/.porchlight/port/${port}/x`,
    reason: `Port ${port} is not answering.`,
  });
});

describe('a port that is not allowed', () => {
  async function watched() {
    const other = await startApp();
    other.connections = 0;
    other.server.on('connection', () => other.connections++);
    return other;
  }

  it('is not reached, and the owner is asked; once allowed, it is', async () => {
    const other = await watched();
    const path = `/.porchlight/port/${other.port}/items`;
    expect(await phone.get(path, { headers: BROWSER_HEADERS.fetch })).toMatchObject({
      status: 403,
      json: { code: 'port_not_allowed' },
    });
    expect((await phone.webSocket(path)).status).toBe(403);
    expect([other.connections, asked().includes(other.port)]).toEqual([0, true]);
    await server.cli('share', 'set', share.name, '--with', String(other.port));
    expect([await phone.status(path), asked().includes(other.port)]).toEqual([200, false]);
  });

  it('raises no question from a link on another site', async () => {
    const other = await watched();
    const headers = { ...BROWSER_HEADERS.page, 'sec-fetch-site': 'cross-site' };
    expect(await phone.status(`/.porchlight/port/${other.port}/`, { headers })).toBe(403);
    expect([other.connections, asked().includes(other.port)]).toEqual([0, false]);
  });

  it('raises no question from a guest, who reaches only those that are allowed', async () => {
    const other = await watched();
    const { link } = await server.cli('guest', 'add', share.name);
    const { cookie } = await server.stranger.post('/api/auth/bootstrap', { token: linkSecret(link) });
    const guest = server.stranger.at(share.url).with({ headers: { cookie, ...BROWSER_HEADERS.fetch } });
    for (const route of ['port', 'wanted'])
      expect((await guest.get(`/.porchlight/${route}/${other.port}`)).json.code).toBe('port_not_allowed');
    expect([other.connections, asked().includes(other.port)]).toEqual([0, false]);
    expect(await guest.status(`${prefix}/x`)).toBe(200);
  });

  it("is never one of Porchlight's own", async () => {
    for (const port of [server.stranger.port, share.port]) {
      expect((await phone.get(`/.porchlight/port/${port}/`)).json.code).toBe('port_not_allowed');
      expect(asked()).not.toContain(port);
    }
  });

  it('has one spelling only', async () => {
    const before = [api.seen.length, app.seen.length];
    for (const port of [
      '0',
      '65536',
      '',
      `0${api.port}`,
      `+${api.port}`,
      `${api.port}.0`,
      `${api.port}@x`,
      `${api.port}%2f`,
      `${api.port + 65536}`,
    ])
      expect(await phone.status(`/.porchlight/port/${port}/x`)).toBe(404);
    expect([api.seen.length, app.seen.length]).toEqual(before);
  });
});
