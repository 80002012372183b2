import { createServer as createHttp1Server, type IncomingMessage, ServerResponse } from 'node:http';
import { createServer as createHttp2Server, type ServerOptions } from 'node:http2';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { LIMITS } from '../common/index.js';
import type { Connection } from './connection.js';
import { type Exchange, Http1Exchange, Http2Exchange } from './exchange.js';

/** Turns the bytes of secured connections into exchanges, with one of Node's servers. */
interface ProtocolServer {
  accept(socket: TLSSocket, connection: Connection): void;
  close(): void;
}

/** What Node makes HTTP/1.1 requests and responses from. */
export interface MessageClasses {
  IncomingMessage: typeof IncomingMessage;
  ServerResponse: typeof ServerResponse;
}

/** Node hands over the bare socket of any request with `Upgrade`. This gives it an ordinary response too. */
function upgradeExchange(
  connection: Connection,
  req: IncomingMessage,
  socket: Duplex,
  head: Buffer,
): Exchange {
  const res = new ServerResponse(req);
  res.shouldKeepAlive = false;
  res.assignSocket(socket as Socket);
  res.on('finish', () => (socket as Socket).destroySoon());
  socket.on('drain', () => res.emit('drain'));
  socket.unshift(head);
  const exchange = new Http1Exchange(connection, req, res);
  // Node no longer parses this socket, so a body could not be told from what follows it.
  if (exchange.body) throw new Error('A request with Upgrade cannot have a body.');
  if (req.method === 'GET' && req.headers.upgrade?.toLowerCase() === 'websocket') exchange.webSocket = socket;
  return exchange;
}

export function createHttp1Protocol(
  handle: (exchange: Exchange) => void,
  classes?: MessageClasses,
): ProtocolServer {
  const connections = new WeakMap<Duplex, Connection>();
  // Node's own time limits are off: `Connections` keeps those of every protocol.
  const server = createHttp1Server({ ...classes, maxHeaderSize: LIMITS.headerBytes });
  server.requestTimeout = server.headersTimeout = server.keepAliveTimeout = 0;
  const onRequest = (req: IncomingMessage, res: ServerResponse): void =>
    handle(new Http1Exchange(connections.get(req.socket) as Connection, req, res));
  // Listening for `Expect` keeps Node from answering it before the gate has.
  server.on('request', onRequest).on('checkContinue', onRequest).on('checkExpectation', onRequest);
  server.on('upgrade', (req, socket, head) => {
    const connection = connections.get(socket) as Connection;
    try {
      handle(upgradeExchange(connection, req, socket, head));
    } catch {
      connection.close();
    }
  });
  return {
    accept(socket, connection) {
      connections.set(socket, connection);
      server.emit('connection', socket);
    },
    close: () => server.close(),
  };
}

export function createHttp2Protocol(handle: (exchange: Exchange) => void): ProtocolServer {
  const server = createHttp2Server({
    maxSessionMemory: LIMITS.http2SessionMegabytes,
    maxHeaderListPairs: LIMITS.headerCount,
    maxSendHeaderBlockLength: 2 * LIMITS.headerBytes,
    // By default a hundred refused streams in a row would end the good ones too.
    maxSessionRejectedStreams: LIMITS.http2ResetBurst,
    // Node 20 does not know these two, and keeps nghttp2's 1,000 and 33.
    streamResetBurst: LIMITS.http2ResetBurst,
    streamResetRate: LIMITS.http2ResetsPerSecond,
    settings: { maxConcurrentStreams: LIMITS.http2Streams, maxHeaderListSize: LIMITS.headerBytes },
  } as ServerOptions);
  return {
    accept(socket, connection) {
      server.once('session', (session) => {
        connection.topLayer = session;
        session.on('stream', (stream, headers) => handle(new Http2Exchange(connection, stream, headers)));
      });
      server.emit('connection', socket);
    },
    close: () => server.close(),
  };
}
