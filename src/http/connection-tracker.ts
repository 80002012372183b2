import type { Socket } from 'node:net';
import { isLoopback, LIMITS } from '../common/index.js';
import { Connection } from './connection.js';
import type { Exchange } from './exchange.js';
import { AnonymousQueue } from './anonymous-queue.js';

/** The open connections of all listeners, and the limits on them. */
export class ConnectionTracker {
  /** The last other computer that got as far as a TCP connection, which rules out the firewall. */
  lastRemoteAddress: string | undefined;
  readonly anonymousQueue = new AnonymousQueue();
  readonly #all = new Set<Connection>();
  readonly #byGroup = new Map<string, Set<Connection>>();
  readonly #onAuthenticated = ({ group }: Connection): void => this.anonymousQueue.exempt(group);
  #unreadRefusals = 0;

  /** `onFirst` is called when a connection comes and there was none. */
  constructor(private readonly onFirstConnection?: () => void) {}

  get isEmpty(): boolean {
    return this.#all.size === 0;
  }

  [Symbol.iterator](): Iterator<Connection> {
    return this.#all.values();
  }

  /** Undefined, with the socket closed, if there is no room. */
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

  /** Bounds the refusals that wait for clients who ask and never read. */
  countRefusal(exchange: Exchange): void {
    this.#unreadRefusals++;
    exchange.onClose(() => this.#unreadRefusals--);
    if (this.#unreadRefusals > LIMITS.unreadRefusals && !exchange.connection.principal)
      exchange.connection.close();
  }

  /** Guests' oldest too, beyond their part of the whole: the rest is kept for the owner's devices. */
  closeTimedOut(now: number = performance.now()): void {
    for (const connection of this.#all) if (connection.isTimedOut(now)) connection.close();
    const guests = [...this.#all].filter(({ principal: pass }) => pass?.isGuest);
    for (const connection of guests.slice(0, -LIMITS.guestConnections)) connection.close();
  }

  /** The oldest stranger gives way, so idle connections cannot keep a paired device out. */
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
