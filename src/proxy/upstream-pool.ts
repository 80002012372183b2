// Keep-alive connections to an app and to its companions.
import { Client } from 'undici';
import { LIMITS } from '../common/index.js';
import type { Exchange } from '../http/index.js';
import type { AppTarget } from '../store/index.js';
import { connectUpstream, isLocalhost, type UpstreamTarget } from './connect.js';

const MAX_IDLE = 256;

/** Connections to one app, with one request at a time on each. Unlike undici's pool, it can force a new one. */
export class UpstreamPool {
  readonly #idle: Client[] = [];
  #isClosed = false;
  readonly #reads = new WeakMap<Client, { last?: Buffer }>();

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

  /** Most HTTPS servers close the connection when they get plain HTTP, but some respond with 400. */
  recordStatus(status: number): void {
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
          for (const client of this.#idle.splice(0)) this.discard(client);
        },
        () => void (this.#isSecure = false),
      )
      .finally(() => (this.#tlsProbe = undefined)));
  }

  /** Returns the most recently used connection, which the app is least likely to have closed. */
  acquire(): Client {
    return this.#idle.pop() ?? this.createClient();
  }

  createClient(): Client {
    const reads: { last?: Buffer } = {};
    const client = new Client(this.target.origin, {
      // No timeouts: a long poll or an event stream lasts for as long as the visitor waits.
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: LIMITS.headerBytes,
      connect: (_options, callback) => {
        connectUpstream({ ...this.target, isSecure: this.#isSecure === true }).then(
          (socket) =>
            callback(
              null,
              socket.pause().on('data', (chunk: Buffer) => (reads.last = chunk)),
            ),
          (error: unknown) => {
            // The next program on that port may use the other scheme.
            if (this.isCompanion) this.#isSecure = undefined;
            callback(error as Error, null);
          },
        );
      },
    });
    this.#reads.set(client, reads);
    return client;
  }

  /** The last bytes read on this connection, for diagnosing a malformed response. */
  lastRead(client: Client): Buffer | undefined {
    return this.#reads.get(client)?.last;
  }

  release(client: Client): void {
    const reads = this.#reads.get(client);
    if (reads) reads.last = undefined;
    if (this.#isClosed || this.#idle.length >= MAX_IDLE) this.discard(client);
    else this.#idle.push(client);
  }

  /** Closes the connection, and ends the request on it if there is one. */
  discard(client: Client): void {
    // Deferred, because this may be called from an undici callback while its parser is running.
    queueMicrotask(() => void client.destroy());
  }

  close(): void {
    this.#isClosed = true;
    for (const client of this.#idle.splice(0)) this.discard(client);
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
