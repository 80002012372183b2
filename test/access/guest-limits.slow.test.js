import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { LIMITS } from '../../src/common/index.ts';
import { nextLoopbackAddress } from '../support/http.js';
import { linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

it("guests hold half of the connections at most, and none of the owner's is closed for them", async () => {
  const [server, app] = [await startService(), await startApp()];
  const { url } = await server.share(app.port, '--name', 'shop');
  const { socket: owners } = await (await server.pair()).at(url).webSocket('/socket');
  const guest = await server.join(await server.call('guest.add', { share: 'shop' }));
  const addresses = [nextLoopbackAddress(), nextLoopbackAddress(), nextLoopbackAddress()];
  const sockets = [];
  // Idle connections, because the budget of open requests refuses WebSockets before this limit is reached.
  for (let i = 0; i < LIMITS.guestConnections + 2; i++) {
    const socket = await guest.with({ from: addresses[i % 3] }).tls();
    socket.write(`GET /api/health HTTP/1.1\r\nHost: x\r\nCookie: ${guest.cookie}\r\n\r\n`);
    await once(socket, 'data');
    sockets.push(socket.resume());
  }
  const countOpen = () => sockets.filter(({ destroyed }) => !destroyed).length;
  await until(() => countOpen() <= LIMITS.guestConnections);
  expect(countOpen()).toBe(LIMITS.guestConnections);
  expect(owners.readyState).toBe(owners.OPEN);
});

it("a link admits 32 guests, who use none of the owner's device slots, and there are 64 links at most", async () => {
  const server = await startService();
  await server.addShare({ name: 'box', target: tempDir() });
  const invite = () => server.call('guest.add', { share: 'box' });
  const redeem = ({ link }, headers) =>
    server.stranger.post('/api/auth/bootstrap', { token: linkSecret(link) }, { headers });
  const invitation = await invite();
  const guests = [];
  for (let i = 0; i < 32; i++) guests.push(await server.join(invitation));
  expect(await redeem(invitation)).toMatchObject({ status: 409, cookie: undefined });
  expect((await redeem(invitation, { cookie: guests[0].cookie })).status).toBe(200);
  expect((await redeem(invitation, { cookie: (await server.join(await invite())).cookie })).status).toBe(409);
  for (let i = 1; i < 256; i++)
    server.components.access.devices.add({ name: 'x', via: 'pairing', address: '::1' });
  expect(await (await server.pair()).status()).toBe(200);

  // Signing out frees a slot, but sign-ins are rate-limited.
  for (const guest of guests) await guest.post('/api/auth/logout');
  for (let i = 0; i < 32; i++) await (await server.join(invitation)).post('/api/auth/logout');
  expect((await redeem(invitation)).status).toBe(429);
  for (let i = 2; i < 64; i++) await invite();
  await expect(invite()).rejects.toMatchObject({ code: 'too_many_invitations' });
});

it('the largest device file that the limits allow is written, and read at the next start', async () => {
  const server = await startService();
  const { url } = await server.addShare({ name: 'box', target: tempDir() });
  const guest = (await server.join(await server.call('guest.add', { share: 'box' }))).at(url);
  await server.stop();
  const path = join(server.home, 'devices.json');
  const total = LIMITS.devices + LIMITS.guestLinks * LIMITS.guestsForALink;
  const file = JSON.parse(readFileSync(path, 'utf8'));
  const { devices, invitations } = file;
  while (invitations.length < LIMITS.guestLinks)
    invitations.push({ ...invitations[0], id: String(invitations.length).padStart(8, '0') });
  // JSON needs six bytes for half of a surrogate pair, which is the most for any character.
  const longest = { name: '\ud800'.repeat(64), address: 'ffff:'.repeat(7) + 'ffff' };
  for (let i = 1; i < total; i++) {
    const kind =
      i <= LIMITS.devices ? { via: 'pairing' } : { invitations: [invitations[i % LIMITS.guestLinks].id] };
    devices.push({ ...devices[0], ...longest, ...kind, id: String(i), digest: String(i).padStart(43, 'd') });
  }
  writeFileSync(path, JSON.stringify(file));
  const second = await server.restart();
  await second.call('devices.rename', { id: '1', name: 'Saved' });
  expect(readFileSync(path).length).toBeGreaterThan(1.5 * 2 ** 20);
  const third = await second.restart();
  expect(await third.call('devices.list')).toHaveLength(total);
  expect(await guest.status('/')).toBe(200);
});
