import { httpsOrigin, PorchlightError, type Problem } from '../common/index.js';
import {
  parseStoredTarget,
  portsUsedBy,
  sameName,
  type SettingsStore,
  type Share,
  type ShareHealth,
  type ShareRecord,
  type ShareTarget,
} from '../store/index.js';
import { RecentFailures } from './failures.js';
import { PortRequests } from './port-requests.js';

/** Everything about one share that is not stored in the settings. It is dropped with the share. */
export class ShareState {
  /** The result of the last health check, if there has been one. */
  health: ShareHealth | undefined;
  /** Why the share's own port could not be opened. */
  problem: Problem | undefined;
  /** The first project seen on the app's port, for a share that was added while its app was down. */
  firstSeenProject: string | undefined;
  readonly portRequests = new PortRequests();
  readonly failures = new RecentFailures();
}

/** A share as commands and the panel show it. */
export interface ShareView extends Share, Partial<ShareHealth> {
  kind: ShareTarget['kind'];
  url: string;
  /** The local port that the app is served from now. Undefined for a folder or a Unix socket. */
  appPort?: number;
  /** Why the share's own port is not open. */
  problem?: Problem;
  /** Why `up` is false, in a form that may be shown to any visitor. */
  reason?: 'not_running' | 'port_not_open' | 'folder_missing' | 'not_answering';
  /** The servers that the owner is asked to choose from, while it is unclear which one the share should follow. */
  candidates?: { port: number; label: string }[];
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
    return portsUsedBy(this.all);
  }

  /** Ignores letter case. */
  findByName(name: string): Share | undefined {
    return this.all.find((share) => sameName(share.name, name));
  }

  requireByName(name: string): Share {
    const share = this.findByName(name);
    if (share) return share;
    throw new PorchlightError('no_such_share', `No share is called "${name}". See "porchlight share list".`);
  }

  stateOf({ id }: Pick<Share, 'id'>): ShareState {
    const state = this.#states.get(id) ?? new ShareState();
    this.#states.set(id, state);
    return state;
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

  /** `host` is the address to use in the share's URL. `moreNotes` are appended to those of the health check. */
  view(share: Share, host: string, moreNotes: Problem[]): ShareView {
    const target = parseStoredTarget(share.target);
    const { health, problem } = this.stateOf(share);
    const notes = [...(health?.notes ?? []), ...moreNotes];
    return {
      ...share,
      kind: target.kind,
      url: httpsOrigin(host, share.port) + (target.kind === 'app' ? target.landing : ''),
      ...health,
      notes: notes.length > 0 ? notes : undefined,
      ...(problem && { up: false, problem }),
    };
  }
}
