import type { Disk } from '../worker/protocol.js';
import type { ResolvedFile } from '../worker/stat.js';

const MIN_FREE_BYTES = 2 ** 30;
const MIN_FREE_FRACTION = 0.1;

/** The bytes that one upload has yet to write. */
export interface SpaceReservation {
  folder: ResolvedFile;
  bytes: number;
  isGuest?: boolean;
}

function fits({ free, total }: { free: number; total: number }, reservations: SpaceReservation[]): boolean {
  const wanted = reservations.reduce((sum, { bytes }) => sum + bytes, 0);
  // Some network disks report a size of zero.
  return total === 0 || free - wanted >= Math.min(MIN_FREE_BYTES, total * MIN_FREE_FRACTION);
}

/** Keeps uploads from filling a disk, also when several arrive at once. */
export class DiskQuota {
  readonly #reservations = new Set<SpaceReservation>();

  /**
   * Reserves the bytes if they fit beside the other reservations on the same disk. Returns whether they do. Guests
   * cannot keep the owner out: their reservations are dropped if the owner needs the space.
   */
  async reserve(disk: Disk, reservation: SpaceReservation): Promise<boolean> {
    const space = await disk.diskSpace(reservation.folder.path);
    this.release(reservation);
    const others = this.#onDiskOf(reservation.folder);
    if (!fits(space, [reservation, ...others])) {
      const owners = others.filter(({ isGuest }) => !isGuest);
      if (reservation.isGuest || !fits(space, [reservation, ...owners])) return false;
      for (const other of others) if (other.isGuest) this.release(other);
    }
    this.#reservations.add(reservation);
    return true;
  }

  /** Whether `reserve` would succeed now. */
  async hasSpace(disk: Disk, wanted: SpaceReservation): Promise<boolean> {
    const space = await disk.diskSpace(wanted.folder.path);
    const others = this.#onDiskOf(wanted.folder).filter(({ isGuest }) => wanted.isGuest || !isGuest);
    return fits(space, [wanted, ...others]);
  }

  holds(reservation: SpaceReservation): boolean {
    return this.#reservations.has(reservation);
  }

  release(reservation: SpaceReservation): void {
    this.#reservations.delete(reservation);
  }

  #onDiskOf({ device }: ResolvedFile): SpaceReservation[] {
    return [...this.#reservations].filter(({ folder }) => folder.device === device);
  }
}
