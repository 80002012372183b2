import { type Duplex, PassThrough, Transform } from 'node:stream';
import type { Client, Dispatcher } from 'undici';
import { errorCode, ignore } from '../common/index.js';
import { type Exchange, getHeader, type ResponseFilter } from '../http/index.js';
import type { AddressMapper } from '../mapping/index.js';
import type { RequestContext } from './header-urls.js';
import { headersToApp, headersToClient, type UpstreamHeaderOptions } from './headers.js';
import { claimBuffer } from './read-buffers.js';
import type { FailureReporter } from './upstream-errors.js';
import type { UpstreamPool } from './upstream-pool.js';

/** The app, or one of its companions. */
export interface Upstream extends UpstreamHeaderOptions {
  pool: UpstreamPool;
  /** The port, if this is a companion. */
  companion: number | undefined;
  failures: FailureReporter;
}

const MAX_HINTS = 8;
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE', 'TRACE']);
const CONNECTION_CLOSED_CODES = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

/** When one socket closes, the other flushes its buffer and closes too. */
function pipeBothWays(a: Duplex, b: Duplex): void {
  for (const [from, to] of [
    [a, b],
    [b, a],
  ] as const) {
    from.pipe(to);
    from.on('error', () => to.destroy());
    from.on('close', () => to.end(() => to.destroy()));
  }
}

/** Forwards one request to an app and its response to the client, streaming both ways with backpressure. */
export class ProxyRequest implements Dispatcher.DispatchHandlers, RequestContext {
  readonly companion: number | undefined;
  readonly cookie: string | undefined;
  #client: Client | undefined;
  #mayRetry: boolean;
  #resume: (() => void) | undefined;
  #remaining = Infinity;
  #hasWritten = false;
  #hints = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly upstream: Upstream,
    readonly path: string,
    readonly mapper: AddressMapper,
    /** Applies to the app's response, and not to an error response sent in its place. */
    private readonly filter: ResponseFilter | undefined,
  ) {
    this.companion = upstream.companion;
    this.cookie = exchange.headers.cookie;
    this.#mayRetry = !exchange.body && IDEMPOTENT.has(exchange.method);
  }

  start(): void {
    this.exchange.onClose(() => this.#closeUpstream());
    if (this.exchange.body) this.exchange.writeContinue();
    this.#send(this.upstream.pool.acquire());
  }

  onConnect(): void {
    // Required by undici. Requests are aborted by destroying the client instead.
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void): boolean {
    const { exchange } = this;
    if (status === 101) throw new Error('The app switched protocols without naming one.');
    if (exchange.closed) return true;
    if (status === 103 && ++this.#hints <= MAX_HINTS)
      exchange.writeEarlyHints(headersToClient(raw, this, false));
    if (status < 200) return true;
    this.upstream.pool.recordStatus(status);
    if (status >= 400) this.upstream.failures.reportStatus(exchange, this.companion, status);
    const hasBody = status !== 204 && status !== 205;
    const headers = headersToClient(raw, this, hasBody);
    this.#mayRetry = false;
    this.#resume = resume;
    this.#remaining =
      exchange.method === 'HEAD' || !hasBody || status === 304
        ? 0
        : Number(getHeader(headers, 'content-length') || Infinity);
    if (this.filter) exchange.addResponseFilter(this.filter);
    exchange.writeHead(status, headers);
    if (this.#remaining === 0) exchange.end();
    // Body bytes that arrived with the headers are sent with them. Otherwise the headers are flushed at once.
    else queueMicrotask(() => this.#hasWritten || exchange.closed || exchange.flushHeaders());
    return true;
  }

  onData(chunk: Buffer): boolean {
    const { exchange } = this;
    if (exchange.closed || exchange.out.writableEnded || chunk.length === 0) return true;
    this.#hasWritten = true;
    this.#remaining -= chunk.length;
    if (this.#remaining === 0) {
      exchange.end(chunk);
      return true;
    }
    // A transform may retain a chunk, and an aborted write may still be reading one, so neither is released.
    const release = exchange.out instanceof Transform ? undefined : claimBuffer(chunk);
    const done = release && ((error?: Error | null) => error ?? (exchange.closed || release()));
    if (exchange.out.write(chunk, done)) return true;
    // Deferred: "drain" may be emitted from inside undici's parser, which is not reentrant.
    exchange.out.once('drain', () => queueMicrotask(() => this.#client && this.#resume?.()));
    return false;
  }

  onComplete(): void {
    if (this.#client) this.upstream.pool.release(this.#client);
    this.#client = undefined;
    this.#hasWritten = true;
    this.#discardRequestBody();
    if (!this.exchange.closed) this.exchange.end();
  }

  onUpgrade(_status: number, raw: Buffer[] | string[] | null, app: Duplex): void {
    const { exchange } = this;
    const { webSocket } = exchange;
    this.#closeUpstream();
    if (!webSocket || exchange.closed) return void app.destroy();
    exchange.acceptWebSocket(headersToClient(raw as Buffer[], this));
    exchange.onClose(() => app.end(() => app.destroy()));
    pipeBothWays(webSocket, app);
  }

  onError(error: Error): void {
    const { exchange } = this;
    if (!this.#client) return;
    const lastRead = exchange.headersSent ? undefined : this.upstream.pool.lastRead(this.#client);
    this.#closeUpstream();
    if (exchange.closed || exchange.out.writableEnded) return;
    const wasClosed = CONNECTION_CLOSED_CODES.has(errorCode(error) ?? '');
    if (this.#mayRetry && wasClosed) {
      this.#mayRetry = false;
      if (!this.upstream.pool.isSchemeUnknown) return this.#send(this.upstream.pool.createClient());
      return void this.upstream.pool
        .probeTls()
        .then(() => exchange.closed || this.#send(this.upstream.pool.createClient()));
    }
    this.#discardRequestBody();
    const report = (): void => this.upstream.failures.sendError(exchange, this.companion, error, lastRead);
    if (this.upstream.pool.isSchemeUnknown && errorCode(error) !== 'ECONNREFUSED')
      void this.upstream.pool.probeTls().then(report);
    else report();
  }

  #send(client: Client): void {
    const { exchange } = this;
    this.#client = client;
    const request: Dispatcher.DispatchOptions = {
      path: this.path,
      method: exchange.method as Dispatcher.HttpMethod,
      headers: headersToApp(exchange, this.upstream),
      // undici destroys the stream that it is given, but the client's is still needed for the response.
      body: exchange.body?.pipe(new PassThrough()).on('error', ignore),
      upgrade: exchange.webSocket && 'websocket',
    };
    client.dispatch(request, this);
  }

  #closeUpstream(): void {
    if (this.#client) this.upstream.pool.discard(this.#client);
    this.#client = undefined;
  }

  /** An app may respond before it has read an upload, but a browser reads the response only after sending it all. */
  #discardRequestBody(): void {
    this.exchange.body?.unpipe().resume();
  }
}
