import { Budget } from '../../http/index.js';
import { parseStoredTarget, type Share } from '../../store/index.js';
import type { DiskWorkerPool } from '../worker/pool.js';
import type { SharedUploadState } from './context.js';
import { DiskQuota } from './disk-quota.js';
import { UploadRegistry } from './registry.js';
import { type ResumableStoreOptions, ResumableUploadStore } from './resumable-store.js';
import { TempFileJournal } from './temp-file-journal.js';

/** Upload requests in progress. The page uses three at a time. */
const UPLOAD_REQUESTS = { perDevice: 256, perGuest: 128, guests: 512 };

/** Owns the upload state that all shares have in common. Each share's requests go to an `UploadRouter`. */
export class UploadService implements SharedUploadState {
  readonly registry: UploadRegistry;
  readonly tempFiles: TempFileJournal;
  readonly resumable: ResumableUploadStore;
  readonly quota = new DiskQuota();
  readonly requests = new Budget(UPLOAD_REQUESTS);

  constructor(options: ResumableStoreOptions & { workers: DiskWorkerPool }) {
    this.registry = new UploadRegistry(options.home);
    this.tempFiles = new TempFileJournal(options.home, options.workers);
    this.resumable = new ResumableUploadStore(options);
  }

  /** Call whenever the shares change. Removes the temporary files of folders that no longer accept uploads. */
  retainOnly(shares: readonly Share[]): void {
    const targetOf = ({ target }: Share): string => parseStoredTarget(target).text;
    this.tempFiles.cleanUpAllExcept(shares.map(targetOf));
    const accepting = shares.filter(({ uploads }) => uploads);
    this.resumable.setTargets(new Map(accepting.map((share) => [share.id, targetOf(share)])));
  }

  /** Call after the sites have closed. Unfinished resumable uploads are kept for the next start. */
  stop(): void {
    this.resumable.stopSweeping();
  }
}
