import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { newToken } from '../../../src/auth/index.ts';
import { openListener } from '../../../src/http/index.ts';
import { generateCertificate } from '../../../src/tls/index.ts';
import { DAY, HOUR } from '../../support/clock.js';
import { startGate } from '../../support/gate.js';
import { watchHashes } from '../../support/hashes.js';
import { bearer, Client, closed, COOKIE } from '../../support/http.js';
import { defer, until } from '../../support/tools.js';

const tokenHeader = (value) => ({ 'x-porchlight-token': value });
const FOREIGN = { origin: 'https://elsewhere.example' };
const statusOf = (client, headers, path = '/') => client.status(path, { headers });
const codeOf = async (response) => (await response).json.code;

it('opens only the public routes of the front door to a stranger', async () => {
  const { front, a, served, listeners, reports } = await startGate();
  expect(await statusOf(front, FOREIGN)).toBe(200);
  expect(await statusOf(front, {}, '/api/health')).toBe(401);
  expect(await statusOf(a)).toBe(401);
  expect((await front.webSocket('/')).status).toBe(401);
  expect(served).toEqual([]);
  expect(reports).toEqual([]);
  let counted = 0;
  listeners.connections.countRefusal = () => counted++;
  await statusOf(a);
  expect(counted).toBe(1);
});

it('accepts no POST to the front door from another origin, whatever it carries', async () => {
  const { signIn, pairingLink, token, a, front, access } = await startGate();
  expect(await codeOf(signIn('bootstrap', pairingLink(), FOREIGN))).toBe('cross_origin');
  expect(await codeOf(signIn('login', {}, { ...FOREIGN, ...bearer(token) }))).toBe('cross_origin');
  expect(access.listDevices()).toEqual([]);
  const headers = { ...FOREIGN, ...bearer(token) };
  expect(await a.status('/', { method: 'POST', headers })).toBe(200);
  expect(await statusOf(front, headers, '/api/health')).toBe(200);
});

it("accepts a cookie from the share's own pages only, and logs the rest", async () => {
  const gate = await startGate();
  const { headers } = await gate.pair();
  expect(await statusOf(gate.a, { ...headers, ...FOREIGN })).toBe(403);
  expect(gate.served).toEqual([]);
  expect(gate.reports.at(-1)).toBe("refusal: Refused another site's request from 127.0.0.1");
  expect(await statusOf(gate.a, { cookie: `${COOKIE}=junk; ${headers.cookie}` })).toBe(200);
});

it('refuses a navigation that a service worker forwarded, with a page that reloads', async () => {
  const gate = await startGate();
  const relayed = { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'empty' };
  const { status, headers } = await gate.a.get('/', {
    headers: { ...(await gate.pair()).headers, ...relayed },
  });
  expect(status).toBe(403);
  expect(headers.refresh).toBe('0');
  expect(gate.served).toEqual([]);
  expect(headers['content-security-policy']).toContain("frame-ancestors 'none'");
});

it('refuses an absolute URL, and responds with 500 when a site throws', async () => {
  const { a, token, served } = await startGate();
  expect(await statusOf(a, bearer(token), 'https://elsewhere.example/')).toBe(400);
  expect(served).toEqual([]);
  expect(await statusOf(a, bearer(token), '/throw')).toBe(500);
});

it('accepts a session or the token in either header', async () => {
  const gate = await startGate();
  const { value } = await gate.pair();
  for (const headers of [
    tokenHeader(value),
    bearer(value),
    tokenHeader(gate.token),
    bearer(gate.token),
    { ...tokenHeader('junk'), ...bearer(gate.token) },
  ]) {
    expect(await statusOf(gate.a, headers)).toBe(200);
    expect(gate.served.at(-1)).toMatchObject({ isGuest: false, mayUpload: true });
  }
});

it.each([
  ['a revoked cookie', (gate) => gate.pair(), (gate, { device }) => gate.access.revokeDevice(device.id)],
  ['an expired cookie', (gate) => gate.pair(), (gate) => gate.clock.advance(30 * DAY)],
  ["a token's cookie after a rotation", (gate) => gate.logIn(), (gate) => gate.setToken()],
  ["a guest's cookie after its hour", (gate) => gate.join(gate.invite()), (gate) => gate.clock.advance(HOUR)],
  ['a rotated token', (gate) => ({ headers: bearer(gate.token) }), (gate) => gate.setToken()],
  ['a deleted token', (gate) => ({ headers: tokenHeader(gate.token) }), (gate) => rmSync(gate.files.token)],
])('refuses %s on a connection that it has just been admitted on', async (_, signIn, end) => {
  const gate = await startGate();
  const visitor = await signIn(gate);
  const again = await gate.a.openPersistent('h1');
  expect(await again('/', visitor.headers)).toBe(200);
  expect(await again('/', visitor.headers)).toBe(200);
  await until(() => gate.served.every(({ closed }) => closed));
  await end(gate, visitor);
  expect(await again('/', visitor.headers)).toBe(401);
  expect(gate.served.length).toBe(2);
});

it('does not admit a request because the previous one on its connection was admitted', async () => {
  const gate = await startGate();
  const again = await gate.a.openPersistent('h1');
  for (const [good, bad] of [
    [(await gate.pair()).headers, { cookie: `${COOKIE}=junk` }],
    [bearer(gate.token), bearer('junk')],
    [tokenHeader(gate.token), tokenHeader('junk')],
  ]) {
    expect(await again('/', good)).toBe(200);
    expect(await again('/', bad)).toBe(401);
    expect(await again('/', {})).toBe(401);
  }
});

it('verifies a credential once for each connection', async () => {
  const gate = await startGate();
  const again = await gate.a.openPersistent('h1');
  for (const headers of [(await gate.pair()).headers, bearer(gate.token), tokenHeader(gate.token)]) {
    await again('/', headers);
    await again('/', headers);
    expect(gate.served.at(-1).principal).toBe(gate.served.at(-2).principal);
  }
});

it('refuses the right token from a locked-out address, even on an admitted connection, but never a session', async () => {
  const gate = await startGate();
  const [{ value }, again] = [await gate.pair(), await gate.a.openPersistent('h1')];
  await again('/', bearer(gate.token));
  for (let i = 0; i < 5; i++)
    expect(await statusOf(gate.a, i % 2 ? tokenHeader('junk') : bearer('junk'))).toBe(401);
  expect(await again('/', bearer(gate.token))).toBe(429);
  expect(await statusOf(gate.a, bearer(value))).toBe(200);
  expect(await statusOf(gate.a)).toBe(401);
});

it("counts no stale session as an attempt, nor an app's own bearer beside one", async () => {
  const gate = await startGate();
  const { value, headers, device } = await gate.pair();
  gate.access.revokeDevice(device.id);
  const attempts = async (sent) => {
    const before = gate.reports.length;
    expect(await statusOf(gate.a, sent)).toBe(401);
    return gate.reports.length - before;
  };
  for (const sent of [
    tokenHeader(value),
    bearer(value),
    { ...tokenHeader(value), ...bearer('app') },
    { ...headers, ...bearer('app') },
  ])
    expect(await attempts(sent)).toBe(0);
  expect(await attempts({ ...headers, ...bearer(newToken()) })).toBe(1);
  expect(await attempts({ cookie: `${COOKIE}=junk`, ...bearer('app') })).toBe(1);
  expect(await statusOf(gate.a, { ...headers, ...bearer(gate.token) })).toBe(200);
});

it("does not count an app's page that keeps polling without a cookie as failed attempts", async () => {
  const gate = await startGate();
  const fromPage = (token) => statusOf(gate.a, { 'sec-fetch-site': 'same-origin', ...bearer(token) });
  for (let poll = 0; poll < 6; poll++) expect(await fromPage('app')).toBe(401);
  expect(gate.served).toEqual([]);
  expect(gate.reports).toEqual([]);
  expect((await gate.join(gate.invite())).status).toBe(200);
  expect(await fromPage(gate.token)).toBe(200);
  for (let guess = 0; guess < 5; guess++) expect(await fromPage(newToken())).toBe(401);
  expect(await fromPage(newToken())).toBe(429);
});

it("marks an Authorization header that is ours, and no app's own", async () => {
  const gate = await startGate();
  const [{ value, headers }, guest] = [await gate.pair(), await gate.join(gate.invite())];
  const hashes = watchHashes();
  const isOurs = async (sent) =>
    (await statusOf(gate.a, sent)) === 200 && gate.served.at(-1).authorizationIsOurs;
  expect(await isOurs({ ...headers, ...bearer('app') })).toBe(false);
  expect(await isOurs(headers)).toBe(false);
  expect(await isOurs({ ...guest.headers, ...bearer(newToken()) })).toBe(false);
  expect(hashes.started).toBe(0);
  for (const sent of [
    { ...headers, ...bearer(gate.token) },
    bearer(gate.token),
    bearer(value),
    { ...tokenHeader(gate.token), ...bearer(value) },
  ])
    expect(await isOurs(sent)).toBe(true);
  for (const sent of [tokenHeader(gate.token), { ...tokenHeader(gate.token), ...bearer('app') }])
    expect(await isOurs(sent)).toBe(false);
});

it('serves all the requests that arrive together', async () => {
  const gate = await startGate();
  const session = gate.a.http2();
  const send = (path) => session.request({ ':path': path, ...bearer(gate.token) }).resume();
  await Promise.all([send('/one'), send('/two')].map((stream) => once(stream, 'response')));
  expect(gate.served.map(({ path }) => path).sort()).toEqual(['/one', '/two']);
});

it('does not hash for a client that has disconnected, nor serve one that disconnects during the hash', async () => {
  const gate = await startGate();
  const [served, arrived] = [[], []];
  const handlers = gate.access.open(Buffer.alloc(32), gate.listeners);
  const guard = handlers.gate.guard({ shareId: 'a', serve: (exchange) => served.push(exchange) });
  const keyPair = await generateCertificate();
  const { connections } = gate.listeners;
  const handle = (exchange) => arrived.push(exchange);
  const listener = await openListener({ host: '127.0.0.1', port: 0, keyPair, connections, handle });
  defer(() => listener.close());
  const client = new Client(`https://127.0.0.1:${listener.port}`, keyPair.cert, {
    headers: bearer(gate.token),
  });
  for (let i = 0; i < 2; i++) client.open('/').catch(() => {});
  await until(() => arrived.length === 2);
  const hashes = watchHashes(() => arrived[1].abort());
  arrived[0].abort();
  guard(arrived[0]);
  await turn();
  expect(hashes.started).toBe(0);
  guard(arrived[1]);
  await until(() => arrived[1].principal);
  expect(served).toEqual([]);
});

it("leaves a stranger's connection open, however much of the public page it has read", async () => {
  const { front, listeners } = await startGate();
  const again = await front.openPersistent('h1');
  const [{ socket, exchanges }] = listeners.connections;
  while (socket.bytesWritten < 300 * 1024) await again('/icon-512.png');
  await until(() => exchanges.length === 0);
  listeners.closeExpired();
  expect(socket.destroyed).toBe(false);
});

it('aborts the streams of an ended credential, and no others on the same connection', async () => {
  const gate = await startGate();
  const [stays, goes] = [await gate.pair(), await gate.pair()];
  const session = gate.a.http2();
  const streams = [stays, goes].map(({ headers }) =>
    session.request({ ':path': '/hold', ...headers }).on('error', () => {}),
  );
  await Promise.all(streams.map((stream) => once(stream.resume(), 'response')));
  const { connection } = gate.served[0];
  gate.access.revokeDevice(goes.device.id);
  gate.listeners.closeExpired();
  expect(gate.served.map((one) => one.closed)).toEqual([false, true]);
  expect(connection.principal).toEqual(gate.served[0].principal);
  await closed(streams[1]);
  gate.access.revokeDevice(stays.device.id);
  gate.listeners.closeExpired();
  expect(gate.served[0].closed).toBe(true);
  expect(connection.principal).toBeUndefined();
});

it('resets a connection with a buffered download when its credential ends, and leaves other connections', async () => {
  const gate = await startGate();
  const [phone, again] = [await gate.pair(), await gate.a.openPersistent('h1')];
  await again('/large', phone.headers);
  const [{ connection, principal }] = gate.served;
  const signingIn = gate.front.begin('/api/auth/bootstrap', {
    method: 'POST',
    headers: { expect: '100-continue' },
  });
  await once(signingIn.request, 'continue');
  gate.listeners.closeExpired();
  expect(connection.socket.destroyed).toBe(false);
  expect(connection.principal).toBe(principal);
  gate.access.revokeDevice(phone.device.id);
  gate.listeners.closeExpired();
  expect(connection.socket.destroyed).toBe(true);
  signingIn.request.end(JSON.stringify(gate.pairingLink()));
  expect((await signingIn.response).status).toBe(200);
});

it('refuses the token while its file is damaged', async () => {
  const { a, token, files, served } = await startGate();
  writeFileSync(files.token, '');
  expect(await statusOf(a, bearer(token))).toBe(401);
  expect(served).toEqual([]);
});

it('serves no request whose device is revoked while its bearer is hashed', async () => {
  const gate = await startGate();
  const { headers, device } = await gate.pair();
  watchHashes(() => gate.access.devices.remove([device]));
  expect(await statusOf(gate.a, { ...headers, ...bearer(newToken()) })).toBe(401);
  expect(gate.served).toEqual([]);
});

it('refuses a request beyond the budget of open requests', async () => {
  const gate = await startGate();
  const phone = await gate.pair();
  gate.listeners.connections.countRequest = () => ({ status: 503, code: 'busy', message: '' });
  expect(await gate.a.status('/', phone)).toBe(503);
  expect(gate.served).toEqual([]);
});

it.each([
  ['GET', 'same-origin', 'empty', 'text/html', true],
  ['GET', 'same-origin', 'empty', 'application/json', false],
  ['GET', 'cors', 'empty', 'text/html', false],
  ['GET', 'navigate', 'iframe', 'text/html', false],
  ['POST', 'navigate', 'empty', 'text/html', false],
])(
  'takes %s in mode %s for %s, accepting %s, for a forwarded navigation: %s',
  async (method, mode, dest, accept, reloads) => {
    const gate = await startGate();
    const metadata = {
      'sec-fetch-site': 'same-site',
      'sec-fetch-mode': mode,
      'sec-fetch-dest': dest,
      accept,
    };
    const { status, text } = await gate.a.get('/', {
      method,
      headers: { ...(await gate.pair()).headers, ...metadata },
    });
    expect(status).toBe(403);
    expect(text.includes('Opening the app')).toBe(reloads);
  },
);

it("lists every share, unmarked, for the owner's device and for the token", async () => {
  const gate = await startGate();
  for (const visitor of [await gate.pair(), { headers: bearer(gate.token) }])
    expect((await gate.front.get('/api/shares', visitor)).json).toEqual([
      { name: 'a', up: false, reason: 'not_answering' },
      { name: 'b', up: false, reason: 'not_answering' },
    ]);
});
