import { PorchlightError } from '../../common/index.js';
import { mark, publish, sweep } from './adding.js';
import { find, findAll, survey } from './finding.js';
import { onFiles } from './handles.js';
import { isMountPoint, list, peek, space } from './looking.js';

/** All that is ever done to a shared disk. Each call's first argument is the path that it touches. */
export const CALLS = {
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
  ...onFiles,
};

export type Disk = typeof CALLS;

export interface Call {
  id: number;
  name: keyof Disk;
  args: unknown[];
}

/** The helper's first message has no id: it is ready. */
export interface Answer {
  id?: number;
  result?: unknown;
  code?: string;
}

/** Threads that are kept for one share, and the shares that one helper has threads for. */
export const SEAT_THREADS = 4;
export const SEATS = 8;

/** The code of the error with which any call fails when its disk hangs. */
export const NOT_ANSWERING = 'not_answering';

export function notAnswering(): PorchlightError {
  return new PorchlightError(NOT_ANSWERING, 'Its disk is not answering. Check the drive or its network.');
}
