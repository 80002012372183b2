// Clients' connections, and the limits and timeouts on them.
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { Refusal } from '../auth/internal.js';
import { isLoopback, LIMITS, rateLimitKey } from '../common/index.js';
import { normalizeIp } from '../tls/internal.js';
import { AnonymousQueue } from './anonymous-queue.js';
import { Budget, type BudgetHolder, OVER_BUDGET } from './budget.js';
import { countWaitingTasks, runFairly, SKIPPED } from './scheduler.js';

/** Who an authenticated request is from, and which shares they may access. */
export interface Principal {
  /** Identifies the device, or the API token. It is not secret, and stays the same after a restart. */
  readonly visitorId: string;
  /** The device's current name. */
  readonly deviceName: string;
  readonly isGuest?: true;
  canAccess(shareId: string): boolean;
  /** False once the credential has expired or been revoked. */
  isLive(): boolean;
}

/** The part of an `Exchange` that its connection uses. */
interface OpenExchange extends BudgetHolder {
  readonly principal: Principal | undefined;
  readonly connection: Connection;
  readonly body: Readable | undefined;
  readonly closed: boolean;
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

  /** Whom this connection's work is charged to: the device, or the address while the client is anonymous. */
  get visitorId(): string {
    return this.#principal?.visitorId ?? this.group;
  }

  get isGuest(): boolean {
    return this.#principal?.isGuest === true;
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

/** A browser has up to 256 requests and 255 WebSockets open to a share. The owner's may use several shares. */
const OPEN_REQUESTS = { perDevice: 1024, perGuest: 512, guests: 1024 };
/** The same, with those that are queued or were refused and not read. Beyond this, the connection is closed. */
const BACKLOG = { perDevice: 2048, guests: 4096 };
/** Counting a backlog visits every connection, so it is done only at every 16th request open on one. */
const BACKLOG_CHECK_INTERVAL = 16;
/** Estimates of the CPU time that follows, for the scheduler. */
const HANDSHAKE_MS = 1;
/** A guest's requests are assumed to be expensive ones, so that the owner never waits for many of them. */
const REQUEST_MS = { owner: 0.1, guest: 0.5 };

/** Every visitor's first connection, then every second one, and so on. The last are of whoever has the most. */
function byFairShare(connections: Connection[]): Connection[] {
  const counts = new Map<string, number>();
  const ranked = connections.map((connection) => {
    const rank = counts.get(connection.visitorId) ?? 0;
    counts.set(connection.visitorId, rank + 1);
    return { connection, rank };
  });
  return ranked.sort((a, b) => a.rank - b.rank).map(({ connection }) => connection);
}

/** The open connections of all listeners, and the limits on them. */
export class ConnectionTracker {
  /** The last other computer that opened a TCP connection, which shows that no firewall is in the way. */
  lastRemoteAddress: string | undefined;
  readonly anonymousQueue = new AnonymousQueue();
  readonly #all = new Set<Connection>();
  readonly #byGroup = new Map<string, Set<Connection>>();
  readonly #onAuthenticated = ({ group }: Connection): void => this.anonymousQueue.exempt(group);
  readonly #openRequests = new Budget(OPEN_REQUESTS);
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

  /** Runs `start` when it is this connection's turn, unless it has closed by then. */
  scheduleHandshake(connection: Connection, start: () => void): void {
    const task = (): unknown => (connection.isClosed ? SKIPPED : start());
    this.anonymousQueue.schedule(connection, () => runFairly(connection, task, HANDSHAKE_MS));
  }

  /** Calls `handle` when it is this request's turn, unless it has closed by then. */
  scheduleRequest<T extends OpenExchange>(exchange: T, handle: (exchange: T) => void): void {
    const { connection } = exchange;
    const { principal } = connection;
    if (connection.isClosed) return;
    if (this.#isBacklogFull(connection)) return connection.terminate();
    const task = (): unknown => (exchange.closed || connection.isClosed ? SKIPPED : handle(exchange));
    if (principal) runFairly(connection, task, REQUEST_MS[principal.isGuest ? 'guest' : 'owner']);
    else this.anonymousQueue.schedule(connection, () => runFairly(connection, task, REQUEST_MS.guest));
  }

  /** Counts an authenticated request until it closes. Returns a refusal if its device has too many open. */
  countRequest(exchange: OpenExchange): Refusal | undefined {
    return this.#openRequests.acquireUntilClosed(exchange) ? undefined : OVER_BUDGET;
  }

  /** Limits the refusals that are buffered for clients that send requests and never read. */
  countRefusal(exchange: OpenExchange): void {
    this.#unreadRefusals++;
    exchange.onClose(() => this.#unreadRefusals--);
    if (this.#unreadRefusals > LIMITS.unreadRefusals && !exchange.connection.principal)
      exchange.connection.close();
  }

  /** Also closes guest connections beyond the guests' limit, which leaves room for the owner's devices. */
  closeTimedOut(now: number = performance.now()): void {
    for (const connection of this.#all) if (connection.isTimedOut(now)) connection.close();
    const guests = [...this.#all].filter(({ principal }) => principal?.isGuest);
    for (const connection of byFairShare(guests).slice(LIMITS.guestConnections)) connection.close();
  }

  #isBacklogFull(connection: Connection): boolean {
    const { visitorId, principal, exchanges } = connection;
    // A request that was cancelled is no longer open, but is held until its turn comes.
    if (countWaitingTasks(connection) > BACKLOG.perDevice) return true;
    if (exchanges.length % BACKLOG_CHECK_INTERVAL !== 0) return false;
    let [ofVisitor, ofGuests] = [0, 0];
    for (const other of this.#all) {
      if (other.isClosed) continue;
      if (other.visitorId === visitorId) ofVisitor += other.exchanges.length;
      if (other.principal?.isGuest) ofGuests += other.exchanges.length;
    }
    return ofVisitor > BACKLOG.perDevice || (principal?.isGuest === true && ofGuests > BACKLOG.guests);
  }

  /**
   * Evicts the oldest anonymous connection, so that idle connections cannot lock out a paired device. If guests hold over
   * half of the limit, as they can when they share the owner's address, one of theirs is evicted instead.
   */
  #evictIfFull(connections: Set<Connection>, limit: number): boolean {
    if (connections.size < limit) return true;
    const all = [...connections];
    const guests = all.filter(({ principal }) => principal?.isGuest);
    const evicted =
      guests.length > limit / 2 ? byFairShare(guests).at(-1) : all.find(({ principal }) => !principal);
    if (!evicted) return false;
    evicted.terminate();
    this.#remove(evicted);
    return true;
  }

  #remove(connection: Connection): void {
    this.#all.delete(connection);
    const group = this.#byGroup.get(connection.group);
    group?.delete(connection);
    if (group?.size === 0) this.#byGroup.delete(connection.group);
    for (const exchange of [...connection.exchanges]) exchange.finish();
  }
}
