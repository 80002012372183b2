// What one device may have in progress on folder shares. Each limit is well above what a browser or rclone needs.
import { Budget, type Exchange } from '../http/index.js';

const LIMITS = {
  /** Any GET or HEAD. Chromium opens up to 256 at once. */
  request: { perDevice: 1024, perGuest: 512, guests: 1024 },
  /** A response that is larger than one read. One that is not being read holds about 100 KiB. */
  download: { perDevice: 256, guests: 384 },
  /** A download that reads in large chunks, and so holds about 600 KiB. Further downloads read in small chunks. */
  fastDownload: { perDevice: 16, perGuest: 8, guests: 32 },
  listing: { perDevice: 64, perGuest: 32, guests: 64 },
  /** A page far into a huge folder. All names up to that page are held while it is selected. */
  deepPage: { perDevice: 4, perGuest: 1, guests: 2 },
  zip: { perDevice: 6, perGuest: 4, guests: 16 },
  /** The bytes that zips hold until they end, beyond their first MiB. 64 MiB is about half a million files. */
  zipBytes: { perDevice: 128 * 2 ** 20, perGuest: 64 * 2 ** 20, guests: 80 * 2 ** 20 },
};

type BudgetName = keyof typeof LIMITS;

export type FolderBudgets = Record<BudgetName, Budget>;

export function createBudgets(): FolderBudgets {
  return Object.fromEntries(
    Object.entries(LIMITS).map(([name, limits]) => [name, new Budget(limits)]),
  ) as FolderBudgets;
}

/** What one request has taken from its device's budgets. */
export class Reservations {
  readonly #releases: (() => void)[] = [];

  constructor(
    private readonly budgets: FolderBudgets,
    private readonly exchange: Exchange,
  ) {}

  /** False if the device is over that budget. */
  take(name: BudgetName, amount = 1): boolean {
    const release = this.budgets[name].acquire(this.exchange, amount);
    if (release) this.#releases.push(release);
    return release !== undefined;
  }

  /**
   * Call when the work has ended. The budgets are released once the response has closed too: a client that has gone
   * may leave a disk call running, and one that does not read keeps the response in memory.
   */
  releaseWhenClosed(): void {
    this.exchange.onClose(() => this.releaseNow());
  }

  releaseNow(): void {
    for (const release of this.#releases.splice(0)) release();
  }
}
