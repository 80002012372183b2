import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { defer } from './tools.js';

/**
 * A TCP relay between a phone and one port on loopback. Its `mode` can be set at any time:
 * `up`, `silent` (takes bytes and sends none, as when the computer sleeps), `down` (resets every connection), or
 * `losing-response` (passes the next request on, and goes down when its response comes).
 */
export async function startPhoneNetwork(url) {
  const { hostname, port } = new URL(url);
  const sockets = new Set();
  let mode = 'up';
  const resetAll = () => sockets.forEach((socket) => socket.destroy());
  function setMode(next) {
    // A connection that has lost bytes cannot be used again.
    if (next === 'down' || mode === 'silent') resetAll();
    mode = next;
  }

  const server = createServer((phone) => {
    if (mode === 'down') return phone.resetAndDestroy();
    const computer = connect(Number(port), hostname);
    for (const [from, to] of [
      [phone, computer],
      [computer, phone],
    ]) {
      sockets.add(from);
      from.on('error', () => {}).on('close', () => sockets.delete(from) && to.destroy());
      from.on('data', (chunk) => {
        if (from === computer && mode === 'losing-response' && network.isHandled()) setMode('down');
        else if (mode !== 'silent') to.write(chunk);
      });
    }
  });
  await once(server.listen(0, hostname), 'listening');
  defer(() => {
    server.close();
    resetAll();
  });

  const network = {
    origin: `https://${hostname}:${server.address().port}`,
    setMode,
    isHandled: undefined,
    /** The bytes are encrypted, so `isHandled` must say whether the server has acted on the request. */
    loseResponse(isHandled) {
      network.isHandled = isHandled;
      setMode('losing-response');
    },
  };
  return network;
}
