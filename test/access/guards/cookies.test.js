// Browsers share cookies between ports, so two homes on one computer see each other's.
import { expect, it } from 'vitest';
import { isPorchlightCookie } from '../../../src/access/index.ts';
import { DAY, HOUR } from '../../support/clock.js';
import { startGate } from '../../support/gate.js';
import { COOKIE } from '../../support/http.js';

const nameOf = ({ cookie }) => cookie.split('=')[0];
const pairWith = (gate, cookie) => gate.signIn('bootstrap', gate.pairingLink(), { cookie });

it("signs in, renews and signs out under another name where the usual one holds another home's session", async () => {
  const [first, second] = [await startGate(), await startGate({ cookieKey: Buffer.alloc(32, 2) })];
  const atFirst = await first.pair();
  const atSecond = await pairWith(second, atFirst.cookie);
  expect(nameOf(atFirst)).toBe(COOKIE);
  expect(nameOf(atSecond)).toMatch(/^__Host-porchlight_session_[0-9a-f]{6}$/);

  const headers = { cookie: `${atFirst.cookie}; ${atSecond.cookie}` };
  for (const [gate, session] of [
    [first, atFirst],
    [second, atSecond],
  ]) {
    gate.clock.advance(HOUR);
    const renewal = await gate.a.get('/', { headers });
    expect(renewal.status).toBe(200);
    expect(nameOf(renewal)).toBe(nameOf(session));
    expect((await gate.front.post('/api/auth/logout', undefined, { headers })).cookie).toBe(
      `${nameOf(session)}=`,
    );
  }
});

it('gives a third home a name of its own', async () => {
  const [first, second, third] = await Promise.all(
    [1, 2, 3].map((n) => startGate({ cookieKey: Buffer.alloc(32, n) })),
  );
  const { cookie } = await first.pair();
  expect(nameOf(await pairWith(second, cookie))).not.toBe(nameOf(await pairWith(third, cookie)));
});

it("keeps the usual name over its own ended session, junk and apps' cookies", async () => {
  const gate = await startGate();
  const ended = await gate.pair();
  gate.access.revokeAll();
  const signedShape = `AAAA.${'A'.repeat(43)}`;
  const fallbackName = nameOf(await pairWith(gate, `${COOKIE}=${signedShape}`));
  for (const cookie of [
    ended.cookie,
    `${fallbackName}=${signedShape}`,
    `${COOKIE}=junk`,
    `app=${signedShape}`,
  ])
    expect(nameOf(await pairWith(gate, cookie)), cookie).toBe(COOKIE);
});

it('checks four cookies of its name at most, and none of another name', async () => {
  const gate = await startGate();
  const { cookie, value } = await gate.pair();
  const status = (header) => gate.a.status('/', { headers: { cookie: header } });
  expect(await status(`${'a=1; '.repeat(9)}${`${COOKIE}=x; `.repeat(3)}${cookie}`)).toBe(200);
  expect(await status(`${`${COOKIE}=x; `.repeat(4)}${cookie}`)).toBe(401);
  expect(await status(`other=${value}`)).toBe(401);
});

it("leaves a guest's cookie in the browser after its session, and no other", async () => {
  const gate = await startGate();
  const maxAge = ({ responseHeaders }) =>
    Number(/Max-Age=(\d+)/.exec(responseHeaders['set-cookie'])[1]) * 1000;
  expect(maxAge(await gate.join(gate.invite()))).toBe(HOUR + 30 * DAY);
  expect(maxAge(await gate.logIn())).toBe(DAY);
  expect(maxAge(await gate.signIn('logout', undefined, (await gate.pair()).headers))).toBe(0);
});

it.each([
  [COOKIE, true],
  [COOKIE.toUpperCase(), true],
  [`${COOKIE}_0a1b2c`, true],
  [`${COOKIE}_return`, true],
  [`${COOKIE}s`, false],
  ['porchlight_session', false],
])("knows whether %s is one of Porchlight's cookies", (name, expected) => {
  expect(isPorchlightCookie(name)).toBe(expected);
});

it('keeps its own name when the home is moved', async () => {
  const { cookie } = await (await startGate()).pair();
  const cookieKey = Buffer.alloc(32, 2);
  const [here, there] = [await startGate({ cookieKey }), await startGate({ cookieKey })];
  expect(nameOf(await pairWith(there, cookie))).toBe(nameOf(await pairWith(here, cookie)));
});
