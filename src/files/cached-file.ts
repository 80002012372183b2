import { createHash } from 'node:crypto';
import { type Stats, statSync } from 'node:fs';
import { readText } from './atomic-files.js';

export type FileContents<T> =
  | { state: 'missing' }
  | { state: 'damaged'; reason: string; error: unknown }
  | { state: 'present'; value: T; revision: string };

const MISSING = { state: 'missing' } as const;
const NO_THROW = { throwIfNoEntry: false } as const;

/** The coarsest timestamps in use (FAT) tick every two seconds. */
const TIMESTAMP_TICK_MS = 2000;

let snapshot: object | undefined;

/** During the synchronous part of `work`, each `CachedFile` checks the disk at most once. */
export function withFileSnapshot(work: () => void): void {
  snapshot = {};
  try {
    work();
  } finally {
    snapshot = undefined;
  }
}

function sameStats(a: Stats, b: Stats): boolean {
  return a.ctimeMs === b.ctimeMs && a.mtimeMs === b.mtimeMs && a.ino === b.ino && a.size === b.size;
}

/**
 * A file that is checked with `stat` on every read and parsed only when it has changed.
 *
 * Any write or chmod moves the change time, which, unlike mtime, cannot be set back. Two writes within one
 * tick of the file system's clock can still look alike, so a file that changed that recently is read again.
 */
export class CachedFile<T> {
  #cachedStats: Stats | undefined;
  #text: string | undefined;
  #readInSnapshot: object | undefined;
  #contents: FileContents<T> = MISSING;

  constructor(
    readonly path: string,
    private readonly parse: (text: string) => T,
    private readonly maxBytes?: number,
  ) {}

  /** Returns the same object until the file's contents change. */
  read(): FileContents<T> {
    if (snapshot && snapshot === this.#readInSnapshot) return this.#contents;
    this.#readInSnapshot = snapshot;
    try {
      const stats = statSync(this.path, NO_THROW);
      if (stats && this.#cachedStats && sameStats(stats, this.#cachedStats)) return this.#contents;
      const isSettled = stats && Math.abs(Date.now() - stats.ctimeMs) > TIMESTAMP_TICK_MS;
      this.#update(readText(this.path, this.maxBytes));
      this.#cachedStats = isSettled ? stats : undefined;
    } catch (error) {
      this.#cachedStats = this.#text = undefined;
      const reason = (error as Error).message;
      const isAsBefore = this.#contents.state === 'damaged' && this.#contents.reason === reason;
      if (!isAsBefore) this.#contents = { state: 'damaged', reason, error };
    }
    return this.#contents;
  }

  #update(text: string | undefined): void {
    if (text === undefined) {
      this.#contents = MISSING;
    } else if (text !== this.#text) {
      const value = this.parse(text);
      // Hash the parsed value, so that saving the same credential with other line endings keeps its revision.
      const revision = createHash('sha256').update(JSON.stringify(value)).digest('base64url');
      this.#contents = { state: 'present', value, revision };
    }
    this.#text = text;
  }
}
