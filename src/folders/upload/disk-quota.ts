import type { Disk } from '../worker/protocol.js';
import type { ResolvedFile } from '../worker/stat.js';

const MIN_FREE_BYTES = 2 ** 30;
const MIN_FREE_FRACTION = 0.1;

/** The bytes that one upload has yet to write. */
export interface SpaceReservation {
  folder: ResolvedFile;
  bytes: number;
}

/** Keeps uploads from filling a disk, also when several arrive at once. */
export class DiskQuota {
  readonly #reservations = new Set<SpaceReservation>();

  /** Whether the bytes fit beside those that other uploads were promised. If so, they are promised too. */
  async reserve(disk: Disk, claim: SpaceReservation): Promise<boolean> {
    const { free, total } = await disk.space(claim.folder.path);
    let wanted = claim.bytes;
    for (const other of this.#reservations)
      if (other !== claim && other.folder.device === claim.folder.device) wanted += other.bytes;
    // Some network disks give no size at all.
    const fits = total === 0 || free - wanted >= Math.min(MIN_FREE_BYTES, total * MIN_FREE_FRACTION);
    if (fits) this.#reservations.add(claim);
    else this.release(claim);
    return fits;
  }

  release(claim: SpaceReservation): void {
    this.#reservations.delete(claim);
  }
}
