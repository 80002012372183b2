import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, it } from 'vitest';
import { deferWriteErrors } from '../../src/proxy/early-answer.ts';
import { closed } from '../support/http.js';
import { defer } from '../support/tools.js';

/** What is read from a peer that answered and reset, when writes come before the first read. */
async function heardAfter(write, prepare) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => server.close());
  const socket = connect(server.address().port, '127.0.0.1').pause();
  const [[peer]] = await Promise.all([once(server, 'connection'), once(socket, 'connect')]);
  prepare(socket).on('error', () => {});
  await new Promise((resolve) => peer.write('too large', resolve));
  await closed(peer.resetAndDestroy());
  write(socket);
  let heard = '';
  setImmediate(() => socket.on('data', (chunk) => (heard += chunk)).resume());
  await new Promise((resolve) => socket.once('end', resolve).once('close', resolve));
  socket.destroy();
  return heard;
}

it.runIf(process.platform === 'linux').each([
  ['one write', (socket) => socket.write('a')],
  ['gathered writes', (socket) => [socket.cork(), socket.write('a'), socket.write('b'), socket.uncork()]],
])('the answer outlives a failure of %s, which it does not without the wrapping', async (_, write) => {
  expect(await heardAfter(write, deferWriteErrors)).toBe('too large');
  expect(await heardAfter(write, (socket) => socket)).toBe('');
});
