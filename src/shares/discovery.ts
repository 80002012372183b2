import { isIPv6 } from 'node:net';
import { isLoopback, isWildcardAddress, type Problem } from '../common/index.js';
import { type ListeningPort, listeningPorts } from '../network/index.js';
import { type Share, parseStoredTarget, type ShareTarget } from '../store/index.js';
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

function portOf(target: ShareTarget): number | undefined {
  return target.kind === 'app' ? target.port : undefined;
}

function targetFor({ port, addresses }: ListeningPort): string {
  const [first = ''] = addresses;
  if (addresses.some((address) => isWildcardAddress(address) || address === '127.0.0.1' || address === '::1'))
    return String(port);
  return `${isIPv6(first) ? `[${first}]` : first}:${port}`;
}

/** The servers that listen on this computer. The socket table is read only on request. */
export class Discovery {
  #ports: ListeningPort[] = [];
  #pendingRead: Promise<ListeningPort[]> | undefined;

  constructor(private readonly registry: ShareRegistry) {}

  async refresh(): Promise<void> {
    this.#ports = await (this.#pendingRead ??= listeningPorts().finally(
      () => (this.#pendingRead = undefined),
    )).catch((error: unknown) => {
      this.#ports = [];
      throw error;
    });
  }

  list(): DiscoveredServer[] {
    const { all: shares, ownPorts } = this.registry;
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
    return this.#listenerOn(portOf(target))?.folder;
  }

  notesFor(share: Share): Problem[] {
    const found = this.#listenerOn(portOf(parseStoredTarget(share.target)));
    if (!found) return [];
    const project = share.project ?? (this.registry.stateOf(share).firstSeenProject ??= found.folder);
    const notes: Problem[] = [];
    if (project && found.folder && found.folder !== project) {
      const message = `Another project, ${found.name}, has taken port ${found.port}, so devices get that one. This share was for ${project}. Start that again, or remove this share.`;
      notes.push({ code: 'other_project', message });
    }
    for (const { port, addresses } of [
      found,
      ...share.with.flatMap((other) => this.#listenerOn(other) ?? []),
    ]) {
      if (addresses.every(isLoopback)) continue;
      const message = `Port ${port} is also open to the network by itself, where Porchlight cannot guard it. Start the app on localhost only.`;
      notes.push({ code: 'listens_on_network', message });
    }
    return notes;
  }

  #listenerOn(port: number | undefined): ListeningPort | undefined {
    return this.#ports.find((found) => found.port === port);
  }
}
