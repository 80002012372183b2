import { PorchlightError, type Problem } from '../common/index.js';
import {
  parseStoredTarget,
  portsUsedBy,
  sameName,
  type SettingsStore,
  type Share,
  type ShareHealth,
  type ShareRecord,
  type ShareTarget,
  withHostName,
  withPort,
} from '../store/index.js';
import { ProjectFollower } from './follow/project-follower.js';
import { PortRequests } from './port-requests.js';

/** Everything about one share that is not stored in the settings. It is dropped with the share. */
export class ShareState {
  /** The result of the last health check, if there has been one. */
  health: ShareHealth | undefined;
  /** Why the share's own port could not be opened. */
  problem: Problem | undefined;
  /** The first project seen on the app's port, for a share that was added while its app was down. */
  firstSeenProject: string | undefined;
  /** For a following share. `key` holds the settings that the follower was made for. */
  following: { key: string; follower: ProjectFollower } | undefined;
  readonly portRequests = new PortRequests();
}

/** The shares in the current settings, each with its runtime state. */
export class ShareRegistry {
  /** The port that the front door has while the server is on, which may differ from the configured one. */
  frontDoorPort: number | undefined;
  readonly #states = new Map<string, ShareState>();

  constructor(private readonly settings: SettingsStore) {}

  get all(): Share[] {
    return this.settings.current.shares;
  }

  /** The ports of the front door and of every share. */
  get ownPorts(): number[] {
    const { saved, current } = this.settings;
    return [saved.port, this.frontDoorPort ?? current.port, ...current.shares.map(({ port }) => port)];
  }

  /** The ports of the shares, their apps and their companions. */
  get portsInUse(): number[] {
    const { all } = this;
    return [...portsUsedBy(all), ...all.flatMap((share) => this.followerOf(share)?.port ?? [])];
  }

  /** Ignores letter case. */
  findByName(name: string): Share | undefined {
    return this.all.find((share) => sameName(share.name, name));
  }

  requireByName(name: string): Share {
    const share = this.findByName(name);
    if (share) return share;
    const names = this.all.map((other) => `"${other.name}"`).join(', ');
    const hint = names ? `The shares are ${names}.` : 'Nothing is shared.';
    throw new PorchlightError('no_such_share', `No share is called "${name}". ${hint}`);
  }

  stateOf({ id }: Pick<Share, 'id'>): ShareState {
    const state = this.#states.get(id) ?? new ShareState();
    this.#states.set(id, state);
    return state;
  }

  /** Undefined unless the share follows a project that has been identified. */
  followerOf(share: Share): ProjectFollower | undefined {
    const { follow, project, server: signature } = share;
    if (!follow || project === undefined || signature === undefined) return undefined;
    const target = parseStoredTarget(share.target);
    if (target.kind !== 'app' || target.socketPath) return undefined;
    const state = this.stateOf(share);
    const key = JSON.stringify([project, signature, target.port]);
    if (state.following?.key !== key)
      state.following = { key, follower: new ProjectFollower({ project, signature, port: target.port }) };
    return state.following.follower;
  }

  /** What the share serves now: its stored target, at the port that it has followed to and with its host name. */
  targetOf(share: Share): ShareTarget {
    const stored = parseStoredTarget(share.target);
    if (stored.kind === 'folder') return stored;
    const port = this.followerOf(share)?.port ?? stored.port;
    const target = port === stored.port ? stored : withPort(stored, port);
    return share.host === null ? target : withHostName(target, share.host);
  }

  appPortOf(share: Share): number | undefined {
    const target = this.targetOf(share);
    return target.kind === 'app' && !target.socketPath ? target.port : undefined;
  }

  /** The other share whose app has this port, if any. */
  otherShareOn(port: number, { id }: Pick<Share, 'id'>): Share | undefined {
    return this.all.find((other) => other.id !== id && this.appPortOf(other) === port);
  }

  /** Drops the state of removed shares, and the port requests that have been allowed. */
  prune(): void {
    const shares = new Map(this.all.map((share) => [share.id, share]));
    for (const [id, state] of this.#states) {
      const share = shares.get(id);
      if (share) state.portRequests.resolve(share.with);
      else this.#states.delete(id);
    }
  }

  /** What the handlers know about each share. */
  records(): ShareRecord[] {
    const { ownPorts } = this;
    return this.all.map((share) => ({
      ...share,
      ownPorts,
      pendingPorts: this.stateOf(share).portRequests.pending,
    }));
  }
}
