import { PorchlightError } from '../../common/index.js';
import { UPLOAD_CALLS } from '../upload/disk-calls.js';
import { find, findAll, findSiteFolders, statRoot } from './confinement.js';
import { fileOperations } from './handles.js';
import { diskSpace, isMountPoint, peek } from './lookup.js';
import { scanOperations } from './scan.js';

/** Every operation that is performed on a shared disk. The first argument of each is the path that it touches. */
export const DISK_OPERATIONS = {
  statRoot,
  find,
  findAll,
  findSiteFolders,
  peek,
  diskSpace,
  isMountPoint,
  ...fileOperations,
  ...scanOperations,
  ...UPLOAD_CALLS,
};

export type Disk = typeof DISK_OPERATIONS;

export interface DiskRequest {
  id: number;
  name: keyof Disk;
  args: unknown[];
}

/** The worker's first message has no id, and means that it is ready. */
export interface DiskResponse {
  id?: number;
  result?: unknown;
  code?: string;
}

/** Each share's slot has its own threads in the worker's thread pool. */
export const THREADS_PER_SLOT = 4;
export const SLOTS_PER_WORKER = 8;

/** The error code with which every operation rejects when its disk hangs. */
export const NOT_ANSWERING = 'not_answering';

export function notAnsweringError(): PorchlightError {
  return new PorchlightError(NOT_ANSWERING, 'Its disk is not answering. Check the drive or its network.');
}
