import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { expect, it } from 'vitest';
import { AttemptLimiter } from '../../../src/access/attempt-limiter.ts';
import { HashFileVerifier } from '../../../src/auth/index.ts';
import { LIMITS } from '../../../src/common/index.ts';
import { MINUTE, manualClock } from '../../support/clock.js';
import { PASSWORD, startGate } from '../../support/gate.js';
import { watchHashes } from '../../support/hashes.js';
import { bearer, nextLoopbackAddress } from '../../support/http.js';

const IPHONE =
  'Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 Version/17.5 Safari/604.1';
const WRONG = { token: 'f'.repeat(64) };

async function statuses(gate, route, bodies) {
  const all = [];
  for (const body of bodies) all.push((await gate.signIn(route, body)).status);
  return all;
}

it('accepts a link or its code once, for ten minutes', async () => {
  const gate = await startGate();
  const [replaced, link] = [gate.pairingLink(), gate.pairingLink()];
  const typed = { token: ` ${link.code.toLowerCase().split('').join(' ')} ` };
  expect(await statuses(gate, 'bootstrap', [replaced, { token: '2222-2222' }, typed, link, typed])).toEqual([
    401, 401, 200, 401, 401,
  ]);
  const late = gate.pairingLink();
  gate.clock.advance(10 * MINUTE);
  expect((await gate.signIn('bootstrap', late)).status).toBe(401);
  expect(gate.access.listDevices().length).toBe(1);
});

it('ends the code, and not the link, after 20 wrong codes', async () => {
  const { access, pairingLink, currentLink } = await startGate();
  const { token, code } = pairingLink();
  for (let i = 1; i < LIMITS.wrongCodes; i++) access.pairing.check('2222');
  access.pairing.check('2'.repeat(17));
  expect(access.pairing.check(code)).toBe(true);
  expect(currentLink().code).toEqual(code);
  access.pairing.check('2'.repeat(16));
  expect(access.pairing.check(code)).toBe(false);
  expect(currentLink().code).toBeUndefined();
  expect(access.pairing.check(token)).toBe(true);
});

it('renews the link only while it is visible, and only once it has ended', async () => {
  const { access, currentLink } = await startGate();
  expect(access.pairing.renewIfVisible()).toBe(false);
  expect(currentLink()).toBeUndefined();
  access.pairing.isVisible = true;
  expect(access.pairing.renewIfVisible()).toBe(true);
  expect(access.pairing.renewIfVisible()).toBe(false);
  expect(Boolean(currentLink())).toBe(true);
});

it("locks an address out after five failures, which an owner's sign-in resets and a guest's does not", async () => {
  const gate = await startGate();
  await gate.setUser();
  const four = Array(4).fill(WRONG);
  const bodies = [...four, gate.pairingLink(), ...four, gate.invite(), WRONG];
  expect(await statuses(gate, 'bootstrap', bodies)).toEqual([
    401, 401, 401, 401, 200, 401, 401, 401, 401, 200, 401,
  ]);
  expect(gate.reports.at(-1)).toBe('refusal: Refused a used, expired or wrong link or code from 127.0.0.1');
  const hashes = watchHashes();
  for (const [route, body] of [
    ['bootstrap', gate.pairingLink()],
    ['bootstrap', gate.invite()],
    ['password', PASSWORD],
  ])
    expect((await gate.signIn(route, body)).responseHeaders['retry-after']).toMatch(/^[56]\d$/);
  expect(hashes.started).toBe(0);
  expect(gate.access.listDevices().length).toBe(2);
});

it('accepts only the right password, and none without a user', async () => {
  const gate = await startGate();
  const takesPassword = async () => (await gate.front.get('/api/auth/status')).json;
  expect((await gate.signIn('password', PASSWORD)).status).toBe(401);
  expect(await takesPassword()).toEqual({ authenticated: false, passwordLogin: false });
  expect(gate.reports).toEqual(['refusal: Refused a wrong username or password from 127.0.0.1']);
  await gate.setUser();
  expect(await statuses(gate, 'password', [{ ...PASSWORD, password: 'wrong' }, PASSWORD])).toEqual([
    401, 200,
  ]);
  expect((await takesPassword()).passwordLogin).toBe(true);
});

it('gives no session for a password that ended while it was checked', async () => {
  const gate = await startGate();
  await gate.setUser(PASSWORD.password, { m: 32_768, t: 4, p: 1 });
  const hashes = watchHashes(() => rmSync(gate.files.user));
  expect((await gate.signIn('password', PASSWORD)).status).toBe(401);
  expect(hashes.started).toBe(1);
  expect(gate.reports).toEqual([]);
});

it('gives no session for a token that ended while the body arrived', async () => {
  const gate = await startGate();
  const headers = { ...bearer(gate.token), expect: '100-continue' };
  const { request, response } = gate.front.begin('/api/auth/login', { method: 'POST', headers });
  await once(request, 'continue');
  await gate.setToken();
  request.end('{}');
  expect((await response).status).toBe(401);
  expect(gate.reports).toEqual([]);
});

it('responds to a sign-out, although it revokes the session of that request', async () => {
  const gate = await startGate();
  const phone = await gate.pair();
  const { devices } = gate.access;
  const revoke = devices.revoke.bind(devices);
  devices.revoke = (...args) => {
    revoke(...args);
    gate.listeners.closeExpired();
  };
  for (const headers of [bearer(gate.token), phone.headers])
    expect(await gate.front.post('/api/auth/logout', undefined, { headers })).toMatchObject({
      status: 204,
      cookie: expect.stringMatching(/=$/),
    });
  expect(await gate.a.status('/', phone)).toBe(401);
  expect(gate.saved().devices).toEqual([]);
});

function newLimiter() {
  const [clock, reports] = [manualClock(), []];
  const attempts = new AttemptLimiter(({ text }) => reports.push(text), clock.now);
  const from = (address = nextLoopbackAddress()) => ({ address, group: address });
  return { attempts, clock, reports, from };
}

it('counts a slow check before it starts, and refunds it if it passes or cannot run', async () => {
  const { attempts, from, reports, clock } = newLimiter();
  const here = from();
  const checks = [true, true, false, false].map((response) =>
    attempts.checkPassword(here, Promise.resolve(response)),
  );
  checks.push(attempts.checkPassword(here, Promise.reject(new Error('busy'))));
  expect(attempts.passwordRetryAfterMs(here)).toBe(MINUTE);
  await Promise.allSettled(checks);
  for (let i = 0; i < 2; i++) attempts.recordFailure(here, 'one more');
  expect(attempts.retryAfterMs(here)).toBe(0);
  expect(reports.length).toBe(4);
  attempts.recordFailure(here, 'the last');
  expect(attempts.retryAfterMs(here)).toBe(MINUTE);
  clock.advance(MINUTE);
  expect(attempts.retryAfterMs(here)).toBe(0);
});

it('bounds the guesses at the password from all addresses together', async () => {
  const { attempts, from } = newLimiter();
  for (let i = 0; i < LIMITS.passwordGuessesInAll; i++)
    await attempts.checkPassword(from(), Promise.resolve(false));
  expect(attempts.passwordRetryAfterMs(from())).toEqual(MINUTE);
  expect(attempts.retryAfterMs(from())).toBe(0);
});

it("counts a script's first requests as one attempt, and each later guess as one", async () => {
  const [{ files, token }, { attempts, from, reports }] = [await startGate(), newLimiter()];
  const [verifier, here] = [new HashFileVerifier(files.token), from()];
  const attempt = (guess) => attempts.checkTokens(here, verifier, [guess]);
  const burst = (guess) => Promise.all(Array.from({ length: 9 }, () => attempt(guess)));
  expect(await burst('wrong')).toEqual(Array(9).fill(undefined));
  expect(await attempt('wrong')).toBeUndefined();
  expect(reports.length).toBe(2);
  expect([await burst(token), await burst(token)].flat()).toEqual(Array(18).fill(verifier.revision()));
  expect(reports).toHaveLength(2);
  expect((await burst('other')).map((response) => response?.status)).toEqual([
    ...Array(3).fill(undefined),
    ...Array(6).fill(429),
  ]);
});

it('pairs a browser whatever else it sends', async () => {
  const gate = await startGate();
  expect((await gate.signIn('bootstrap', gate.pairingLink(), bearer('junk'))).status).toBe(200);
  expect(gate.reports.filter((text) => text.startsWith('refusal'))).toEqual([]);
});

it.each([
  ['a given name', { name: ' Kitchen\n\u001b[2J\u202etablet ' }, {}, 'Kitchen [2J tablet'],
  ['a long name', { name: '🔑'.repeat(65) }, {}, '🔑'.repeat(64)],
  ["a program's User-Agent", {}, { 'user-agent': 'curl/8.0' }, 'curl'],
  ["a browser's User-Agent", {}, { 'user-agent': IPHONE }, 'Safari on iPhone'],
  ['an overlong User-Agent', {}, { 'user-agent': 'x'.repeat(99) }, 'x'.repeat(64)],
  [
    'a desktop User-Agent',
    {},
    { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101 Firefox/128.0' },
    'Firefox on Linux',
  ],
  ['an unknown browser', {}, { 'user-agent': 'Mozilla/5.0 (Unknown)' }, 'Browser'],
  [
    'a made-up browser',
    {},
    { 'user-agent': `Mozilla/5.0\t${'x'.repeat(99)}/1 (a)` },
    `Mozilla/5.0 ${'x'.repeat(52)}`,
  ],
  ['a bare User-Agent', {}, { 'user-agent': 'Mozilla/5.0' }, 'Browser'],
  [
    'an Android phone whose model the parser knows',
    {},
    { 'user-agent': 'Mozilla/5.0 (Linux; Android 7.0; HUAWEI CAN-L01) Chrome/120.0 Mobile' },
    'Chrome on Android',
  ],
  ['nothing', { name: 7 }, {}, 'Unknown device'],
])('makes one printable line of a device name from %s', async (_, body, headers, name) => {
  const gate = await startGate();
  const { device } = await gate.signIn('bootstrap', { token: gate.pairingLink().token, ...body }, headers);
  expect(device.name).toBe(name);
});

const REQUEST_ID = 'a'.repeat(32);

it.each([
  ['a pairing link', 'bootstrap', (gate) => ({ token: gate.pairingLink().token })],
  ['a code', 'bootstrap', (gate) => ({ token: gate.pairingLink().code })],
  ['a guest link', 'bootstrap', (gate) => ({ token: gate.invite().token })],
  ['the password', 'password', (gate) => gate.setUser().then(() => PASSWORD)],
])('gives the same session to a repeated sign-in with %s', async (_, route, credential) => {
  const gate = await startGate();
  const body = { ...(await credential(gate)), requestId: REQUEST_ID };
  const first = await gate.signIn(route, body);
  expect(await gate.signIn(route, body)).toMatchObject({ status: 200, value: first.value });
  expect(gate.access.listDevices()).toHaveLength(1);
  const wrong = { ...body, token: 'f'.repeat(64), password: 'wrong horse' };
  expect(await gate.signIn(route, wrong)).toMatchObject({ status: 401, cookie: undefined });
});

it('does not repeat a pairing for another request id, or once its device is revoked', async () => {
  const gate = await startGate();
  const { token } = gate.pairingLink();
  const signIn = (requestId) => gate.signIn('bootstrap', { token, requestId });
  for (const requestId of ['short', 7, 'a'.repeat(129), ['a'.repeat(32)]])
    expect((await signIn(requestId)).status, String(requestId)).toBe(400);
  const { device } = await signIn(REQUEST_ID);
  for (const requestId of [undefined, 'b'.repeat(32)])
    expect(await signIn(requestId)).toMatchObject({ status: 401, cookie: undefined });
  gate.access.revokeDevice(device.id);
  expect(await signIn(REQUEST_ID)).toMatchObject({ status: 401, cookie: undefined });
});

it('tells a typed code where its link leads', async () => {
  const gate = await startGate();
  expect((await gate.signIn('bootstrap', gate.pairingLink())).json).toEqual({ authenticated: true });
  const { code, link } = gate.pairingLink({ sharePort: 7444, path: '/cart?a=1&b=2#top' });
  expect(new URLSearchParams(new URL(link).hash).get('path')).toBe('/cart?a=1&b=2#top');
  const { json } = await gate.signIn('bootstrap', { token: code });
  expect(json).toEqual({ authenticated: true, open: 7444, path: '/cart?a=1&b=2#top' });
});

it('puts into a link only the fields that it needs', async () => {
  const gate = await startGate();
  const fieldsOf = ({ link }) => [...new URLSearchParams(new URL(link).hash.slice(1)).keys()].join(' ');
  expect(fieldsOf(gate.pairingLink({ path: '/cart' }))).toBe('bootstrap pin');
  expect(fieldsOf(gate.pairingLink({ sharePort: 7444 }))).toBe('bootstrap pin open');
  expect(fieldsOf(gate.pairingLink({ sharePort: 7444, path: '/' }))).toBe('bootstrap pin open');
  gate.shares[0].port = 7444;
  expect(fieldsOf(gate.invite())).toBe('bootstrap pin guest');
});

it.each([
  ['a pairing link', (gate) => gate.pairingLink()],
  ['a guest link', (gate) => gate.invite()],
])('%s that was refused as expired stays refused when the clock is set back', async (_, create) => {
  const gate = await startGate();
  const { token } = create(gate);
  for (const step of [60 * MINUTE, -60 * MINUTE]) {
    gate.clock.advance(step);
    expect((await gate.signIn('bootstrap', { token })).status).toBe(401);
  }
});
