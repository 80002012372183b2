import type { IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { ServerHttp2Stream } from 'node:http2';
import type { Duplex, Readable, Transform, Writable } from 'node:stream';
import { ignore } from '../common/index.js';
import type { Connection } from './connection.js';
import type { Principal } from './principal.js';

/** Names and values in turn, with names in lower case. */
export type HeaderList = string[];

/** Sees a response's head before it is sent, and may change it. The body goes through the steps that it returns. */
export type ResponseFilter = (status: number, headers: HeaderList) => Transform[] | undefined;

const AUTHORITY = /^([\w.-]+|\[[\da-f:.]+\])(:\d+)?$/i;

export function toHeaderList(headers: OutgoingHttpHeaders): HeaderList {
  return Object.entries(headers).flatMap(([name, value]) =>
    value === undefined ? [] : [name, String(value)],
  );
}

export function serializeHeaders(headers: HeaderList): string {
  return headers.map((text, i) => (i % 2 ? `${text}\r\n` : `${text}: `)).join('');
}

/** One request and its response, the same over HTTP/1.1 and HTTP/2. */
export abstract class Exchange {
  /** The request's body, if it has one. */
  abstract readonly body: Readable | undefined;
  /** Where the response's body is written. */
  abstract out: Writable;
  /** The client's socket, if this is a WebSocket handshake. */
  webSocket: Duplex | undefined;
  /** Set by the gate. The exchange is cut when this ends. */
  principal: Principal | undefined;
  /** Set by the gate: the Authorization header holds a credential of ours, which no app may see. */
  authorizationIsOurs = false;
  /** Set by the gate: the visitor came by a guest link. */
  isGuest = false;
  /** Set by the gate: the visitor may add files, where the share takes them. */
  mayUpload = false;
  /** Set by the gate: a Set-Cookie value that the response must carry. */
  renewedCookie: string | undefined;
  closed = false;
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

  /** The listener's origin as this client sees it. */
  get origin(): string {
    return `https://${this.authority}`;
  }

  /** The host that this client used, and so has its cookie for. Safe to put in a link. */
  get host(): string {
    return AUTHORITY.exec(this.authority)?.[1] ?? this.connection.localAddress;
  }

  abstract get headersSent(): boolean;
  protected abstract sendHead(status: number, headers: HeaderList): void;
  /** Sends the headers without waiting for a body. */
  abstract flushHeaders(): void;
  /** Answers `Expect: 100-continue`, if the client is waiting for that. */
  abstract writeContinue(): void;
  /** Sends `103 Early Hints`, if the client can take them now. */
  abstract writeEarlyHints(headers: HeaderList): void;
  /** Lets the client send further ahead, for a body that is read as fast as it comes. */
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

  /** The filter that was added last is nearest to the response's source, and has the head and the body first. */
  addResponseFilter(addResponseFilter: ResponseFilter): void {
    (this.#filters ??= []).unshift(addResponseFilter);
  }

  writeHead(status: number, headers: HeaderList): void {
    const transforms = this.#filters?.flatMap(
      (addResponseFilter) => addResponseFilter(status, headers) ?? [],
    );
    if (this.renewedCookie) headers.unshift('set-cookie', this.renewedCookie);
    try {
      this.sendHead(status, headers);
    } catch (error) {
      // Whatever is sent in its place is another response, which these steps were not made for.
      this.#filters = undefined;
      for (const transform of transforms ?? []) transform.destroy();
      throw error;
    }
    for (const transform of transforms?.reverse() ?? []) this.addBodyTransform(transform);
  }

  /** A whole response of ours. */
  send(status: number, headers: OutgoingHttpHeaders, text = ''): void {
    if (this.closed) return;
    if (this.headersSent) return this.abort();
    const length = status === 304 ? undefined : Buffer.byteLength(text);
    this.writeHead(status, toHeaderList({ 'content-length': length, ...headers }));
    this.end(this.method === 'HEAD' || !text ? undefined : Buffer.from(text));
  }

  /** From now on the body goes through `step`, ahead of any step that was added before. A failure cuts it. */
  addBodyTransform(transform: Transform): void {
    transform.on('error', () => this.abort()).pipe(this.out);
    (this.#transforms ??= []).push(transform);
    this.out = transform;
    if (this.closed) transform.destroy();
  }

  end(last?: Buffer): void {
    if (!this.out.writableEnded) this.out.end(last);
  }

  readonly finish = (): void => {
    if (this.closed) return;
    this.closed = true;
    this.connection.exchanges.splice(this.connection.exchanges.indexOf(this), 1);
    this.connection.lastActiveAt = performance.now();
    for (const listener of this.#closeListeners?.splice(0) ?? []) listener();
    // Here, since an HTTP/1.1 response that is still waiting its turn never says that it has closed.
    for (const transform of this.#transforms ?? []) transform.destroy();
  };
}

function expectsContinue({ expect }: IncomingHttpHeaders): boolean {
  return expect?.toLowerCase() === '100-continue';
}

export class Http1Exchange extends Exchange {
  readonly body: Readable | undefined;
  out: Writable;

  constructor(
    connection: Connection,
    readonly req: IncomingMessage,
    readonly res: ServerResponse,
  ) {
    const { headers } = req;
    super(connection, req.method ?? '', req.url ?? '', headers, headers.host ?? '');
    const hasBody = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
    this.body = hasBody ? req : undefined;
    this.out = res.on('close', this.finish);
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
    // TCP widens its own window.
  }

  writeEarlyHints(headers: HeaderList): void {
    // Not writeEarlyHints(), which throws on many valid links. A response that waits its turn has no socket.
    if (this.req.httpVersion === '1.1')
      this.res.socket?.write(`HTTP/1.1 103 Early Hints\r\n${serializeHeaders(headers)}\r\n`, 'latin1');
  }

  abort(): void {
    this.connection.reset();
    this.finish();
  }
}

function toHttp2Headers(status: number, headers: HeaderList): OutgoingHttpHeaders {
  const fields = Object.create(null) as OutgoingHttpHeaders;
  fields[':status'] = status;
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i] as string;
    const value = headers[i + 1] as string;
    // Node throws on a repeat of many names, so repeats are joined, as HTTP allows for all but cookies.
    if (name === 'set-cookie') ((fields[name] ??= []) as string[]).push(value);
    else if (name !== 'connection')
      fields[name] = name in fields ? `${String(fields[name])}, ${value}` : value;
  }
  return fields;
}

/** With HTTP/2's own 64 KiB, an upload waits for a round trip after each. */
const UPLOAD_WINDOW_BYTES = 1024 * 1024;
const enlargedSessions = new WeakSet<object>();

export class Http2Exchange extends Exchange {
  readonly body: Readable | undefined;
  out: Writable;

  constructor(
    connection: Connection,
    private readonly stream: ServerHttp2Stream,
    headers: IncomingHttpHeaders,
  ) {
    const pseudo = headers as Partial<Record<string, string>>;
    const authority = pseudo[':authority'] ?? headers.host ?? '';
    super(connection, pseudo[':method'] ?? '', pseudo[':path'] ?? '', headers, authority);
    this.out = stream;
    this.body = stream.endAfterHeaders || headers['content-length'] === '0' ? undefined : stream;
    // "aborted" comes first: without it, an upload that was reset would look as if it had ended.
    stream.on('aborted', this.finish).on('error', ignore);
    stream.once('close', () => {
      // Node's table of streams holds a closed one until a full GC. The less hangs on it, the shorter the pauses.
      stream.removeAllListeners();
      this.finish();
    });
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
    enlargedSessions.add(session);
    session.settings({ initialWindowSize: UPLOAD_WINDOW_BYTES });
    session.setLocalWindowSize(4 * UPLOAD_WINDOW_BYTES);
  }

  abort(): void {
    this.stream.destroy(new Error('cut'));
    this.finish();
  }
}
