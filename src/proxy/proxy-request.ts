import { type Duplex, PassThrough, Transform, type Writable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { errorCode, ignore } from '../common/index.js';
import {
  Budget,
  type Exchange,
  getHeader,
  type HeaderList,
  removeHeaders,
  type ResponseFilter,
  runFairly,
} from '../http/index.js';
import type { AddressMapper } from '../mapping/index.js';
import type { RequestContext } from './header-urls.js';
import { headersToApp, headersToClient, type UpstreamHeaderOptions } from './headers.js';
import { claimBuffer, SMALL_READ_BYTES } from './read-buffers.js';
import type { ResponseInterceptor } from './source-maps/index.js';
import type { FailureReporter } from './upstream-errors.js';
import type { UpstreamConnection, UpstreamPool, Waiter } from './upstream-pool.js';

/** The app, or one of its companions. */
export interface Upstream extends UpstreamHeaderOptions {
  pool: UpstreamPool;
  /** The port, if this is a companion. */
  companion: number | undefined;
  failures: FailureReporter;
}

/** These apply to the app's response, and not to an error response sent in its place. */
export interface ResponseHooks {
  /** Returns true if it has responded instead. `raw` has the headers as the app wrote them. */
  replace?: (status: number, headers: HeaderList, raw: Buffer[]) => boolean;
  intercept?: ResponseInterceptor;
  filter?: ResponseFilter;
}

const MAX_HINTS = 8;
/** undici cannot pause between 1xx responses, so an endless run of them would block the event loop. */
const MAX_INTERIM_RESPONSES = 1000;
/** Responses that read in large blocks. Each holds up to 768 KiB if its client stops reading. */
const largeReads = new Budget({ perDevice: 16, perGuest: 8, guests: 32 });
/** Rewritten responses. Each can hold a tag of 1 MiB, and the state of a decoder and an encoder. */
const rewrites = new Budget({ perDevice: 192, perGuest: 96, guests: 128 });
/** A Brotli decoder's window alone can take 16 MiB. */
const BROTLI_REWRITE_COST = 12;
/** A body of tiny chunks yields the event loop after this many. */
const MAX_CHUNKS_PER_TURN = 256;
/** For the scheduler: roughly what the proxy forwards in a millisecond. */
const BYTES_PER_MS = 1024 * 1024;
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
export class ProxyRequest implements Dispatcher.DispatchHandlers, RequestContext, Waiter {
  readonly companion: number | undefined;
  readonly cookie: string | undefined;
  #connection: UpstreamConnection | undefined;
  #mayRetry: boolean;
  /** Set once the app's response has started. */
  #resume: (() => void) | undefined;
  /** Takes the body in place of the exchange, if a hook has intercepted the response. */
  #interceptor: Writable | undefined;
  #remaining = Infinity;
  #hasWritten = false;
  #interimResponses = 0;
  #chunksThisTurn = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly upstream: Upstream,
    readonly path: string,
    readonly mapper: AddressMapper,
    private readonly hooks: ResponseHooks | undefined,
  ) {
    this.companion = upstream.companion;
    this.cookie = exchange.headers.cookie;
    this.#mayRetry = !exchange.body && IDEMPOTENT.has(exchange.method);
  }

  get visitorId(): string {
    return this.exchange.visitorId;
  }

  get #out(): Writable {
    return this.#interceptor ?? this.exchange.out;
  }

  start(): void {
    this.exchange.onClose(() => {
      this.upstream.pool.cancel(this);
      // An HTTP/2 upload that was reset still emits "end", which must not reach the app as the end of the body.
      this.exchange.body?.unpipe();
      this.#closeUpstream();
    });
    if (this.exchange.body) this.exchange.writeContinue();
    this.upstream.pool.acquire(this);
  }

  send(connection: UpstreamConnection): void {
    const { exchange } = this;
    this.#connection = connection;
    const request: Dispatcher.DispatchOptions = {
      path: this.path,
      method: exchange.method as Dispatcher.HttpMethod,
      headers: headersToApp(exchange, this.upstream),
      // undici destroys the stream that it is given, but the client's is still needed for the response.
      body: exchange.body?.pipe(new PassThrough()).on('error', ignore),
      upgrade: exchange.webSocket && 'websocket',
    };
    connection.client.dispatch(request, this);
  }

  onConnect(): void {
    // Required by undici. Requests are aborted by destroying the client instead.
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void): boolean {
    const { exchange, hooks } = this;
    if (status === 101) throw new Error('The app switched protocols without naming one.');
    if (!this.#connection) return true;
    if (status < 200) return this.#onInterimResponse(status, raw);
    this.upstream.pool.recordResponse(this.#connection, status);
    const hasBody = status !== 204 && status !== 205;
    const headers = headersToClient(raw, this, hasBody);
    this.#mayRetry = false;
    const isEmpty = exchange.method === 'HEAD' || !hasBody || status === 304;
    this.#remaining = isEmpty ? 0 : Number(getHeader(headers, 'content-length') || Infinity);
    if (hooks && this.#applyHooks(hooks, status, headers, raw)) {
      this.#resume = resume;
      return true;
    }
    exchange.writeHead(status, headers);
    this.#resume = resume;
    if (this.#remaining === 0) exchange.end();
    // Body bytes that arrived with the headers are sent with them. Otherwise the headers are flushed at once.
    else queueMicrotask(() => this.#hasWritten || exchange.closed || exchange.flushHeaders());
    return true;
  }

  onData(chunk: Buffer): boolean {
    const { exchange } = this;
    const out = this.#out;
    // The connection is about to be destroyed, and must read no more until then.
    if (exchange.closed) return false;
    if (out.writableEnded || chunk.length === 0) return true;
    this.#hasWritten = true;
    this.#remaining -= chunk.length;
    if (this.#remaining === 0) {
      out.end(chunk);
      return true;
    }
    if (this.#connection?.usesLargeReads === false && chunk.length >= SMALL_READ_BYTES / 2)
      this.#connection.usesLargeReads = largeReads.acquireUntilClosed(exchange);
    // A transform may retain a chunk, and an aborted write may still be reading one, so neither is released.
    const release = out instanceof Transform || this.#interceptor ? undefined : claimBuffer(chunk);
    const done = release && ((error?: Error | null) => error ?? (exchange.closed || release()));
    if (!out.write(chunk, done)) out.once('drain', () => this.#resumeInTurn(chunk.length));
    else if (++this.#chunksThisTurn < MAX_CHUNKS_PER_TURN) return true;
    else this.#resumeInTurn(chunk.length);
    return false;
  }

  onComplete(): void {
    if (this.#connection) this.upstream.pool.release(this.#connection);
    this.#connection = undefined;
    this.#hasWritten = true;
    this.#discardRequestBody();
    if (!this.exchange.closed && !this.#out.writableEnded) this.#out.end();
  }

  onUpgrade(status: number, raw: Buffer[] | string[] | null, app: Duplex): void {
    const { exchange } = this;
    const { webSocket } = exchange;
    if (this.#connection) this.upstream.pool.recordResponse(this.#connection, status);
    this.#closeUpstream();
    if (!webSocket || exchange.closed) return void app.destroy();
    exchange.acceptWebSocket(headersToClient(raw as Buffer[], this));
    exchange.onClose(() => app.end(() => app.destroy()));
    pipeBothWays(webSocket, app);
  }

  onError(error: Error): void {
    const { exchange } = this;
    const { pool, failures } = this.upstream;
    if (!this.#connection) return;
    const lastRead = this.#resume ? undefined : this.#connection.lastRead;
    this.#closeUpstream();
    if (exchange.closed || this.#out.writableEnded) return;
    if (this.#mayRetry && CONNECTION_CLOSED_CODES.has(errorCode(error) ?? '')) {
      this.#mayRetry = false;
      if (!pool.isSchemeUnknown) return this.send(pool.open());
      return void pool.probeTls().then(() => exchange.closed || this.send(pool.open()));
    }
    this.#discardRequestBody();
    const hasStarted = this.#resume !== undefined;
    const report = (): void =>
      failures.sendError(exchange, { companion: this.companion, error, lastRead, hasStarted });
    if (pool.isSchemeUnknown && errorCode(error) !== 'ECONNREFUSED') void pool.probeTls().then(report);
    else report();
  }

  #onInterimResponse(status: number, raw: Buffer[]): boolean {
    if (++this.#interimResponses > MAX_INTERIM_RESPONSES)
      throw new Error('The app sent too many interim responses.');
    if (status === 103 && this.#interimResponses <= MAX_HINTS)
      this.exchange.writeEarlyHints(headersToClient(raw, this, false));
    return true;
  }

  /** Returns true if a hook sends the response, or has sent another in its place. */
  #applyHooks(
    { replace, intercept, filter }: ResponseHooks,
    status: number,
    headers: HeaderList,
    raw: Buffer[],
  ): boolean {
    const { exchange } = this;
    if (replace?.(status, headers, raw)) return true;
    const rewrittenHeaders = filter ? [...headers] : headers;
    const transforms = filter?.(status, rewrittenHeaders);
    const cost = /br/i.test(getHeader(headers, 'content-encoding')) ? BROTLI_REWRITE_COST : 1;
    const release = transforms && rewrites.acquire(exchange, cost);
    if (transforms && !release) {
      for (const transform of transforms) transform.destroy();
      return this.#skipRewrite(headers);
    }
    if (filter) headers.splice(0, headers.length, ...rewrittenHeaders);
    if (!release) return (this.#interceptor = intercept?.(status, headers)) !== undefined;
    transforms.at(-1)?.once('close', release);
    exchange.onClose(release);
    exchange.addResponseFilter(() => transforms);
    return false;
  }

  /** Over the budget, a style mostly works as it is, and is sent so. Returns true if the request was refused instead. */
  #skipRewrite(headers: HeaderList): boolean {
    const { exchange } = this;
    const { failures } = this.upstream;
    if (exchange.headers['sec-fetch-dest'] !== 'style') {
      failures.sendOverBudget(exchange);
      return true;
    }
    failures.report(
      exchange,
      'This style was not adapted, because the device had too many in progress. Reload the page.',
    );
    removeHeaders(headers, 'cache-control');
    headers.unshift('cache-control', 'no-store');
    return false;
  }

  /** The microtask is needed because this may be called from inside undici's parser, which is not reentrant. */
  #resumeInTurn(bytes: number): void {
    this.#chunksThisTurn = 0;
    queueMicrotask(() =>
      runFairly(this.exchange, () => this.#connection && this.#resume?.(), bytes / BYTES_PER_MS),
    );
  }

  #closeUpstream(): void {
    this.#connection?.destroy();
    this.#connection = undefined;
  }

  /** An app may respond before it has read an upload, but a browser reads the response only after sending it all. */
  #discardRequestBody(): void {
    this.exchange.body?.unpipe().resume();
  }
}
