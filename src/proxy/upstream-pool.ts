// Keep-alive connections to an app and to its companions.
import type { Socket } from 'node:net';
import type { Client } from 'undici';
// @ts-expect-error: undici has no types for this file, which loads about 50 ms faster than the whole package.
import UntypedClient from 'undici/lib/dispatcher/client.js';
import { errorCode, ignore, LIMITS } from '../common/index.js';
import { type Exchange, RoundRobinQueue, runFairly } from '../http/index.js';
import { type AppTarget, isLocalhost } from '../store/index.js';
import { ConnectThrottle } from './connect-throttle.js';
import { connectUpstream, type UpstreamTarget } from './connect.js';
import type { ReadSize } from './read-buffers.js';

/** Loaded this way, the client has `dispatch` but none of the package's other request methods. */
const DispatchClient = UntypedClient as typeof Client;

const MAX_IDLE = 256;
/** Shared, so that undici does not capture a stack trace for each connection. */
const CLOSED = new Error('Porchlight closed the connection to the app.');
/** An estimate of the CPU time that follows a close, for the scheduler. */
const CLOSE_MS = 0.1;
/** Nobody waits for a close, so it is scheduled like a guest's work. */
const CLOSER = { visitorId: 'closing', isGuest: true };

/** One connection to an app, which carries one request at a time. */
export class UpstreamConnection implements ReadSize {
  readonly client: Client;
  usesLargeReads = false;
  /** The last bytes read, for diagnosing a malformed response. */
  lastRead: Buffer | undefined;
  #socket: Socket | undefined;
  #isDestroyed = false;

  constructor(origin: string, connect: (connection: UpstreamConnection) => Promise<Socket>) {
    this.client = new DispatchClient(origin, {
      // No timeouts: a long poll or an event stream lasts for as long as the visitor waits.
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: LIMITS.headerBytes,
      connect: (_options, callback) => {
        connect(this).then(
          (socket) => {
            this.#socket = socket.pause().on('data', (chunk: Buffer) => (this.lastRead = chunk));
            callback(null, socket);
          },
          (error: unknown) => callback(error as Error, null),
        );
      },
    });
  }

  get isConnecting(): boolean {
    return this.#socket === undefined && !this.#isDestroyed;
  }

  get isOpen(): boolean {
    return !this.#isDestroyed && this.#socket?.destroyed === false;
  }

  /** Closes the connection, and ends the request on it if there is one. */
  destroy(): void {
    this.#isDestroyed = true;
    // Deferred, because this may be called from an undici callback while its parser is running. It is scheduled
    // because a client that disconnects can end hundreds of connections at once.
    queueMicrotask(() => runFairly(CLOSER, () => this.client.destroy(CLOSED, ignore), CLOSE_MS));
  }
}

/** A request that needs a connection. */
export interface Waiter {
  readonly visitorId: string;
  send(connection: UpstreamConnection): void;
}

/**
 * The connections to one app. Their number is not limited, so long polls and streams hold up nothing, but new ones
 * are opened only as fast as the app accepts them.
 */
export class UpstreamPool {
  readonly #idle: UpstreamConnection[] = [];
  readonly #waiters = new RoundRobinQueue<Waiter>();
  readonly #throttle = new ConnectThrottle((timedOut) => this.#serveWaiters(timedOut));
  #isClosed = false;

  /** Undefined until detected: a companion is configured as a port, which may use HTTP or HTTPS. */
  #isSecure: boolean | undefined;
  #tlsProbe: Promise<void> | undefined;

  constructor(
    readonly target: UpstreamTarget,
    private readonly isCompanion = false,
  ) {
    this.#isSecure = isCompanion ? undefined : target.isSecure;
  }

  get isSchemeUnknown(): boolean {
    return this.#isSecure === undefined;
  }

  /** Calls `waiter.send`, at once if a connection is idle or a new one may be opened. */
  acquire(waiter: Waiter): void {
    const idle = this.#takeIdle();
    if (idle) waiter.send(idle);
    else if (this.#throttle.hasRoom && this.#waiters.isEmpty) waiter.send(this.open());
    else this.#waiters.add(waiter.visitorId, waiter);
  }

  cancel(waiter: Waiter): void {
    this.#waiters.remove(waiter.visitorId, waiter);
  }

  /** A new connection, without waiting. A retry uses this to replace one that the app has closed. */
  open(): UpstreamConnection {
    const connection = new UpstreamConnection(this.target.origin, this.#connect);
    this.#throttle.add(connection);
    return connection;
  }

  /** Call when a response starts. Most HTTPS servers close a plain HTTP connection, but some respond with 400. */
  recordResponse(connection: UpstreamConnection, status: number): void {
    this.#throttle.onResponse(connection);
    if (status === 400 && this.isSchemeUnknown) void this.probeTls();
    else this.#isSecure ??= false;
  }

  /** Checks whether a companion that rejected plain HTTP accepts a TLS handshake. */
  probeTls(): Promise<void> {
    return (this.#tlsProbe ??= connectUpstream({ ...this.target, isSecure: true })
      .then(
        (socket) => {
          socket.destroy();
          this.#isSecure = true;
          this.#closeIdle();
        },
        // A refused connection says nothing about the program that will listen there next.
        (error: unknown) => void (this.#isSecure = errorCode(error) === 'ECONNREFUSED' ? undefined : false),
      )
      .finally(() => (this.#tlsProbe = undefined)));
  }

  /** Call when a response is complete. */
  release(connection: UpstreamConnection): void {
    connection.lastRead = undefined;
    connection.usesLargeReads = false;
    // undici closes a connection that is not kept alive just after it reports the response as complete.
    queueMicrotask(() => {
      this.#throttle.appKeepsAlive = connection.isOpen;
      if (!connection.isOpen || this.#isClosed || this.#idle.length >= MAX_IDLE) return connection.destroy();
      this.#idle.push(connection);
      this.#serveWaiters(false);
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#closeIdle();
  }

  readonly #connect = async (connection: UpstreamConnection): Promise<Socket> => {
    try {
      return await connectUpstream({ ...this.target, isSecure: this.#isSecure === true }, connection);
    } catch (error) {
      // The next program on that port may use the other scheme.
      if (this.isCompanion) this.#isSecure = undefined;
      this.#throttle.onConnectFailed(connection);
      throw error;
    }
  };

  /** The most recently used connection, which the app is least likely to have closed. */
  #takeIdle(): UpstreamConnection | undefined {
    for (let connection; (connection = this.#idle.pop());) {
      if (connection.isOpen) return connection;
      connection.destroy();
    }
    return undefined;
  }

  /** After a timeout the oldest waiters are probably more long polls, so the newest goes first. */
  #serveWaiters(newestFirst: boolean): void {
    for (let isFirst = true; !this.#waiters.isEmpty; isFirst = false) {
      const connection = this.#takeIdle() ?? (this.#throttle.hasRoom ? this.open() : undefined);
      if (!connection) return;
      this.#waiters.take(newestFirst && isFirst ? 'newest' : 'oldest')?.send(connection);
    }
  }

  #closeIdle(): void {
    for (const connection of this.#idle.splice(0)) connection.destroy();
  }
}

interface Companion {
  pool: UpstreamPool;
  open: Set<Exchange>;
}

/** One pool for each companion port of a share. */
export class CompanionPools {
  readonly #byPort = new Map<number, Companion>();

  constructor(private readonly app: AppTarget) {}

  /** An exchange is aborted if the port stops being allowed while it is open. */
  poolFor(port: number, exchange?: Exchange): UpstreamPool {
    const companion = this.#byPort.get(port) ?? {
      pool: new UpstreamPool(this.#target(port), true),
      open: new Set(),
    };
    this.#byPort.set(port, companion);
    if (exchange) companion.open.add(exchange);
    exchange?.onClose(() => companion.open.delete(exchange));
    return companion.pool;
  }

  closeAllExcept(ports: number[]): void {
    for (const [port, { pool, open }] of this.#byPort) {
      if (ports.includes(port)) continue;
      this.#byPort.delete(port);
      pool.close();
      for (const exchange of open) if (!exchange.closed) exchange.abort();
    }
  }

  #target(port: number): UpstreamTarget {
    const authority = port === 80 ? 'localhost' : `localhost:${port}`;
    const origin = `http://${authority}`;
    // An app that is bound to one address of this computer may have its companions there too.
    const fallback = isLocalhost(this.app.host) ? undefined : this.app.host;
    return {
      kind: 'app',
      text: origin,
      origin,
      authority,
      hostname: 'localhost',
      host: 'localhost',
      port,
      fallback,
      isSecure: false,
      landing: '',
    };
  }
}
