// Plain HTTP gets a redirect to HTTPS on the same port, and nothing else.
import { createServer, type IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { httpsOrigin, LIMITS } from '../common/index.js';
import { normalizeDnsName, normalizeIp } from '../tls/internal.js';
import type { Connection, ProtocolServer } from './connections.js';

/** The request is neither parsed nor echoed: it may hold a secret, or name another site. */
export function redirectToFrontDoor({ socket, localAddress }: Connection, port: number): void {
  const location = `${httpsOrigin(localAddress, port)}/`;
  socket.resume();
  socket.end(`HTTP/1.1 302 Found\r\nLocation: ${location}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n`);
}

/** Keeps the requested host name if it is one of this computer's, because the visitor's cookie belongs to it. */
function locationFor(
  req: IncomingMessage,
  localAddress: string,
  isOwnHost: (host: string) => boolean,
): string {
  const requested = (req.headers.host ?? '').replace(/:\d*$/, '');
  const host = normalizeIp(requested) ?? normalizeDnsName(requested);
  const origin = httpsOrigin(host && isOwnHost(host) ? host : localAddress, req.socket.localPort ?? 0);
  const path = req.url?.startsWith('/') ? req.url : '/';
  return origin + path.replace(/[^!-~]/g, (byte) => `%${Buffer.from(byte, 'latin1').toString('hex')}`);
}

/** For a share's port, where an app's own links may say `http://`. The path and the method are kept. */
export function createHttpsRedirector(isOwnHost: (host: string) => boolean): ProtocolServer {
  const unanswered = new WeakMap<Duplex, Connection>();
  const server = createServer({ maxHeaderSize: LIMITS.headerBytes, requireHostHeader: false });
  server.on('clientError', (_error, socket) => socket.destroy());
  for (const event of ['request', 'checkContinue', 'checkExpectation'] as const) {
    server.on(event as 'request', (req, res) => {
      const connection = unanswered.get(req.socket);
      if (!connection) return req.socket.destroySoon();
      unanswered.delete(req.socket);
      const location = locationFor(req, connection.localAddress, isOwnHost);
      res.writeHead(307, { location, 'cache-control': 'no-store', 'content-length': 0, connection: 'close' });
      res.end();
    });
  }
  return {
    accept(socket, connection) {
      unanswered.set(socket, connection);
      server.emit('connection', socket);
      socket.resume();
    },
    close: () => server.close(),
  };
}
