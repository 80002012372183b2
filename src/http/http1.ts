// HTTP/1.1: Node's server parses a connection, and each request becomes an `Http1Exchange`.
import { createServer, type IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex, Readable, Writable } from 'node:stream';
import { LIMITS } from '../common/index.js';
import type { Connection, ProtocolServer } from './connections.js';
import { countBodyBytes, type CountedStream, Exchange } from './exchange.js';
import { expectsContinue, type HeaderList, serializeHeaders } from './headers.js';

/** As many as an HTTP/2 connection may have open. Node itself parses all that a client sends ahead. */
const MAX_PIPELINED = LIMITS.http2Streams;

/** The classes that Node's server instantiates for requests and responses. */
export interface MessageClasses {
  IncomingMessage: typeof IncomingMessage;
  ServerResponse: typeof ServerResponse;
}

export class Http1Exchange extends Exchange {
  readonly body: Readable | undefined;
  out: Writable;
  readonly #response: CountedStream;
  #bytesBeforeFrames = 0;

  constructor(
    connection: Connection,
    readonly req: IncomingMessage,
    readonly res: ServerResponse,
  ) {
    const { headers } = req;
    super(connection, req.method ?? '', req.url ?? '', headers, headers.host ?? '');
    const hasBody = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
    this.body = hasBody ? req : undefined;
    this.out = this.#response = countBodyBytes(res.on('close', this.finish));
  }

  get bytesSent(): number {
    if (this.status === 101) return this.req.socket.bytesWritten - this.#bytesBeforeFrames;
    return this.#response.bodyBytes;
  }

  override acceptWebSocket(headers: HeaderList): void {
    super.acceptWebSocket(headers);
    this.#bytesBeforeFrames = this.req.socket.bytesWritten;
  }

  get headersSent(): boolean {
    return this.res.headersSent;
  }

  protected sendHead(status: number, headers: HeaderList): void {
    this.res.writeHead(status, headers);
  }

  flushHeaders(): void {
    // Not flushHeaders(), which would send bytes above 0x7f as UTF-8.
    this.res.write('', 'latin1');
  }

  writeContinue(): void {
    if (expectsContinue(this.headers)) this.res.writeContinue();
  }

  enlargeReceiveWindow(): void {
    // TCP adjusts its own window.
  }

  writeEarlyHints(headers: HeaderList): void {
    // Not writeEarlyHints(), which throws on many valid links. A queued pipelined response has no socket.
    if (this.req.httpVersion === '1.1')
      this.res.socket?.write(`HTTP/1.1 103 Early Hints\r\n${serializeHeaders(headers)}\r\n`, 'latin1');
  }

  abort(): void {
    this.connection.reset();
    this.finish();
  }
}

/** Node hands over the bare socket of any request with `Upgrade`. This adds a ServerResponse to it. */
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
  // Node no longer parses this socket, so a body could not be separated from what follows it.
  if (exchange.body) throw new Error('A request with Upgrade cannot have a body.');
  if (req.method === 'GET' && req.headers.upgrade?.toLowerCase() === 'websocket') exchange.webSocket = socket;
  return exchange;
}

export function createHttp1Protocol(
  handle: (exchange: Exchange) => void,
  classes?: MessageClasses,
): ProtocolServer {
  const connections = new WeakMap<Duplex, Connection>();
  // Node's own timeouts are off, because ConnectionTracker enforces them for every protocol.
  const server = createServer({ ...classes, maxHeaderSize: LIMITS.headerBytes });
  server.requestTimeout = server.headersTimeout = server.keepAliveTimeout = 0;
  const onRequest = (req: IncomingMessage, res: ServerResponse): void => {
    const connection = connections.get(req.socket) as Connection;
    if (connection.isClosed) return;
    if (connection.exchanges.length >= MAX_PIPELINED) connection.terminate();
    else handle(new Http1Exchange(connection, req, res));
  };
  // Listening for `Expect` stops Node from sending 100 Continue before the gate has decided.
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
