import { ignore } from '../common/index.js';
import { type Share, type ShareHealth, parseStoredTarget } from '../store/index.js';
import { probeApp } from '../proxy/index.js';
import type { Discovery } from './discovery.js';
import type { Folders } from '../folders/index.js';

/** What was last seen of each share's target. */
export class Probes {
  readonly #byShare = new Map<string, ShareHealth>();

  constructor(
    private readonly folders: Folders,
    private readonly discovery: Discovery,
  ) {}

  /** With `withTable`, it also reads the system's table of sockets, which is for the owner's requests only. */
  async refresh(shares: Share[], withTable: boolean): Promise<void> {
    const targets = shares.map(({ id, target }) => [id, parseStoredTarget(target)] as const);
    const looks = targets.map(async ([id, target]) => {
      this.#byShare.set(id, await (target.kind === 'app' ? probeApp(target) : this.folders.probe(target)));
    });
    if (withTable && targets.some(([, { kind }]) => kind === 'app'))
      looks.push(this.discovery.refresh().catch(ignore));
    await Promise.all(looks);
  }

  of(share: Share): Partial<ShareHealth> {
    const probe = this.#byShare.get(share.id);
    const notes = [...(probe?.notes ?? []), ...this.discovery.notesFor(share)];
    return { ...probe, notes: notes.length > 0 ? notes : undefined };
  }

  keepFor(shares: Share[]): void {
    for (const id of this.#byShare.keys())
      if (!shares.some((share) => share.id === id)) this.#byShare.delete(id);
  }
}
