import { EventEmitter } from 'node:events';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { isLoopback, PorchlightError, type Problem, toProblem } from '../common/index.js';
import { type ListeningPort, listeningPorts, programAt } from '../network/index.js';
import type { Share, ShareTarget } from '../store/index.js';
import type { ShareRegistry } from './share-registry.js';

/** A program that could be shared. */
export interface DiscoveredServer {
  port: number;
  name: string;
  /** The program's name, without arguments. */
  command: string | null;
  folder: string | null;
  shared: boolean;
  /** The target to pass to `share add`. */
  target: string;
  framework?: string;
  /** A system service, a database or the like. */
  folded: boolean;
}

/** However many requests a stopped app gets, they cause at most one read of the socket table in this time. */
const MIN_READ_INTERVAL_MS = 200;

/** The servers that listen on this computer. The socket table is read only on request. */
export class Discovery extends EventEmitter<{ refresh: [listening: ListeningPort[]] }> {
  /** As of the last read, without Porchlight's own ports. */
  listening: ListeningPort[] = [];
  /** Why the last read failed. */
  problem: Problem | undefined;
  #readAt = -Infinity;
  #running: Promise<void> = Promise.resolve();
  #queued: Promise<void> | undefined;
  #throttled: Promise<void> | undefined;

  constructor(
    private readonly registry: ShareRegistry,
    private readonly read: () => Promise<ListeningPort[]> = listeningPorts,
  ) {
    super();
  }

  /** The time since the last read finished. */
  get ageMs(): number {
    return performance.now() - this.#readAt;
  }

  /**
   * Reads the table, and records a failure in `problem`. A read that is already running may have missed what the
   * caller needs to see, so callers share the one after it.
   */
  refresh(): Promise<void> {
    return (this.#queued ??= this.#running.then(() => {
      this.#queued = undefined;
      const reading = this.#readNow();
      this.#running = reading.catch(() => undefined);
      return reading;
    }));
  }

  /** For reads that a visitor can cause. */
  refreshThrottled(): Promise<void> {
    return (this.#throttled ??= this.#running
      .then(() => sleep(Math.max(0, MIN_READ_INTERVAL_MS - this.ageMs)))
      .then(() => {
        this.#throttled = undefined;
        return this.refresh();
      }));
  }

  requireReadable(): void {
    if (this.problem) throw new PorchlightError(this.problem.code, this.problem.message);
  }

  /** The program that a connection to the target would reach. */
  serverAt(target: ShareTarget): ListeningPort | undefined {
    return target.kind === 'app' ? programAt(this.listening, target.host, target.port) : undefined;
  }

  /** The shortest target that reaches this program. */
  targetFor(server: ListeningPort): string {
    const [address] = server.connectAddresses;
    if (!address || programAt(this.listening, 'localhost', server.port) === server)
      return String(server.port);
    return `${isIPv6(address) ? `[${address}]` : address}:${server.port}`;
  }

  /** Leaves out a program whose port another has taken on every address that reaches it. */
  list(): DiscoveredServer[] {
    const shared = this.registry.all.map((share) => this.serverOf(share));
    const isHidden = (server: ListeningPort): boolean =>
      server.connectAddresses.length === 0 ||
      (server.folded && (programAt(this.listening, 'localhost', server.port) ?? server) !== server);
    return this.listening
      .filter((server) => !isHidden(server))
      .map((server) => {
        const { port, name, command = null, folder = null, framework, folded } = server;
        const target = this.targetFor(server);
        return { port, name, command, folder, shared: shared.includes(server), target, framework, folded };
      });
  }

  /** The program that the share serves now. */
  serverOf(share: Share): ListeningPort | undefined {
    const follower = this.registry.followerOf(share);
    return follower ? follower.server : this.serverAt(this.registry.targetOf(share));
  }

  notesFor(share: Share): Problem[] {
    const server = this.serverOf(share);
    if (!server) return [];
    const project = share.project ?? (this.registry.stateOf(share).firstSeenProject ??= server.folder);
    const notes: Problem[] = [];
    if (project && server.folder && server.folder !== project) {
      const message = `Another project, ${server.name}, has taken port ${server.port}, so devices get that one. This share was for ${project}. Start that again, or remove this share.`;
      notes.push({ code: 'other_project', message });
    }
    const companions = share.with.flatMap(
      (port) => this.listening.find((other) => other.port === port) ?? [],
    );
    for (const { port, addresses } of [server, ...companions]) {
      if (addresses.every(isLoopback)) continue;
      const message = `Port ${port} is also open to the network by itself, where Porchlight cannot guard it. Start the app on localhost only.`;
      notes.push({ code: 'listens_on_network', message });
    }
    return notes;
  }

  async #readNow(): Promise<void> {
    const { ownPorts } = this.registry;
    try {
      // A share's port that another program has taken is not offered either: a share of it would be refused.
      this.listening = (await this.read()).filter(({ port }) => !ownPorts.includes(port));
      this.problem = undefined;
    } catch (error) {
      this.listening = [];
      this.problem = toProblem(error);
    }
    this.#readAt = performance.now();
    if (!this.problem) this.emit('refresh', this.listening);
  }
}
