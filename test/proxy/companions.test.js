import { once } from 'node:events';
import { beforeAll, describe, expect, it } from 'vitest';
import { generateCertificate } from '../../src/tls/index.ts';
import { addRoute, BROWSER_HEADERS } from '../support/browser-requests.js';
import { closed } from '../support/http.js';
import { linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort } from '../support/tools.js';
import { startApp } from '../support/upstream.js';
import { startSite } from './site.js';

let server, app, api, share, phone, prefix;

beforeAll(async () => {
  [server, app, api] = [await startService(), await startApp(), await startApp()];
  share = await server.share(app.port, '--with', String(api.port));
  phone = (await server.pair()).at(share.url);
  prefix = `/.porchlight/port/${api.port}`;
});

const requestedPorts = async () => (await server.call('state')).questions.map(({ port }) => port);

async function startCompanion(options) {
  const other = await startApp(options);
  await server.cli('share', 'set', share.name, '--with', String(other.port));
  return { ...other, prefix: `/.porchlight/port/${other.port}` };
}

describe.each(['h1', 'h2'])('a companion over %s', (protocol) => {
  const get = (path, options) => phone.with({ protocol }).get(path, options);

  it("gets the request as the app on the desktop would send it, without Porchlight's cookie", async () => {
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

it("maps a companion's redirects and cookie paths", async () => {
  const headersFor = async (headers) => (await phone.get(prefix + addRoute(api, headers, '', 302))).headers;
  for (const [sent, seen] of [
    ['/login?a=/b', `${prefix}/login?a=/b`],
    ['next', 'next'],
    [`http://127.0.0.1:${api.port}/x`, `${share.url}${prefix}/x`],
    [`http://localhost:${app.port}/done`, `${share.url}/done`],
    ['//example.org/', '//example.org/'],
  ]) {
    expect((await headersFor({ location: sent })).location).toBe(seen);
  }
  const cookies = ['a=1; Path=/auth; Domain=localhost', 'b=2; path=/', 'c=3'];
  expect((await headersFor({ 'set-cookie': cookies }))['set-cookie']).toEqual([
    `a=1; Path=${prefix}/auth`,
    'b=2; Path=/',
    'c=3; Path=/',
  ]);
});

it("redirects root-relative requests from a companion's scripts and styles to the companion", async () => {
  const headers = { referer: `${share.url}${prefix}/main.css` };
  expect(await phone.get('/a.png?b', { headers })).toMatchObject({
    status: 307,
    headers: { location: `${share.url}${prefix}/a.png?b` },
  });
  expect((await phone.get('/echo', { headers: { ...headers, ...BROWSER_HEADERS.page } })).status).toBe(200);
});

it("closes a companion's WebSockets and streams when its port is no longer allowed", async () => {
  const other = await startCompanion();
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

it('reaches a companion that uses HTTPS or listens on IPv6 only', async () => {
  for (const options of [{ tls: await generateCertificate() }, { host: '::1' }]) {
    const other = await startCompanion(options);
    expect((await phone.get(`${other.prefix}/first`)).json.url).toBe('/first');
    expect((await phone.post(`${other.prefix}/second`, { a: 1 })).json.body).toBe('{"a":1}');
  }
});

it('names the port in the 502 when a companion is down', async () => {
  const port = await freePort();
  const { client, failures } = await startSite(server, app, { record: { with: [port] } });
  const { status, json } = await client.get(`/.porchlight/port/${port}/x?secret`);
  expect(status).toBe(502);
  expect(json.code).toBe('app_down');
  expect(json.message).toEqual(expect.stringContaining(`Port ${port}`));
  expect(failures[0]).toMatchObject({
    path: `/.porchlight/port/${port}/x`,
    reason: `Port ${port} is not answering. Start it on the computer.`,
  });
});

describe('a port that is not allowed', () => {
  async function startCountingApp() {
    const other = await startApp();
    other.connections = 0;
    other.server.on('connection', () => other.connections++);
    return other;
  }

  it('is not reached, and the owner is asked; once allowed, it is', async () => {
    const other = await startCountingApp();
    const path = `/.porchlight/port/${other.port}/items`;
    expect(await phone.get(path, { headers: BROWSER_HEADERS.fetch })).toMatchObject({
      status: 403,
      json: { code: 'port_not_allowed' },
    });
    expect((await phone.webSocket(path)).status).toBe(403);
    expect(other.connections).toBe(0);
    expect(await requestedPorts()).toContain(other.port);
    await server.cli('share', 'set', share.name, '--with', String(other.port));
    expect(await phone.status(path)).toBe(200);
    expect(await requestedPorts()).not.toContain(other.port);
  });

  it('creates no port request from a link on another site', async () => {
    const other = await startCountingApp();
    const headers = { ...BROWSER_HEADERS.page, 'sec-fetch-site': 'cross-site' };
    expect(await phone.status(`/.porchlight/port/${other.port}/`, { headers })).toBe(403);
    expect(other.connections).toBe(0);
    expect(await requestedPorts()).not.toContain(other.port);
  });

  it('creates no port request from a guest, who reaches only those that are allowed', async () => {
    const other = await startCountingApp();
    const { link } = await server.cli('guest', 'add', share.name);
    const { cookie } = await server.stranger.post('/api/auth/bootstrap', { token: linkSecret(link) });
    const guest = server.stranger.at(share.url).with({ headers: { cookie, ...BROWSER_HEADERS.fetch } });
    for (const route of ['port', 'wanted'])
      expect((await guest.get(`/.porchlight/${route}/${other.port}`)).json.code).toBe('port_not_allowed');
    expect(other.connections).toBe(0);
    expect(await requestedPorts()).not.toContain(other.port);
    expect(await guest.status(`${prefix}/x`)).toBe(200);
  });

  it("is never one of Porchlight's own", async () => {
    for (const port of [server.stranger.port, share.port]) {
      expect((await phone.get(`/.porchlight/port/${port}/`)).json.code).toBe('port_not_allowed');
      expect(await requestedPorts()).not.toContain(port);
    }
  });

  it('cannot be reached by another spelling of its number', async () => {
    const counts = () => ({ api: api.seen.length, app: app.seen.length });
    const before = counts();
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
    expect(counts()).toEqual(before);
  });
});
