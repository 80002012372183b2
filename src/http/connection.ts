import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { rateLimitKey, LIMITS } from '../common/index.js';
import { normalizeIp } from '../tls/internal.js';
import type { Principal } from './principal.js';

/** What a connection knows of an exchange that is under way on it. */
interface OpenExchange {
  readonly principal: Principal | undefined;
  readonly body: Readable | undefined;
  abort(): void;
  finish(): void;
}

/** A connection that has carried no more than this is left open, for its next request to get its 401. */
const SMALL_RESPONSES_BYTES = 256 * 1024;

/** One client's TCP connection, from before the TLS handshake until it closes. */
export class Connection {
  /** The socket's, never a header's. */
  readonly address: string;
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

  /** What last got in on this connection. Without it the client is a stranger. */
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

  /** A download that is finished here may still be in the kernel, on its way to a slow reader. */
  resetIfDataQueued(): void {
    if (this.exchanges.length === 0 && this.socket.bytesWritten > SMALL_RESPONSES_BYTES) this.reset();
  }

  /** Closes, and leaves no download in the kernel for a slow reader to go on with. */
  terminate(): void {
    if (this.socket.bytesWritten > SMALL_RESPONSES_BYTES) this.reset();
    else this.close();
  }

  /** Silence ends a connection, never length: an upload or an event stream may run for hours. */
  isTimedOut(now: number): boolean {
    if (!this.principal) return now - this.lastActiveAt > LIMITS.strangerMs;
    if (this.exchanges.length === 0) return now - this.lastActiveAt > LIMITS.idleMs;
    if (this.socket.bytesRead !== this.#bytesRead) this.#lastReadAt = now;
    this.#bytesRead = this.socket.bytesRead;
    if (now - this.#lastReadAt <= LIMITS.silentUploadMs) return false;
    return this.exchanges.some(({ body }) => body && !body.readableEnded);
  }
}
