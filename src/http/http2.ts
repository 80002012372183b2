// HTTP/2: Node's server parses a connection, and each stream becomes an `Http2Exchange`.
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import { constants, createServer, type ServerHttp2Stream, type ServerOptions } from 'node:http2';
import type { Readable, Writable } from 'node:stream';
import { ignore, LIMITS } from '../common/index.js';
import { Budget } from './budget.js';
import type { Connection, ProtocolServer } from './connections.js';
import { countBodyBytes, type CountedStream, Exchange } from './exchange.js';
import { expectsContinue, type HeaderList } from './headers.js';

function toHttp2Headers(status: number, headers: HeaderList): OutgoingHttpHeaders {
  const fields = Object.create(null) as OutgoingHttpHeaders;
  fields[':status'] = status;
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i] as string;
    const value = headers[i + 1] as string;
    // Node throws if certain headers repeat, so repeats are joined. HTTP allows that except for Set-Cookie.
    if (name === 'set-cookie') ((fields[name] ??= []) as string[]).push(value);
    else if (name !== 'connection')
      fields[name] = name in fields ? `${String(fields[name])}, ${value}` : value;
  }
  return fields;
}

/** With the default window, an upload waits for a round trip after every 64 KiB. */
const UPLOAD_WINDOW_BYTES = 1024 * 1024;
const enlargedSessions = new WeakSet<object>();
/** Each stream of such a session can make the server hold a whole window, so both are limited in number. */
const enlargedSessionBudget = new Budget({ perDevice: 4, perGuest: 1, guests: 4 });
const MAX_BODIES_IN_ENLARGED_SESSION = 80;

class Http2Exchange extends Exchange {
  readonly body: Readable | undefined;
  out: Writable;
  readonly #response: CountedStream;

  constructor(
    connection: Connection,
    private readonly stream: ServerHttp2Stream,
    headers: IncomingHttpHeaders,
  ) {
    const pseudo = headers as Partial<Record<string, string>>;
    const authority = pseudo[':authority'] ?? headers.host ?? '';
    super(connection, pseudo[':method'] ?? '', pseudo[':path'] ?? '', headers, authority);
    this.out = this.#response = countBodyBytes(stream);
    this.body = stream.endAfterHeaders || headers['content-length'] === '0' ? undefined : stream;
    // "aborted" comes first: without it, an upload that was reset would look as if it had ended.
    stream.on('aborted', this.finish).on('error', ignore);
    stream.once('close', () => {
      // Node retains a closed stream until a full GC. Dropping what it references keeps GC pauses short.
      stream.removeAllListeners();
      this.finish();
    });
  }

  get bytesSent(): number {
    return this.#response.bodyBytes;
  }

  get headersSent(): boolean {
    return this.stream.headersSent;
  }

  protected sendHead(status: number, headers: HeaderList): void {
    this.stream.respond(toHttp2Headers(status, headers));
  }

  writeEarlyHints(headers: HeaderList): void {
    this.stream.additionalHeaders(toHttp2Headers(103, headers));
  }

  flushHeaders(): void {
    // HTTP/2 headers never wait for the body.
  }

  writeContinue(): void {
    if (expectsContinue(this.headers)) this.stream.additionalHeaders({ ':status': 100 });
  }

  enlargeReceiveWindow(): void {
    const { session } = this.stream;
    if (!session || session.destroyed || enlargedSessions.has(session)) return;
    const release = enlargedSessionBudget.acquire(this);
    if (!release) return;
    enlargedSessions.add(session.once('close', release));
    session.settings({ initialWindowSize: UPLOAD_WINDOW_BYTES });
    session.setLocalWindowSize(4 * UPLOAD_WINDOW_BYTES);
  }

  abort(): void {
    this.stream.destroy(new Error('The exchange was aborted.'));
    this.finish();
  }
}

export function createHttp2Protocol(handle: (exchange: Exchange) => void): ProtocolServer {
  const server = createServer({
    maxSessionMemory: LIMITS.http2SessionMegabytes,
    maxHeaderListPairs: LIMITS.headerCount,
    maxSendHeaderBlockLength: 2 * LIMITS.headerBytes,
    // By default a hundred refused streams in a row would close the whole session.
    maxSessionRejectedStreams: LIMITS.http2ResetBurst,
    // Node 20 ignores these two options, and uses nghttp2's defaults of 1,000 and 33.
    streamResetBurst: LIMITS.http2ResetBurst,
    streamResetRate: LIMITS.http2ResetsPerSecond,
    settings: { maxConcurrentStreams: LIMITS.http2Streams, maxHeaderListSize: LIMITS.headerBytes },
  } as ServerOptions);
  return {
    accept(socket, connection) {
      server.once('session', (session) => {
        connection.topLayer = session;
        session.on('stream', (stream, headers) => {
          const exchange = new Http2Exchange(connection, stream, headers);
          const bodies =
            exchange.body && enlargedSessions.has(session)
              ? connection.exchanges.filter(({ body }) => body).length
              : 0;
          if (bodies <= MAX_BODIES_IN_ENLARGED_SESSION) handle(exchange);
          // Deferred, because a reset from inside one of nghttp2's callbacks re-enters it.
          else setImmediate(() => stream.close(constants.NGHTTP2_REFUSED_STREAM));
        });
      });
      server.emit('connection', socket);
    },
    close: () => server.close(),
  };
}
