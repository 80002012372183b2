import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';
import type { Duplex, Readable, Transform, Writable } from 'node:stream';
import type { Connection, Principal } from './connections.js';
import { type HeaderList, serializeHeaders, toHeaderList } from './headers.js';

/** May change a response's headers before they are sent. The body is piped through the transforms it returns. */
export type ResponseFilter = (status: number, headers: HeaderList) => Transform[] | undefined;

const AUTHORITY = /^([\w.-]{1,253}|\[[\da-f:.]{2,45}\])(:\d{1,5})?$/i;

/** One request and its response, with the same interface for HTTP/1.1 and HTTP/2. */
export abstract class Exchange {
  /** The request's body, if it has one. */
  abstract readonly body: Readable | undefined;
  /** Where the response's body is written. */
  abstract out: Writable;
  /** The client's socket, if this is a WebSocket handshake. */
  webSocket: Duplex | undefined;
  /** Set by the gate. The exchange is aborted when its credential ends. */
  principal: Principal | undefined;
  /** Set by the gate: the Authorization header holds a Porchlight credential, which no app may see. */
  authorizationIsOurs = false;
  /** Set by the gate: the visitor signed in with a guest link. */
  isGuest = false;
  /** Set by the gate: the visitor may add files, if the share accepts uploads. */
  mayUpload = false;
  /** Set by the gate: the visitor may only add files, and must learn nothing of what the folder holds. */
  uploadsOnly = false;
  /** Set by the gate: a Set-Cookie value that the response must carry. */
  renewedCookie: string | undefined;
  /** The response's status. 0 until its head is sent. */
  status = 0;
  /** Called once a WebSocket's 101 response has been sent. */
  onUpgrade: (() => void) | undefined;
  closed = false;
  #abortController: AbortController | undefined;
  #closeListeners: (() => void)[] | undefined;
  #filters: ResponseFilter[] | undefined;
  #transforms: Transform[] | undefined;

  constructor(
    readonly connection: Connection,
    readonly method: string,
    /** Path and query, as sent. */
    readonly url: string,
    readonly headers: IncomingHttpHeaders,
    /** Host and port, as sent. */
    readonly authority: string,
  ) {
    connection.exchanges.push(this);
    connection.lastActiveAt = performance.now();
  }

  get path(): string {
    const query = this.url.indexOf('?');
    return query < 0 ? this.url : this.url.slice(0, query);
  }

  /** Whether the Host header is a plain host and port, and so is safe to write into a page. */
  get hasValidAuthority(): boolean {
    return AUTHORITY.test(this.authority);
  }

  /** The listener's origin as this client sees it. */
  get origin(): string {
    return `https://${this.authority}`;
  }

  /** The host name that the client used, which is the one that has its cookie. Safe to put in a link. */
  get host(): string {
    return AUTHORITY.exec(this.authority)?.[1] ?? this.connection.localAddress;
  }

  /** Whom this request's work is charged to: the device, or the address if the request is anonymous. */
  get visitorId(): string {
    return this.principal?.visitorId ?? this.connection.group;
  }

  /** Aborted when the exchange ends for any reason. */
  get signal(): AbortSignal {
    if (!this.#abortController) {
      const controller = (this.#abortController = new AbortController());
      this.onClose(() => controller.abort());
    }
    return this.#abortController.signal;
  }

  /** The body bytes written for the client so far, after compression. For a WebSocket, the bytes of its frames. */
  abstract get bytesSent(): number;
  abstract get headersSent(): boolean;
  protected abstract sendHead(status: number, headers: HeaderList): void;
  /** Sends the headers without waiting for a body. */
  abstract flushHeaders(): void;
  /** Answers `Expect: 100-continue`, if the client is waiting for that. */
  abstract writeContinue(): void;
  /** Sends `103 Early Hints`, if the client can take them now. */
  abstract writeEarlyHints(headers: HeaderList): void;
  /** Enlarges the flow-control window, for a large body that is consumed as fast as it arrives. */
  abstract enlargeReceiveWindow(): void;
  /** Ends the exchange so that the client can tell it is incomplete. */
  abstract abort(): void;

  /** Calls `listener` once, when the exchange ends for any reason; at once if it has ended already. */
  onClose(listener: () => void): void {
    if (this.closed) listener();
    else (this.#closeListeners ??= []).push(listener);
  }

  /** Resolves when `out` can take more data, or when the exchange has ended. */
  waitForDrain(): Promise<void> {
    return new Promise((resolve) => {
      this.onClose(resolve);
      this.out.once('drain', () => {
        this.#closeListeners = this.#closeListeners?.filter((listener) => listener !== resolve);
        resolve();
      });
    });
  }

  /** Filters run in reverse order: the one added last sees the headers and the body first. */
  addResponseFilter(filter: ResponseFilter): void {
    (this.#filters ??= []).unshift(filter);
  }

  writeHead(status: number, headers: HeaderList): void {
    const transforms = this.#filters?.flatMap((filter) => filter(status, headers) ?? []);
    if (this.renewedCookie) headers.unshift('set-cookie', this.renewedCookie);
    try {
      this.sendHead(status, headers);
      this.status = status;
    } catch (error) {
      // An error response may be sent instead, and must not pass through these filters.
      this.#filters = undefined;
      for (const transform of transforms ?? []) transform.destroy();
      throw error;
    }
    for (const transform of transforms?.reverse() ?? []) this.addBodyTransform(transform);
  }

  /** Sends the 101 response to a WebSocket handshake. From then on, the caller reads and writes `webSocket`. */
  acceptWebSocket(headers: HeaderList): void {
    const lines = serializeHeaders(['connection', 'Upgrade', 'upgrade', 'websocket', ...headers]);
    this.webSocket?.write(`HTTP/1.1 101 Switching Protocols\r\n${lines}\r\n`, 'latin1');
    this.status = 101;
    this.onUpgrade?.();
  }

  /** Sends a complete response. Aborts the exchange if another response has already started. */
  send(status: number, headers: OutgoingHttpHeaders, body: string | Buffer = ''): void {
    if (this.closed) return;
    if (this.headersSent) return this.abort();
    const length = status === 304 ? undefined : Buffer.byteLength(body);
    this.writeHead(status, toHeaderList({ 'content-length': length, ...headers }));
    if (this.method === 'HEAD' || body.length === 0) this.end();
    else this.end(typeof body === 'string' ? Buffer.from(body) : body);
  }

  /** Pipes the body through `transform`, ahead of those added earlier. An error in it aborts the exchange. */
  addBodyTransform(transform: Transform): void {
    transform.on('error', () => this.abort()).pipe(this.out);
    (this.#transforms ??= []).push(transform);
    this.out = transform;
    if (this.closed) transform.destroy();
  }

  end(last?: Buffer): void {
    if (!this.out.writableEnded) this.out.end(last);
  }

  /** Marks the exchange as closed and releases what it holds. Called when its stream or connection closes. */
  readonly finish = (): void => {
    if (this.closed) return;
    this.closed = true;
    this.connection.exchanges.splice(this.connection.exchanges.indexOf(this), 1);
    this.connection.lastActiveAt = performance.now();
    for (const listener of this.#closeListeners?.splice(0) ?? []) listener();
    // A pipelined HTTP/1.1 response that is still queued never emits "close", so they are destroyed here.
    for (const transform of this.#transforms ?? []) transform.destroy();
  };
}

/** A response stream that counts its body. Node keeps no such count for either protocol. */
export interface CountedStream extends Writable {
  bodyBytes: number;
}

function countingMethod(name: 'write' | 'end') {
  return function (this: CountedStream, chunk?: unknown, encoding?: unknown, callback?: unknown): unknown {
    if (typeof chunk === 'string') this.bodyBytes += Buffer.byteLength(chunk);
    else if (chunk instanceof Uint8Array) this.bodyBytes += chunk.length;
    const prototype = Object.getPrototypeOf(this) as Record<typeof name, (...args: unknown[]) => unknown>;
    return prototype[name].call(this, chunk, encoding, callback);
  };
}

const countingWrite = countingMethod('write') as Writable['write'];
const countingEnd = countingMethod('end') as CountedStream['end'];

export function countBodyBytes(stream: Writable): CountedStream {
  const counted = stream as CountedStream;
  counted.bodyBytes = 0;
  counted.write = countingWrite;
  counted.end = countingEnd;
  return counted;
}
