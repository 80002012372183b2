import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, it } from 'vitest';
import { deferWriteErrors } from '../../src/proxy/connect.ts';
import { closed } from '../support/http.js';
import { defer } from '../support/tools.js';

/** What is read from a peer that responded and then reset, when a write comes before the first read. */
async function readAfterWrite(write, prepare) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => server.close());
  const socket = connect(server.address().port, '127.0.0.1').pause();
  const [[peer]] = await Promise.all([once(server, 'connection'), once(socket, 'connect')]);
  prepare(socket).on('error', () => {});
  await new Promise((resolve) => peer.write('too large', resolve));
  await closed(peer.resetAndDestroy());
  write(socket);
  let received = '';
  setImmediate(() => socket.on('data', (chunk) => (received += chunk)).resume());
  await new Promise((resolve) => socket.once('end', resolve).once('close', resolve));
  socket.destroy();
  return received;
}

it.runIf(process.platform === 'linux').each([
  ['one write', (socket) => socket.write('a')],
  ['corked writes', (socket) => [socket.cork(), socket.write('a'), socket.write('b'), socket.uncork()]],
])('a response is still read after a failure of %s, but only with deferWriteErrors', async (_, write) => {
  expect(await readAfterWrite(write, deferWriteErrors)).toBe('too large');
  expect(await readAfterWrite(write, (socket) => socket)).toBe('');
});
