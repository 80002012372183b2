import { type Duplex, PassThrough, Transform } from 'node:stream';
import type { Client, Dispatcher } from 'undici';
import { errorCode, ignore } from '../common/index.js';
import { type Exchange, serializeHeaders, type HeaderList } from '../http/index.js';
import { headersToApp, headersToClient } from './headers.js';
import type { UpstreamRoute } from './route.js';
import { claim } from './slabs.js';
import { toUpstreamError } from './upstream-errors.js';

const MAX_HINTS = 8;
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE', 'TRACE']);
const CONNECTION_CLOSED_CODES = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);

function contentLength(headers: HeaderList): number {
  for (let i = 0; i < headers.length; i += 2)
    if (headers[i] === 'content-length') return Number(headers[i + 1]);
  return Infinity;
}

/** Joins two sockets. When one closes, the other sends what it still holds and closes too. */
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

/** Carries one exchange to an app and its answer back, streaming both ways with back-pressure. */
export class ProxyRequest implements Dispatcher.DispatchHandlers {
  #client: Client | undefined;
  #mayRetry: boolean;
  #resume: (() => void) | undefined;
  #remaining = Infinity;
  #hasWritten = false;
  #hints = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly route: UpstreamRoute,
  ) {
    this.#mayRetry = !exchange.body && IDEMPOTENT.has(exchange.method);
  }

  start(): void {
    this.exchange.onClose(() => this.#closeUpstream());
    if (this.exchange.body) this.exchange.writeContinue();
    this.#send(this.route.pool.acquire());
  }

  onConnect(): void {
    // Required by undici. Discarding the client is what aborts a request here.
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void): boolean {
    const { exchange } = this;
    if (status === 101) throw new Error('The app switched protocols without naming one.');
    if (exchange.closed) return true;
    if (status === 103 && ++this.#hints <= MAX_HINTS)
      exchange.writeEarlyHints(headersToClient(raw, this.route, false));
    if (status < 200) return true;
    this.route.pool.recordStatus(status);
    if (status >= 400) this.route.upstream.onErrorStatus(exchange, status);
    const hasBody = status !== 204 && status !== 205;
    const headers = headersToClient(raw, this.route, hasBody);
    this.#mayRetry = false;
    this.#resume = resume;
    this.#remaining = exchange.method === 'HEAD' || !hasBody || status === 304 ? 0 : contentLength(headers);
    if (this.route.filter) exchange.addResponseFilter(this.route.filter);
    exchange.writeHead(status, headers);
    if (this.#remaining === 0) exchange.end();
    // A body that came with the headers shares their packet. A stream's headers must not wait for it.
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
    // A transform may keep a chunk that it has taken, and a write that was cut may still be reading one.
    const release = exchange.out instanceof Transform ? undefined : claim(chunk);
    const done = release && ((error?: Error | null) => error ?? (exchange.closed || release()));
    if (exchange.out.write(chunk, done)) return true;
    // Later: the drain may come from inside undici's parser, which cannot be entered twice.
    exchange.out.once('drain', () => queueMicrotask(() => this.#client && this.#resume?.()));
    return false;
  }

  onComplete(): void {
    if (this.#client) this.route.pool.release(this.#client);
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
    const lines = serializeHeaders(headersToClient(raw as Buffer[], this.route));
    const head = `HTTP/1.1 101 Switching Protocols\r\nconnection: Upgrade\r\nupgrade: websocket\r\n${lines}\r\n`;
    webSocket.write(head, 'latin1');
    exchange.onClose(() => app.end(() => app.destroy()));
    pipeBothWays(webSocket, app);
  }

  onError(error: Error): void {
    const { exchange } = this;
    if (!this.#client) return;
    const lastRead = exchange.headersSent ? undefined : this.route.pool.lastRead(this.#client);
    this.#closeUpstream();
    if (exchange.closed || exchange.out.writableEnded) return;
    const wasClosed = CONNECTION_CLOSED_CODES.has(errorCode(error) ?? '');
    if (this.#mayRetry && wasClosed) {
      this.#mayRetry = false;
      if (!this.route.pool.isSchemeUnknown) return this.#send(this.route.pool.createClient());
      return void this.route.pool
        .probeTls()
        .then(() => exchange.closed || this.#send(this.route.pool.createClient()));
    }
    this.#discardRequestBody();
    const report = (): void =>
      this.route.upstream.onUpstreamError(exchange, toUpstreamError(error, lastRead));
    if (this.route.pool.isSchemeUnknown && errorCode(error) !== 'ECONNREFUSED')
      void this.route.pool.probeTls().then(report);
    else report();
  }

  #send(client: Client): void {
    const { exchange } = this;
    this.#client = client;
    const request: Dispatcher.DispatchOptions = {
      path: this.route.path,
      method: exchange.method as Dispatcher.HttpMethod,
      headers: headersToApp(exchange, this.route.upstream),
      // undici destroys the stream that it is given, and the client's must survive to carry the answer.
      body: exchange.body?.pipe(new PassThrough()).on('error', ignore),
      upgrade: exchange.webSocket && 'websocket',
    };
    client.dispatch(request, this);
  }

  #closeUpstream(): void {
    if (this.#client) this.route.pool.discard(this.#client);
    this.#client = undefined;
  }

  /** An app may answer before it has read the upload. The client reads that answer only once it has sent it. */
  #discardRequestBody(): void {
    this.exchange.body?.unpipe().resume();
  }
}
