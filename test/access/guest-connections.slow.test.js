import { expect, it } from 'vitest';
import { LIMITS } from '../../src/common/index.ts';
import { nextLoopbackAddress } from '../support/http.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

it("guests hold half of the connections at most, and none of the owner's is closed for them", async () => {
  const [server, app] = [await startService(), await startApp()];
  const { url } = await server.share(app.port, '--name', 'shop');
  const { socket: owners } = await (await server.pair()).at(url).webSocket('/socket');
  const guest = (await server.join(await server.call('guest.add', { share: 'shop' }))).at(url);
  const [addresses, sockets] = [[nextLoopbackAddress(), nextLoopbackAddress(), nextLoopbackAddress()], []];
  for (let i = 0; i < LIMITS.guestConnections + 2; i++)
    sockets.push((await guest.with({ from: addresses[i % 3] }).webSocket('/socket')).socket);
  const isOpen = (socket) => socket.readyState === socket.OPEN;
  await until(() => !isOpen(sockets[1]));
  expect(sockets.filter(isOpen).length).toEqual(LIMITS.guestConnections);
  expect(isOpen(owners)).toBe(true);
});
