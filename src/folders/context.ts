import type { FolderBudgets } from './budgets.js';
import type { TargetResolver } from './target-resolver.js';
import type { UploadRegistry } from './upload/registry.js';
import type { TempFileJournal } from './upload/temp-file-journal.js';
import type { DiskQuota } from './upload/disk-quota.js';

/** State that all folder sites share, because two shares can contain the same file or lie on the same disk. */
export interface FolderContext {
  budgets: FolderBudgets;
  targets: TargetResolver;
  uploadRegistry: UploadRegistry;
  tempFiles: TempFileJournal;
  quota: DiskQuota;
  /** For each target, the path of the last subfolder that appeared empty to a device. */
  emptyFolders: Map<string, string[]>;
}
