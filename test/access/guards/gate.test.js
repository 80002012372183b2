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

const own = (value) => ({ 'x-porchlight-token': value });
const FOREIGN = { origin: 'https://elsewhere.example' };
const ask = (client, headers, path = '/') => client.status(path, { headers });
const codeOf = async (answer) => (await answer).json.code;

it('opens only the public routes of the front door to a stranger', async () => {
  const { front, a, served, door, reports } = await startGate();
  expect([await ask(front, FOREIGN), await ask(front, {}, '/api/health'), await ask(a)]).toEqual([
    200, 401, 401,
  ]);
  expect((await front.webSocket('/')).status).toBe(401);
  expect([served, reports]).toEqual([[], []]);
  let counted = 0;
  door.connections.countRefusal = () => counted++;
  await ask(a);
  expect(counted).toBe(1);
});

it('takes no POST to the front door from another origin, whatever it carries', async () => {
  const { signIn, offer, token, a, front, access } = await startGate();
  expect(await codeOf(signIn('bootstrap', offer(), FOREIGN))).toBe('cross_origin');
  expect(await codeOf(signIn('login', {}, { ...FOREIGN, ...bearer(token) }))).toBe('cross_origin');
  expect(access.listDevices()).toEqual([]);
  const headers = { ...FOREIGN, ...bearer(token) };
  expect([
    await a.status('/', { method: 'POST', headers }),
    await ask(front, headers, '/api/health'),
  ]).toEqual([200, 200]);
});

it("takes a cookie from the share's own pages only, and logs the rest", async () => {
  const rig = await startGate();
  const { headers } = await rig.pair();
  expect([await ask(rig.a, { ...headers, ...FOREIGN }), rig.served]).toEqual([403, []]);
  expect(rig.reports.at(-1)).toBe("refusal: Refused another site's request from 127.0.0.1");
  expect(await ask(rig.a, { cookie: `${COOKIE}=junk; ${headers.cookie}` })).toBe(200);
});

it('refuses a navigation that a service worker passed on, with a page that asks again', async () => {
  const rig = await startGate();
  const relayed = { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'empty' };
  const { status, headers } = await rig.a.get('/', {
    headers: { ...(await rig.pair()).headers, ...relayed },
  });
  expect([status, headers.refresh, rig.served]).toEqual([403, '0', []]);
  expect(headers['content-security-policy']).toContain("frame-ancestors 'none'");
});

it('takes only a path, and answers for a site that fails', async () => {
  const { a, token, served } = await startGate();
  expect([await ask(a, bearer(token), 'https://elsewhere.example/'), served]).toEqual([400, []]);
  expect(await ask(a, bearer(token), '/throw')).toBe(500);
});

it('takes a session or the token in either header', async () => {
  const rig = await startGate();
  const { value } = await rig.pair();
  for (const headers of [
    own(value),
    bearer(value),
    own(rig.token),
    bearer(rig.token),
    { ...own('junk'), ...bearer(rig.token) },
  ]) {
    expect(await ask(rig.a, headers)).toBe(200);
    expect(rig.served.at(-1)).toMatchObject({ isGuest: false, mayUpload: true });
  }
});

it.each([
  ['a revoked cookie', (rig) => rig.pair(), (rig, { device }) => rig.access.revokeDevice(device.id)],
  ['an expired cookie', (rig) => rig.pair(), (rig) => rig.clock.advance(30 * DAY)],
  ["a token's cookie after a rotation", (rig) => rig.logIn(), (rig) => rig.setToken()],
  ["a guest's cookie after its hour", (rig) => rig.join(rig.invite()), (rig) => rig.clock.advance(HOUR)],
  ['a rotated token', (rig) => ({ headers: bearer(rig.token) }), (rig) => rig.setToken()],
  ['a deleted token', (rig) => ({ headers: own(rig.token) }), (rig) => rmSync(rig.files.token)],
])('refuses %s on a connection that it has just been admitted on', async (_, signIn, end) => {
  const rig = await startGate();
  const visitor = await signIn(rig);
  const again = await rig.a.openPersistent('h1');
  expect([await again('/', visitor.headers), await again('/', visitor.headers)]).toEqual([200, 200]);
  await end(rig, visitor);
  expect([await again('/', visitor.headers), rig.served.length]).toEqual([401, 2]);
});

it('gives nothing to the next request on an admitted connection', async () => {
  const rig = await startGate();
  const again = await rig.a.openPersistent('h1');
  for (const [good, bad] of [
    [(await rig.pair()).headers, { cookie: `${COOKIE}=junk` }],
    [bearer(rig.token), bearer('junk')],
    [own(rig.token), own('junk')],
  ])
    expect([await again('/', good), await again('/', bad), await again('/', {})]).toEqual([200, 401, 401]);
});

it('checks what repeats on a connection once', async () => {
  const rig = await startGate();
  const again = await rig.a.openPersistent('h1');
  for (const headers of [(await rig.pair()).headers, bearer(rig.token), own(rig.token)]) {
    await again('/', headers);
    await again('/', headers);
    expect(rig.served.at(-1).pass).toBe(rig.served.at(-2).pass);
  }
});

it('locks the right token out with its address, on an admitted connection too, and never a session', async () => {
  const rig = await startGate();
  const [{ value }, again] = [await rig.pair(), await rig.a.openPersistent('h1')];
  await again('/', bearer(rig.token));
  for (let i = 0; i < 5; i++) expect(await ask(rig.a, i % 2 ? own('junk') : bearer('junk'))).toBe(401);
  expect([await again('/', bearer(rig.token)), await ask(rig.a, bearer(value)), await ask(rig.a)]).toEqual([
    429, 200, 401,
  ]);
});

it("counts no stale session as an attempt, nor an app's own bearer beside one", async () => {
  const rig = await startGate();
  const { value, headers, device } = await rig.pair();
  rig.access.revokeDevice(device.id);
  const attempts = async (sent) => {
    const before = rig.reports.length;
    expect(await ask(rig.a, sent)).toBe(401);
    return rig.reports.length - before;
  };
  for (const sent of [
    own(value),
    bearer(value),
    { ...own(value), ...bearer('app') },
    { ...headers, ...bearer('app') },
  ])
    expect(await attempts(sent)).toBe(0);
  expect(await attempts({ ...headers, ...bearer(newToken()) })).toBe(1);
  expect(await attempts({ cookie: `${COOKIE}=junk`, ...bearer('app') })).toBe(1);
  expect(await ask(rig.a, { ...headers, ...bearer(rig.token) })).toBe(200);
});

it("does not lock a guest out of the next link for an app's page that polls on with no cookie", async () => {
  const rig = await startGate();
  const fromPage = (token) => ask(rig.a, { 'sec-fetch-site': 'same-origin', ...bearer(token) });
  for (let poll = 0; poll < 6; poll++) expect(await fromPage('app')).toBe(401);
  expect([rig.served, rig.reports]).toEqual([[], []]);
  expect((await rig.join(rig.invite())).status).toBe(200);
  expect(await fromPage(rig.token)).toBe(200);
  for (let guess = 0; guess < 5; guess++) expect(await fromPage(newToken())).toBe(401);
  expect(await fromPage(newToken())).toBe(429);
});

it("marks an Authorization header that is ours, and no app's own", async () => {
  const rig = await startGate();
  const [{ value, headers }, guest] = [await rig.pair(), await rig.join(rig.invite())];
  const hashes = watchHashes();
  const isOurs = async (sent) => (await ask(rig.a, sent)) === 200 && rig.served.at(-1).authorizationIsOurs;
  expect([await isOurs({ ...headers, ...bearer('app') }), await isOurs(headers)]).toEqual([false, false]);
  expect([await isOurs({ ...guest.headers, ...bearer(newToken()) }), hashes.started]).toEqual([false, 0]);
  for (const sent of [
    { ...headers, ...bearer(rig.token) },
    bearer(rig.token),
    bearer(value),
    { ...own(rig.token), ...bearer(value) },
  ])
    expect(await isOurs(sent)).toBe(true);
  for (const sent of [own(rig.token), { ...own(rig.token), ...bearer('app') }])
    expect(await isOurs(sent)).toBe(false);
});

it('serves all the requests that arrive together', async () => {
  const rig = await startGate();
  const session = rig.a.http2();
  const send = (path) => session.request({ ':path': path, ...bearer(rig.token) }).resume();
  await Promise.all([send('/one'), send('/two')].map((stream) => once(stream, 'response')));
  expect(rig.served.map(({ path }) => path).sort()).toEqual(['/one', '/two']);
});

it('spends no hash on a visitor who has left, and serves none who leaves during one', async () => {
  const rig = await startGate();
  const [served, arrived] = [[], []];
  const { gate } = rig.access.open(Buffer.alloc(32), rig.door);
  const guard = gate.guard({ shareId: 'a', serve: (exchange) => served.push(exchange) });
  const keyPair = await generateCertificate();
  const { connections } = rig.door;
  const handle = (exchange) => arrived.push(exchange);
  const listener = await openListener({ host: '127.0.0.1', port: 0, keyPair, connections, handle });
  defer(() => listener.close());
  const client = new Client(`https://127.0.0.1:${listener.port}`, keyPair.cert, {
    headers: bearer(rig.token),
  });
  for (let i = 0; i < 2; i++) client.open('/').catch(() => {});
  await until(() => arrived.length === 2);
  const hashes = watchHashes(() => arrived[1].cut());
  arrived[0].cut();
  guard(arrived[0]);
  await turn();
  expect(hashes.started).toBe(0);
  guard(arrived[1]);
  await until(() => arrived[1].pass);
  expect(served).toEqual([]);
});

it("leaves a stranger's connection open, however much of the public page it has read", async () => {
  const { front, door } = await startGate();
  const again = await front.openPersistent('h1');
  const [{ socket, exchanges }] = door.connections;
  while (socket.bytesWritten < 300 * 1024) await again('/icon-512.png');
  await until(() => exchanges.length === 0);
  door.closeExpired();
  expect(socket.destroyed).toBe(false);
});

it('cuts the streams of an ended credential, and no others on the same connection', async () => {
  const rig = await startGate();
  const [stays, goes] = [await rig.pair(), await rig.pair()];
  const session = rig.a.http2();
  const streams = [stays, goes].map(({ headers }) =>
    session.request({ ':path': '/hold', ...headers }).on('error', () => {}),
  );
  await Promise.all(streams.map((stream) => once(stream.resume(), 'response')));
  const { connection } = rig.served[0];
  rig.access.revokeDevice(goes.device.id);
  rig.door.closeExpired();
  expect([rig.served.map((one) => one.closed), connection.pass]).toEqual([[false, true], rig.served[0].pass]);
  await closed(streams[1]);
  rig.access.revokeDevice(stays.device.id);
  rig.door.closeExpired();
  expect([rig.served[0].closed, connection.pass]).toEqual([true, undefined]);
});

it('drops a finished download of an ended credential, and leaves what is live or not yet judged', async () => {
  const rig = await startGate();
  const [phone, again] = [await rig.pair(), await rig.a.openPersistent('h1')];
  await again('/large', phone.headers);
  const [{ connection, pass }] = rig.served;
  const signingIn = rig.front.begin('/api/auth/bootstrap', {
    method: 'POST',
    headers: { expect: '100-continue' },
  });
  await once(signingIn.request, 'continue');
  rig.door.closeExpired();
  expect([connection.socket.destroyed, connection.pass]).toEqual([false, pass]);
  rig.access.revokeDevice(phone.device.id);
  rig.door.closeExpired();
  expect(connection.socket.destroyed).toBe(true);
  signingIn.request.end(JSON.stringify(rig.offer()));
  expect((await signingIn.response).status).toBe(200);
});

it('refuses the token while its file is damaged', async () => {
  const { a, token, files, served } = await startGate();
  writeFileSync(files.token, '');
  expect([await ask(a, bearer(token)), served]).toEqual([401, []]);
});
