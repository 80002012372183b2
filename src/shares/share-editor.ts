// Validates and saves changes to the list of shares. It opens and closes no ports.
import { LIMITS, PorchlightError } from '../common/index.js';
import type { Folders } from '../folders/index.js';
import type { ListeningPort } from '../network/index.js';
import {
  type AppTarget,
  assertNotOwnPort,
  newShareId,
  parseStoredTarget,
  sameName,
  servedIdentity,
  type SettingsStore,
  type Share,
  type ShareTarget,
  uniqueShareName,
  withPort,
} from '../store/index.js';
import type { Discovery } from './discovery.js';
import { findShareFor, virtualHostOf } from './lookup.js';
import type { PortAllocator } from './port-allocator.js';
import { resolveTarget } from './resolve-target.js';
import type { ShareRegistry } from './share-registry.js';
import {
  assertPorts,
  assertValidOptions,
  DEFAULTS_FOR,
  parseHostName,
  parseShareName,
} from './validation.js';

const SWITCHES = ['preserveHost', 'raw', 'uploads', 'spa', 'follow', 'console'] as const;

interface ShareInput extends Partial<Pick<Share, (typeof SWITCHES)[number] | 'host' | 'port' | 'with'>> {
  /** The base directory of a relative target. */
  from?: string;
}

export interface AddShareInput extends ShareInput {
  target: string;
  name?: string;
  /** Used if there is no `name`. A number is appended if it is taken. */
  suggestedName?: string;
  /** Returns the share that already serves the target, if there is one, instead of adding another. */
  reuse?: boolean;
}

export interface UpdateShareInput extends ShareInput {
  target?: string;
  newName?: string;
  without?: number[];
}

/** Called right after a save that changed how a share is identified, but not what it serves. Its guests stay. */
export type RebindGuests = (before: Share, after: Share) => void;

interface ShareEditorOptions {
  settings: SettingsStore;
  registry: ShareRegistry;
  ports: PortAllocator;
  discovery: Discovery;
  folders: Folders;
}

function withInput(share: Share, input: ShareInput & { without?: number[] }): Share {
  const { host, with: added = [], without = [] } = input;
  assertPorts([input.port, ...added, ...without]);
  return {
    ...share,
    ...Object.fromEntries(SWITCHES.map((key) => [key, input[key] ?? share[key]])),
    host: host === undefined ? share.host : parseHostName(host),
    with: [...new Set([...share.with, ...added])].filter((port) => !without.includes(port)),
  };
}

/** Records the server's project, and for a following share what tells it from the project's other programs. */
function boundTo(share: Share, server: ListeningPort | undefined): Share {
  const project = server?.folder;
  return { ...share, project, server: share.follow && project ? server.signature : undefined };
}

export class ShareEditor {
  constructor(private readonly options: ShareEditorOptions) {}

  /** A temporary share is not saved, and is not added if the same target is already shared. */
  async add(input: AddShareInput, isTemporary: boolean): Promise<Share> {
    const { settings, registry, discovery, folders } = this.options;
    const target = await resolveTarget(input.target, input.from, folders);
    if (target.kind === 'app') await discovery.refresh();
    const existing = isTemporary
      ? registry.all.find((share) => share.target === target.text && !share.follow)
      : input.reuse && findShareFor(target, registry, discovery);
    if (existing) return existing;
    const share = await this.#create(input, target);
    settings.addShare(share, isTemporary ? 'for this run' : 'saved');
    return share;
  }

  async update(before: Share, input: UpdateShareInput, rebindGuests: RebindGuests): Promise<Share> {
    const { settings, registry, ports, discovery, folders } = this.options;
    const newTarget =
      input.target === undefined ? undefined : await resolveTarget(input.target, input.from, folders);
    const changesFollow = input.follow === true ? !before.server : input.follow === false && before.follow;
    if (newTarget?.kind === 'app' || changesFollow) await discovery.refresh();
    const isRepointed = newTarget !== undefined && !this.#alreadyServes(before, newTarget);

    let share = isRepointed ? this.#repointed(before, newTarget, input) : withInput(before, input);
    const target = parseStoredTarget(share.target);
    const others = registry.all.filter(({ id }) => id !== before.id);
    if (input.newName !== undefined) share.name = parseShareName(input.newName, others);
    const newPort = input.port === before.port ? undefined : input.port;
    // Only new companions are checked. One that has since become Porchlight's port is refused at each request.
    assertValidOptions(
      share,
      target,
      registry.ownPorts.filter((port) => input.with?.includes(port)),
    );
    if (isRepointed && target.kind === 'folder') await folders.check(target, share);
    if (!isRepointed && changesFollow && target.kind === 'app')
      share = share.follow ? this.#startFollowing(share, target) : this.#stopFollowing(share, before);
    if (newPort) share.port = await ports.allocate(share, newPort);

    settings.changeShare(share, before.id);
    const isSameApp = !isRepointed && share.host === before.host;
    if (isSameApp && servedIdentity(share) !== servedIdentity(before)) rebindGuests(before, share);
    return share;
  }

  /** Makes a following share follow another server of its project. */
  async chooseServer(before: Share, port: number, rebindGuests: RebindGuests): Promise<Share> {
    const { settings, discovery } = this.options;
    const target = parseStoredTarget(before.target);
    await discovery.refresh();
    discovery.requireReadable();
    const server = discovery.listening.find(
      (found) => found.port === port && found.folder === before.project,
    );
    if (!server || server.isAuxiliary || target.kind !== 'app') {
      const message = `No server of the project of "${before.name}" is listening on port ${port}. Choose one that is running.`;
      throw new PorchlightError('no_such_server', message);
    }
    const share = boundTo({ ...before, target: withPort(target, port).text }, server);
    settings.changeShare(share);
    rebindGuests(before, share);
    return share;
  }

  /** If the settings file has been damaged since the start, only the share's name may be known. */
  findForRemoval(name: string): Share | { name: string } {
    const { settings, registry } = this.options;
    const share = registry.findByName(name);
    if (share) return share;
    const recovered = settings.namesInDamagedFile().find((other) => sameName(other, name));
    if (recovered !== undefined) return { name: recovered };
    settings.requireReadable();
    return registry.requireByName(name);
  }

  async #create(input: AddShareInput, target: ShareTarget): Promise<Share> {
    const { registry, ports, discovery, folders } = this.options;
    const others = registry.all;
    if (others.length >= LIMITS.shares) {
      const message = `There can be ${LIMITS.shares} shares at most. Remove one first.`;
      throw new PorchlightError('too_many_shares', message);
    }
    const server = discovery.serverAt(target);
    // One server may host many names under .test, so those are named after the host.
    const isNamedAfterProject = input.follow && target.kind === 'app' && !target.hostname.endsWith('.test');
    const suggestedName =
      input.suggestedName ?? (isNamedAfterProject && server?.folder ? server.name : undefined);
    const name =
      input.name === undefined
        ? uniqueShareName(target, suggestedName, others)
        : parseShareName(input.name, others);
    const defaults = { preserveHost: false, with: [], raw: false, uploads: false, spa: false, follow: false };
    const blank = {
      id: newShareId(),
      name,
      target: target.text,
      port: 0,
      ...defaults,
      host: null,
      console: true,
    };
    const share = boundTo(withInput(blank, input), server);
    const ownPorts = [...registry.ownPorts, ...(input.port ? [input.port] : [])];
    assertNotOwnPort(target, ownPorts);
    assertValidOptions(share, target, ownPorts);
    if (target.kind === 'folder') await folders.check(target, share);
    else if (share.follow) this.#assertCanFollow(target, server);
    return { ...share, port: await ports.allocate(share, input.port) };
  }

  #alreadyServes(share: Share, target: ShareTarget): boolean {
    const { registry, discovery } = this.options;
    if (registry.targetOf(share).text !== target.text) return false;
    // A following share that is pointed at its own old port is meant to serve whatever is there now.
    return !registry.followerOf(share) || discovery.serverOf(share) === discovery.serverAt(target);
  }

  /** The new id ends the guest links with the same write that changes the target. */
  #repointed(before: Share, target: ShareTarget, input: UpdateShareInput): Share {
    const { registry, discovery } = this.options;
    assertNotOwnPort(target, registry.ownPorts);
    const server = discovery.serverAt(target);
    const follow = before.follow && server?.folder !== undefined && !server.isAuxiliary;
    const base = {
      ...before,
      id: newShareId(),
      target: target.text,
      follow,
      host: target.kind === 'app' && !virtualHostOf(target) ? before.host : null,
      ...DEFAULTS_FOR[target.kind],
    };
    const share = boundTo(withInput(base, input), server);
    if (input.follow && target.kind === 'app' && !target.socketPath) this.#assertCanFollow(target, server);
    return share;
  }

  /** The share follows the project that it was made for, even if another has taken its port. */
  #startFollowing(share: Share, target: AppTarget): Share {
    const { discovery } = this.options;
    const { project } = share;
    const onPort = discovery.serverAt(target);
    if (discovery.problem) return share;
    if (project === undefined || onPort?.folder === project) {
      this.#assertCanFollow(target, onPort);
      return boundTo(share, onPort);
    }
    const message = `"${share.name}" was made for ${project}, which is not running on port ${target.port}. Start it there, or change the share's target, then try again.`;
    throw new PorchlightError('no_such_server', message);
  }

  /** The share stays on the port that it has followed to. */
  #stopFollowing(share: Share, before: Share): Share {
    return { ...share, target: this.options.registry.targetOf(before).text, server: undefined };
  }

  /** Without a socket table or a project folder, the share is still added, and says that it cannot follow. */
  #assertCanFollow({ port }: AppTarget, server: ListeningPort | undefined): void {
    if (this.options.discovery.problem || (server && !server.isAuxiliary)) return;
    const message = server
      ? `Port ${port} belongs to a debugger or a hot-reload channel. Use the port of the app itself.`
      : `No server is listening on port ${port}, so there is no project to follow. Start it, then try again.`;
    throw new PorchlightError('no_such_server', message);
  }
}
