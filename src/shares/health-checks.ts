import type { Folders } from '../folders/index.js';
import { probeApp } from '../proxy/index.js';
import type { Share, ShareHealth } from '../store/index.js';
import type { Discovery } from './discovery.js';
import type { Following } from './follow/following.js';
import type { ShareRegistry } from './share-registry.js';

/** Checks whether the shares' apps and folders are available, and stores the results in the registry. */
export class HealthChecks {
  constructor(
    private readonly registry: ShareRegistry,
    private readonly folders: Folders,
    private readonly discovery: Discovery,
    private readonly following: Following,
  ) {}

  async check(share: Share): Promise<void> {
    const follower = this.registry.followerOf(share);
    if (follower) await this.following.locate(follower);
    await this.#probe(share);
  }

  /** Reading the socket table is slower, and its findings are only for the owner, so a device's check skips it. */
  async checkAll(requestedBy: 'device' | 'owner'): Promise<void> {
    const shares = this.registry.all;
    const hasApps = shares.some((share) => this.registry.targetOf(share).kind === 'app');
    if (requestedBy === 'device' || !hasApps) {
      await Promise.all(shares.map((share) => this.check(share)));
      return;
    }
    const refreshing = this.discovery.refresh();
    const probe = async (share: Share): Promise<void> => {
      if (share.follow) await refreshing;
      await this.#probe(share);
    };
    await Promise.all([refreshing, ...shares.map(probe)]);
  }

  async #probe(share: Share): Promise<void> {
    const state = this.registry.stateOf(share);
    state.health = await this.#healthOf(share);
  }

  async #healthOf(share: Share): Promise<ShareHealth> {
    const target = this.registry.targetOf(share);
    if (target.kind === 'folder') return this.folders.probe(target);
    const follower = this.registry.followerOf(share);
    // A following share's port may be another program's now, so it is not connected to.
    if (follower && !this.following.isUnverified(follower)) return { up: follower.server !== undefined };
    return probeApp(target);
  }
}
