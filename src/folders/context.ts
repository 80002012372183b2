import type { TargetResolver } from './target-resolver.js';
import type { UploadRegistry } from './upload/registry.js';
import type { TempFileJournal } from './upload/temp-file-journal.js';
import type { DiskQuota } from './upload/disk-quota.js';

/** What all the folders' sites have in common, since two shares can hold the same file or disk. */
export interface FolderContext {
  targets: TargetResolver;
  uploadRegistry: UploadRegistry;
  tempFiles: TempFileJournal;
  quota: DiskQuota;
  /** For each target, the way to the last folder inside it that a device was shown as empty. */
  emptyFolders: Map<string, string[]>;
}
