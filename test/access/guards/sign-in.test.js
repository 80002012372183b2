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

const WRONG = { token: 'f'.repeat(64) };

async function statuses(rig, route, bodies) {
  const all = [];
  for (const body of bodies) all.push((await rig.signIn(route, body)).status);
  return all;
}

it('takes a link or its code once, for ten minutes', async () => {
  const rig = await startGate();
  const [replaced, link] = [rig.offer(), rig.offer()];
  const typed = { token: ` ${link.code.toLowerCase().split('').join(' ')} ` };
  expect(await statuses(rig, 'bootstrap', [replaced, { token: '2222-2222' }, typed, link, typed])).toEqual([
    401, 401, 200, 401, 401,
  ]);
  const late = rig.offer();
  rig.clock.advance(10 * MINUTE);
  expect([(await rig.signIn('bootstrap', late)).status, rig.access.listDevices().length]).toEqual([401, 1]);
});

it('ends the code, and not the link, after 20 wrong codes', async () => {
  const { access, offer, currentLink } = await startGate();
  const { token, code } = offer();
  for (let i = 1; i < LIMITS.wrongCodes; i++) access.pairing.matches('2222');
  access.pairing.matches('2'.repeat(17));
  expect([access.pairing.matches(code), currentLink().code]).toEqual([true, code]);
  access.pairing.matches('2'.repeat(16));
  expect([access.pairing.matches(code), currentLink().code, access.pairing.matches(token)]).toEqual([
    false,
    undefined,
    true,
  ]);
});

it('renews the link only while it is shown, and only once it has ended', async () => {
  const { access, currentLink } = await startGate();
  expect([access.pairing.renewIfVisible(), currentLink()]).toEqual([false, undefined]);
  access.pairing.isVisible = true;
  expect([access.pairing.renewIfVisible(), access.pairing.renewIfVisible(), Boolean(currentLink())]).toEqual([
    true,
    false,
    true,
  ]);
});

it("locks an address out after five failures, which an owner's sign-in forgets and a guest's does not", async () => {
  const rig = await startGate();
  await rig.setUser();
  const four = Array(4).fill(WRONG);
  const bodies = [...four, rig.offer(), ...four, rig.invite(), WRONG];
  expect(await statuses(rig, 'bootstrap', bodies)).toEqual([
    401, 401, 401, 401, 200, 401, 401, 401, 401, 200, 401,
  ]);
  expect(rig.reports.at(-1)).toBe('refusal: Refused a used, expired or wrong link or code from 127.0.0.1');
  const hashes = watchHashes();
  for (const [route, body] of [
    ['bootstrap', rig.offer()],
    ['bootstrap', rig.invite()],
    ['password', PASSWORD],
  ])
    expect((await rig.signIn(route, body)).sent['retry-after']).toMatch(/^[56]\d$/);
  expect([hashes.started, rig.access.listDevices().length]).toEqual([0, 2]);
});

it('takes the right password only, and none without a user', async () => {
  const rig = await startGate();
  const takesPassword = async () => (await rig.front.get('/api/auth/status')).json;
  expect([(await rig.signIn('password', PASSWORD)).status, await takesPassword()]).toEqual([
    401,
    { authenticated: false, passwordLogin: false },
  ]);
  expect(rig.reports).toEqual(['refusal: Refused a wrong username or password from 127.0.0.1']);
  await rig.setUser();
  expect(await statuses(rig, 'password', [{ ...PASSWORD, password: 'wrong' }, PASSWORD])).toEqual([401, 200]);
  expect((await takesPassword()).passwordLogin).toBe(true);
});

it('gives no session for a password that ended while it was checked', async () => {
  const rig = await startGate();
  await rig.setUser(PASSWORD.password, { m: 32_768, t: 4, p: 1 });
  const hashes = watchHashes(() => rmSync(rig.files.user));
  expect([(await rig.signIn('password', PASSWORD)).status, hashes.started, rig.reports]).toEqual([
    401,
    1,
    [],
  ]);
});

it('gives no session for a token that ended while the body arrived', async () => {
  const rig = await startGate();
  const headers = { ...bearer(rig.token), expect: '100-continue' };
  const { request, response } = rig.front.begin('/api/auth/login', { method: 'POST', headers });
  await once(request, 'continue');
  await rig.setToken();
  request.end('{}');
  expect([(await response).status, rig.reports]).toEqual([401, []]);
});

it('signs a device out, and answers though that has ended its pass', async () => {
  const rig = await startGate();
  const phone = await rig.pair();
  const { devices } = rig.access;
  const revoke = devices.revoke.bind(devices);
  devices.revoke = (...args) => {
    revoke(...args);
    rig.door.closeExpired();
  };
  for (const headers of [bearer(rig.token), phone.headers])
    expect(await rig.front.post('/api/auth/logout', undefined, { headers })).toMatchObject({
      status: 204,
      cookie: expect.stringMatching(/=$/),
    });
  expect([await rig.a.status('/', phone), rig.saved().devices]).toEqual([401, []]);
});

function counting() {
  const [clock, reports] = [manualClock(), []];
  const attempts = new AttemptLimiter(({ text }) => reports.push(text), clock.now);
  const from = (address = nextLoopbackAddress()) => ({ address, group: address });
  return { attempts, clock, reports, from };
}

it('counts a slow check before it starts, and takes it back if it passes or cannot run', async () => {
  const { attempts, from, reports, clock } = counting();
  const here = from();
  const checks = [true, true, false, false].map((answer) =>
    attempts.checkPassword(here, Promise.resolve(answer)),
  );
  checks.push(attempts.checkPassword(here, Promise.reject(new Error('busy'))));
  expect(attempts.passwordRetryAfterMs(here)).toBe(MINUTE);
  await Promise.allSettled(checks);
  for (let i = 0; i < 2; i++) attempts.recordFailure(here, 'one more');
  expect([attempts.retryAfterMs(here), reports.length]).toEqual([0, 4]);
  attempts.recordFailure(here, 'the last');
  expect(attempts.retryAfterMs(here)).toBe(MINUTE);
  clock.advance(MINUTE);
  expect(attempts.retryAfterMs(here)).toBe(0);
});

it('bounds the guesses at the password from all addresses together', async () => {
  const { attempts, from } = counting();
  for (let i = 0; i < LIMITS.passwordGuessesInAll; i++)
    await attempts.checkPassword(from(), Promise.resolve(false));
  expect([attempts.passwordRetryAfterMs(from()), attempts.retryAfterMs(from())]).toEqual([MINUTE, 0]);
});

it("counts a script's first requests as one attempt, and each later guess as one", async () => {
  const [{ files, token }, { attempts, from, reports }] = [await startGate(), counting()];
  const [verifier, here] = [new HashFileVerifier(files.token), from()];
  const attempt = (guess) => attempts.checkTokens(here, verifier, [guess]);
  const burst = (guess) => Promise.all(Array.from({ length: 9 }, () => attempt(guess)));
  expect([await burst('wrong'), await attempt('wrong'), reports.length]).toEqual([
    Array(9).fill(undefined),
    undefined,
    2,
  ]);
  expect([await burst(token), await burst(token)].flat()).toEqual(Array(18).fill(verifier.revision()));
  expect(reports).toHaveLength(2);
  expect((await burst('other')).map((answer) => answer?.status)).toEqual([
    ...Array(3).fill(undefined),
    ...Array(6).fill(429),
  ]);
});

it('pairs a browser whatever else it sends', async () => {
  const rig = await startGate();
  expect((await rig.signIn('bootstrap', rig.offer(), bearer('junk'))).status).toBe(200);
  expect(rig.reports.filter((text) => text.startsWith('refusal'))).toEqual([]);
});
