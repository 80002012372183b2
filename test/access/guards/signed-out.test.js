import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { HOUR } from '../../support/clock.js';
import { startGate } from '../../support/gate.js';
import { COOKIE } from '../../support/http.js';

const CHECK = '/.porchlight/session';
const navigate = (client, headers, options) =>
  client.get('/orders?secret', { headers: { accept: 'text/html', ...headers }, ...options });
const check = (client, headers, method = 'POST') => client.get(CHECK, { method, headers });

it('leads a signed-out browser to the sign-in, with a page that repeats nothing of the request', async () => {
  const gate = await startGate();
  const { status, headers, text } = await navigate(gate.a);
  expect(status).toBe(401);
  expect(headers['www-authenticate']).toBe('Bearer');
  expect(text).toContain(`id="sign-in" href="${gate.front.origin}/"`);
  expect(text).not.toMatch(/orders|secret|was not sent/);
  const hash = createHash('sha256')
    .update(/<script>(.*)<\/script>/s.exec(text)[1])
    .digest('base64');
  expect(headers['content-security-policy']).toContain(`script-src 'sha256-${hash}';`);
  expect((await navigate(gate.a, {}, { method: 'POST' })).text).toContain('The form was not sent');
  expect((await navigate(gate.front)).text).not.toContain('<script');
});

it('tells a guest whose link has ended to ask for another, and never to scan the QR code', async () => {
  const gate = await startGate();
  const { headers } = await gate.join(gate.invite());
  gate.clock.advance(HOUR);
  gate.access.sweep();
  for (const client of [gate.a, gate.b, gate.front]) {
    const { status, text } = await navigate(client, headers);
    expect(status).toBe(401);
    expect(text).toContain('This invitation has ended');
    expect(text).not.toMatch(/QR code|Sign in/);
  }
  expect((await gate.a.get('/', { headers })).json).toMatchObject({
    code: 'unauthorized',
    message: expect.stringContaining('invitation has ended'),
  });
  expect((await check(gate.a, headers)).headers['x-porchlight-sign-in']).toBe('invitation-ended');
  expect((await gate.front.get('/api/auth/status', { headers })).json).toEqual({
    authenticated: false,
    passwordLogin: false,
    invitationEnded: true,
  });
  expect(gate.served).toEqual([]);
});

it('says the same to a guest who has lost one of two links, but not to one who never had it', async () => {
  const gate = await startGate();
  const toA = gate.invite('a');
  const { headers } = await gate.join(gate.invite('b'));
  expect((await navigate(gate.a, headers)).text).not.toContain('invitation has ended');
  await gate.join(toA, headers);
  gate.access.guests.revoke(toA.id);
  expect(await navigate(gate.a, headers)).toMatchObject({
    status: 403,
    text: expect.stringContaining('This invitation has ended'),
  });
});

it("does not take one of the owner's revoked devices for a guest", async () => {
  const gate = await startGate();
  const { headers } = await gate.pair();
  gate.access.revokeAll();
  for (const sent of [headers, { cookie: `${COOKIE}=junk` }])
    expect((await navigate(gate.a, sent)).text).toContain('You are not signed in');
});

it('answers the session check itself, and does not count it as a use of the device', async () => {
  const gate = await startGate();
  const { headers, device } = await gate.pair();
  const { lastSeenAt } = device;
  gate.clock.advance(HOUR);
  for (const protocol of ['h1', 'h2'])
    expect(await check(gate.a.with({ protocol }), headers)).toMatchObject({ status: 204, cookie: undefined });
  expect(device.lastSeenAt).toBe(lastSeenAt);
  expect(gate.served).toEqual([]);
  expect((await check(gate.front, headers)).status).toBe(404);
  expect((await check(gate.a, {})).headers['x-porchlight-sign-in']).toBe(`${gate.front.origin}/`);
  expect((await gate.a.get('/other')).headers).not.toHaveProperty('x-porchlight-sign-in');
});

it("clears the browser's cache only when a signed-out page of this computer asks", async () => {
  const gate = await startGate();
  const cleared = async (site, method, headers) =>
    (await check(gate.a, { 'sec-fetch-site': site, ...headers }, method)).headers['clear-site-data'];
  expect(await cleared('same-origin', 'GET')).toBe('"cache"');
  expect(await cleared('same-site', 'GET')).toBe('"cache"');
  expect(await cleared('cross-site', 'GET')).toBeUndefined();
  expect(await cleared('same-origin', 'POST')).toBeUndefined();
  expect(await cleared('same-site', 'GET', (await gate.pair()).headers)).toBeUndefined();
});
