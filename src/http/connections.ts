// Clients' connections, and the limits and timeouts on them.
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { isLoopback, LIMITS, rateLimitKey } from '../common/index.js';
import { normalizeIp } from '../tls/internal.js';
import { AnonymousQueue } from './anonymous-queue.js';

/** Who an authenticated request is from, and which shares they may access. */
export interface Principal {
  readonly isGuest?: true;
  canAccess(shareId: string): boolean;
  /** False once the credential has expired or been revoked. */
  isLive(): boolean;
}

/** The part of an `Exchange` that its connection uses. */
interface OpenExchange {
  readonly principal: Principal | undefined;
  readonly body: Readable | undefined;
  onClose(listener: () => void): void;
  abort(): void;
  finish(): void;
}

/** After a revocation, a connection that has sent no more than this stays open, so its next request gets a 401. */
const SMALL_RESPONSES_BYTES = 256 * 1024;

/** One client's TCP connection, from before the TLS handshake until it closes. */
export class Connection {
  /** Taken from the socket, never from a header. */
  readonly address: string;
  /** The key that per-address limits count by. */
  readonly group: string;
  readonly localAddress: string;
  /** Not a Set, whose discarded tables would hold finished exchanges until a full GC. */
  readonly exchanges: OpenExchange[] = [];
  /** The layer to close first: the socket, then TLS, then the HTTP/2 session. */
  topLayer: { destroy(): void };
  lastActiveAt = performance.now();
  #principal: Principal | undefined;
  #isClosed = false;
  #bytesRead = 0;
  #lastReadAt = this.lastActiveAt;

  constructor(
    readonly socket: Socket,
    private readonly onAuthenticated?: (connection: Connection) => void,
  ) {
    this.address = normalizeIp(socket.remoteAddress ?? '') ?? 'unknown';
    this.localAddress = normalizeIp(socket.localAddress ?? '') ?? 'localhost';
    this.group = rateLimitKey(this.address);
    this.topLayer = socket;
  }

  /** The principal of the last authenticated request. Undefined while the client is anonymous. */
  get principal(): Principal | undefined {
    return this.#principal;
  }

  set principal(principal: Principal | undefined) {
    const wasAnonymous = !this.#principal;
    this.#principal = principal;
    if (principal && wasAnonymous) this.onAuthenticated?.(this);
  }

  get isClosed(): boolean {
    return this.#isClosed || this.socket.destroyed;
  }

  close(): void {
    this.#isClosed = true;
    this.topLayer.destroy();
    if (this.topLayer !== this.socket) setImmediate(() => this.socket.destroy());
  }

  /** Closes with a TCP reset, which also drops what the kernel has queued for a slow reader. */
  reset(): void {
    if (!this.socket.destroyed) this.socket.resetAndDestroy();
  }

  /** A finished response may still be in the kernel's send buffer, where a slow reader could go on reading it. */
  resetIfDataQueued(): void {
    if (this.exchanges.length === 0 && this.socket.bytesWritten > SMALL_RESPONSES_BYTES) this.reset();
  }

  /** Closes, and discards any download that is still in the kernel's send buffer. */
  terminate(): void {
    if (this.socket.bytesWritten > SMALL_RESPONSES_BYTES) this.reset();
    else this.close();
  }

  /** Only inactivity times out: an upload or an event stream may run for hours. */
  isTimedOut(now: number): boolean {
    if (!this.principal) return now - this.lastActiveAt > LIMITS.strangerMs;
    if (this.exchanges.length === 0) return now - this.lastActiveAt > LIMITS.idleMs;
    if (this.socket.bytesRead !== this.#bytesRead) this.#lastReadAt = now;
    this.#bytesRead = this.socket.bytesRead;
    if (now - this.#lastReadAt <= LIMITS.silentUploadMs) return false;
    return this.exchanges.some(({ body }) => body && !body.readableEnded);
  }
}

/** Parses the bytes of the connections that are handed to it, with one of Node's servers. */
export interface ProtocolServer {
  accept(socket: Socket, connection: Connection): void;
  close(): void;
}

/** The open connections of all listeners, and the limits on them. */
export class ConnectionTracker {
  /** The last other computer that opened a TCP connection, which shows that no firewall is in the way. */
  lastRemoteAddress: string | undefined;
  readonly anonymousQueue = new AnonymousQueue();
  readonly #all = new Set<Connection>();
  readonly #byGroup = new Map<string, Set<Connection>>();
  readonly #onAuthenticated = ({ group }: Connection): void => this.anonymousQueue.exempt(group);
  #unreadRefusals = 0;

  /** `onFirstConnection` is called when the number of connections goes from zero to one. */
  constructor(private readonly onFirstConnection?: () => void) {}

  get isEmpty(): boolean {
    return this.#all.size === 0;
  }

  [Symbol.iterator](): Iterator<Connection> {
    return this.#all.values();
  }

  /** Returns undefined, and destroys the socket, if a connection limit is reached. */
  accept(socket: Socket): Connection | undefined {
    const connection = new Connection(socket, this.#onAuthenticated);
    const group = this.#byGroup.get(connection.group) ?? new Set();
    if (
      !this.#evictIfFull(group, LIMITS.connectionsPerAddress) ||
      !this.#evictIfFull(this.#all, LIMITS.connections)
    ) {
      socket.destroy();
      return undefined;
    }
    if (this.isEmpty) this.onFirstConnection?.();
    this.#all.add(connection);
    this.#byGroup.set(connection.group, group.add(connection));
    socket.once('close', () => this.#remove(connection));
    const { address, localAddress } = connection;
    if (address !== localAddress && !isLoopback(address)) this.lastRemoteAddress = address;
    return connection;
  }

  /** Limits the refusals that are buffered for clients that send requests and never read. */
  countRefusal(exchange: OpenExchange & { connection: Connection }): void {
    this.#unreadRefusals++;
    exchange.onClose(() => this.#unreadRefusals--);
    if (this.#unreadRefusals > LIMITS.unreadRefusals && !exchange.connection.principal)
      exchange.connection.close();
  }

  /** Also closes the oldest guest connections beyond the guests' limit, which leaves room for the owner's devices. */
  closeTimedOut(now: number = performance.now()): void {
    for (const connection of this.#all) if (connection.isTimedOut(now)) connection.close();
    const guests = [...this.#all].filter(({ principal }) => principal?.isGuest);
    for (const connection of guests.slice(0, -LIMITS.guestConnections)) connection.close();
  }

  /** Evicts the oldest anonymous connection, so idle connections cannot lock out a paired device. */
  #evictIfFull(connections: Set<Connection>, limit: number): boolean {
    if (connections.size < limit) return true;
    for (const connection of connections) {
      if (connection.principal) continue;
      connection.close();
      this.#remove(connection);
      return true;
    }
    return false;
  }

  #remove(connection: Connection): void {
    this.#all.delete(connection);
    const group = this.#byGroup.get(connection.group);
    group?.delete(connection);
    if (group?.size === 0) this.#byGroup.delete(connection.group);
    for (const exchange of [...connection.exchanges]) exchange.finish();
  }
}
