import type { Disk } from '../worker/protocol.js';
import type { ResolvedFile } from '../worker/stat.js';
import type { UploadBatch } from './batch.js';
import type { DiskQuota, SpaceReservation } from './disk-quota.js';

const IDLE_TIMEOUT_MS = 20_000;
/** An upload that sends less than this within the timeout is idle, so that a trickle does not hold the space. */
const MIN_PROGRESS_BYTES = 32 * 1024;

/**
 * What an upload holds while data is arriving: its reserved disk space, and the batch's notification, which waits
 * for it. Both are released when it goes idle, and taken again when it continues.
 */
export class UploadActivity {
  readonly #reservation: SpaceReservation;
  #idleTimer: NodeJS.Timeout | undefined;
  #recentBytes = 0;

  constructor(
    private readonly quota: DiskQuota,
    private readonly batch: UploadBatch,
    folder: ResolvedFile,
    isGuest: boolean,
  ) {
    this.#reservation = { folder, bytes: 0, isGuest };
  }

  get isActive(): boolean {
    return this.#idleTimer !== undefined;
  }

  get isReserved(): boolean {
    return this.quota.holds(this.#reservation);
  }

  /** Marks the upload as active, and reserves the bytes that it has yet to write. False if they do not fit. */
  async start(disk: Disk, remainingBytes: number): Promise<boolean> {
    // Only data restarts the timeout, so that empty requests cannot hold the space.
    if (!this.isActive) this.#wake();
    const fits = await this.checkSpace(disk, remainingBytes);
    if (!fits) this.stop();
    return fits;
  }

  /** Whether these bytes fit. They stay reserved only if the upload is active. */
  async checkSpace(disk: Disk, bytes: number): Promise<boolean> {
    this.#reservation.bytes = bytes;
    try {
      return await this.quota.reserve(disk, this.#reservation);
    } finally {
      if (!this.isActive) this.quota.release(this.#reservation);
    }
  }

  /** Call when bytes arrive, before they are written. */
  noteReceived(bytes: number): void {
    this.#recentBytes += bytes;
    if (this.#recentBytes >= MIN_PROGRESS_BYTES) this.#wake();
  }

  noteWritten(bytes: number): void {
    this.#reservation.bytes = Math.max(0, this.#reservation.bytes - bytes);
  }

  /** Safe to call twice. */
  stop(): void {
    if (!this.isActive) return;
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    this.#recentBytes = 0;
    this.quota.release(this.#reservation);
    this.batch.end();
  }

  #wake(): void {
    this.#recentBytes = 0;
    if (this.#idleTimer) return void this.#idleTimer.refresh();
    this.#idleTimer = setTimeout(() => this.stop(), IDLE_TIMEOUT_MS).unref();
    this.batch.begin();
  }
}
