import type { Disk } from '../worker/disk.js';
import type { Found } from '../worker/facts.js';

const KEPT_FREE_BYTES = 2 ** 30;
const KEPT_FREE_SHARE = 0.1;

/** The bytes that one upload has yet to write. */
export interface Claim {
  folder: Found;
  bytes: number;
}

/** Keeps uploads from filling a disk, also when several arrive at once. */
export class Room {
  readonly #claims = new Set<Claim>();

  /** Whether the bytes fit beside those that other uploads were promised. If so, they are promised too. */
  async grant(disk: Disk, claim: Claim): Promise<boolean> {
    const { free, total } = await disk.space(claim.folder.path);
    let wanted = claim.bytes;
    for (const other of this.#claims)
      if (other !== claim && other.folder.device === claim.folder.device) wanted += other.bytes;
    // Some network disks give no size at all.
    const fits = total === 0 || free - wanted >= Math.min(KEPT_FREE_BYTES, total * KEPT_FREE_SHARE);
    if (fits) this.#claims.add(claim);
    else this.release(claim);
    return fits;
  }

  release(claim: Claim): void {
    this.#claims.delete(claim);
  }
}
