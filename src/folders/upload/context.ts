import type { Budget, Exchange } from '../../http/index.js';
import type { RootedFs } from '../rooted-fs.js';
import type { UploadBatch } from './batch.js';
import type { DiskQuota } from './disk-quota.js';
import type { UploadRegistry } from './registry.js';
import type { ResumableUploadStore } from './resumable-store.js';
import type { TempFileJournal } from './temp-file-journal.js';

/** The upload state that all shares have in common, because two can contain the same file or lie on the same disk. */
export interface SharedUploadState {
  registry: UploadRegistry;
  tempFiles: TempFileJournal;
  resumable: ResumableUploadStore;
  quota: DiskQuota;
  /** Counts each device's upload requests in progress. */
  requests: Budget;
}

/** What the steps of an upload to one share work with. */
export interface UploadContext extends SharedUploadState {
  shareId: string;
  /** The shared folder's path, as configured. */
  target: string;
  batch: UploadBatch;
  openRoot: (exchange: Exchange) => Promise<RootedFs>;
  /** Throws unless the visitor may still upload. Called as the body arrives, and before the file is published. */
  assertAllowed: (exchange: Exchange) => void;
}
