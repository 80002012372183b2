import { ignore } from '../common/index.js';
import type { Folders } from '../folders/index.js';
import { probeApp } from '../proxy/index.js';
import { parseStoredTarget, type Share } from '../store/index.js';
import type { Discovery } from './discovery.js';
import type { ShareRegistry } from './share-registry.js';

/** Checks whether the shares' apps and folders are available, and stores the results in the registry. */
export class HealthChecks {
  constructor(
    private readonly registry: ShareRegistry,
    private readonly folders: Folders,
    private readonly discovery: Discovery,
  ) {}

  async check(share: Share): Promise<void> {
    const target = parseStoredTarget(share.target);
    const state = this.registry.stateOf(share);
    state.health = await (target.kind === 'app' ? probeApp(target) : this.folders.probe(target));
  }

  /** Reading the socket table is slower, and its findings are only for the owner, so a device's check skips it. */
  async checkAll(requestedBy: 'device' | 'owner'): Promise<void> {
    const shares = this.registry.all;
    const checks = shares.map((share) => this.check(share));
    const hasApps = shares.some(({ target }) => parseStoredTarget(target).kind === 'app');
    if (requestedBy === 'owner' && hasApps) checks.push(this.discovery.refresh().catch(ignore));
    await Promise.all(checks);
  }
}
