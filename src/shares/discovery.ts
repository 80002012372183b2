import { isIPv6 } from 'node:net';
import { isLoopback, isWildcardAddress, type Problem } from '../common/index.js';
import { type ListeningPort, listeningPorts } from '../network/index.js';
import { type Share, parseStoredTarget, type ShareTarget } from '../store/index.js';

/** A program that could be shared. */
export interface DiscoveredServer {
  port: number;
  name: string;
  /** The program's name, without arguments. */
  command: string | null;
  folder: string | null;
  shared: boolean;
  /** What to give `share add`. */
  target: string;
  framework?: string;
  /** A system service, a database or the like. */
  folded: boolean;
}

function portOf(target: ShareTarget): number | undefined {
  return target.kind === 'app' ? target.port : undefined;
}

function targetFor({ port, addresses }: ListeningPort): string {
  const [first = ''] = addresses;
  if (addresses.some((address) => isWildcardAddress(address) || address === '127.0.0.1' || address === '::1'))
    return String(port);
  return `${isIPv6(first) ? `[${first}]` : first}:${port}`;
}

/** What runs on this computer, and what that means for the shares. It looks only when it is asked to. */
export class Discovery {
  #ports: ListeningPort[] = [];
  #looking: Promise<ListeningPort[]> | undefined;
  /** For shares whose app was not running when they were added. */
  readonly #firstSeen = new Map<string, string>();

  async refresh(): Promise<void> {
    this.#ports = await (this.#looking ??= listeningPorts().finally(() => (this.#looking = undefined))).catch(
      (error: unknown) => {
        this.#ports = [];
        throw error;
      },
    );
  }

  list(shares: Share[], ownPorts: number[]): DiscoveredServer[] {
    const shared = shares.map(({ target }) => portOf(parseStoredTarget(target)));
    return this.#ports
      .filter(({ port }) => !ownPorts.includes(port))
      .map((found) => {
        const { port, name, command = null, folder = null, framework, folded } = found;
        return {
          port,
          name,
          command,
          folder,
          shared: shared.includes(port),
          target: targetFor(found),
          framework,
          folded,
        };
      });
  }

  /** The folder of the project that has the target's port now. */
  projectOf(target: ShareTarget): string | undefined {
    return this.#on(portOf(target))?.folder;
  }

  notesFor(share: Share): Problem[] {
    const found = this.#on(portOf(parseStoredTarget(share.target)));
    if (!found) return [];
    if (found.folder && !this.#firstSeen.has(share.id)) this.#firstSeen.set(share.id, found.folder);
    const project = share.project ?? this.#firstSeen.get(share.id);
    const notes: Problem[] = [];
    if (project && found.folder && found.folder !== project) {
      const message = `Another project, ${found.name}, has taken port ${found.port}, so devices get that one. This share was for ${project}. Start that again, or remove this share.`;
      notes.push({ code: 'other_project', message });
    }
    for (const { port, addresses } of [found, ...share.with.flatMap((other) => this.#on(other) ?? [])]) {
      if (addresses.every(isLoopback)) continue;
      const message = `Port ${port} is also open to the network by itself, where Porchlight cannot guard it. Start the app on localhost only.`;
      notes.push({ code: 'listens_on_network', message });
    }
    return notes;
  }

  #on(port: number | undefined): ListeningPort | undefined {
    return this.#ports.find((found) => found.port === port);
  }
}
