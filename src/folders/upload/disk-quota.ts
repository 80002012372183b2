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

  /** Reserves the bytes if they fit beside the other reservations on the same disk. Returns whether they do. */
  async reserve(disk: Disk, reservation: SpaceReservation): Promise<boolean> {
    const { free, total } = await disk.diskSpace(reservation.folder.path);
    let wanted = reservation.bytes;
    for (const other of this.#reservations)
      if (other !== reservation && other.folder.device === reservation.folder.device) wanted += other.bytes;
    // Some network disks report a size of zero.
    const fits = total === 0 || free - wanted >= Math.min(MIN_FREE_BYTES, total * MIN_FREE_FRACTION);
    if (fits) this.#reservations.add(reservation);
    else this.release(reservation);
    return fits;
  }

  /** Whether the bytes would fit now. Nothing stays reserved. */
  async hasSpace(disk: Disk, folder: ResolvedFile, bytes: number): Promise<boolean> {
    const reservation = { folder, bytes };
    return this.reserve(disk, reservation).finally(() => this.release(reservation));
  }

  release(reservation: SpaceReservation): void {
    this.#reservations.delete(reservation);
  }
}
