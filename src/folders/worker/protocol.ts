import { PorchlightError } from '../../common/index.js';
import { mark, publish, sweep } from './publish.js';
import { find, findAll, survey } from './confinement.js';
import { fileOperations } from './handles.js';
import { isMountPoint, list, peek, space } from './lookup.js';

/** All that is ever done to a shared disk. Each call's first argument is the path that it touches. */
export const DISK_OPERATIONS = {
  survey,
  find,
  findAll,
  list,
  peek,
  space,
  isMountPoint,
  mark,
  publish,
  sweep,
  ...fileOperations,
};

export type Disk = typeof DISK_OPERATIONS;

export interface DiskRequest {
  id: number;
  name: keyof Disk;
  args: unknown[];
}

/** The helper's first message has no id: it is ready. */
export interface DiskResponse {
  id?: number;
  result?: unknown;
  code?: string;
}

/** Threads that are kept for one share, and the shares that one helper has threads for. */
export const THREADS_PER_SLOT = 4;
export const SLOTS_PER_WORKER = 8;

/** The code of the error with which any call fails when its disk hangs. */
export const NOT_ANSWERING = 'not_answering';

export function notAnsweringError(): PorchlightError {
  return new PorchlightError(NOT_ANSWERING, 'Its disk is not answering. Check the drive or its network.');
}
