import { randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { errorCode, ignore } from '../../common/index.js';
import { type Home, StoredFile } from '../../store/index.js';
import type { DiskWorkerPool } from '../worker/pool.js';

const MAX_ENTRIES = 128;

const Prefix = v.pipe(v.string(), v.regex(/^\.porchlight-[\da-f]{12}-$/));
const Schema = v.object({
  folders: v.array(v.object({ target: v.string(), folder: v.string(), prefix: Prefix })),
});

type Entry = v.InferOutput<typeof Schema>['folders'][number];

interface ActiveEntry {
  entry: Entry;
  files: number;
  /** Whether a temporary file could not be removed. */
  hasOrphans: boolean;
}

/** A name for a temporary file. Call `done` afterwards, with whether the file is known to be gone. */
interface TempFileLease {
  name: string;
  done: (isRemoved: boolean) => void;
}

/** Records the folders that hold temporary files, so that files left by a crash or a lost disk can be removed. */
export class TempFileJournal {
  readonly #file: StoredFile<typeof Schema>;
  /** By target and folder. One entry serves a whole batch, so the home is not written for each file. */
  readonly #inUse = new Map<string, ActiveEntry>();
  readonly #clearing = new Set<string>();

  constructor(
    home: Home,
    private readonly disks: DiskWorkerPool,
  ) {
    this.#file = new StoredFile(home, 'unfinished-uploads.json', Schema, 'Delete it.');
  }

  get isBusy(): boolean {
    return [...this.#inUse.values()].some(({ files }) => files > 0);
  }

  lease(target: string, folder: string): TempFileLease {
    const key = JSON.stringify([target, folder]);
    const prefix = `.porchlight-${randomBytes(6).toString('hex')}-`;
    const active = this.#inUse.get(key) ?? { entry: { target, folder, prefix }, files: 0, hasOrphans: false };
    if (!this.#inUse.has(key)) this.#save([...this.#entries(), active.entry].slice(-MAX_ENTRIES));
    this.#inUse.set(key, active);
    active.files++;
    return {
      name: `${active.entry.prefix}${randomBytes(6).toString('hex')}.part`,
      done(isRemoved) {
        active.files--;
        active.hasOrphans ||= !isRemoved;
      },
    };
  }

  /** Removes orphaned files. Call at the end of a batch, and whenever the target's disk becomes available. */
  cleanUp(target: string): void {
    for (const [key, { entry, files, hasOrphans }] of this.#inUse) {
      if (entry.target !== target || files > 0) continue;
      this.#inUse.delete(key);
      if (!hasOrphans) this.#forget(entry);
    }
    for (const entry of this.#entries()) if (entry.target === target) this.#sweep(entry, true);
  }

  /** Makes one last attempt for each target that is no longer shared. */
  cleanUpAllExcept(targets: string[]): void {
    for (const entry of this.#entries()) if (!targets.includes(entry.target)) this.#sweep(entry, false);
  }

  #sweep(entry: Entry, retryOnFailure: boolean): void {
    const { target, folder, prefix } = entry;
    const isInUse = [...this.#inUse.values()].some((active) => active.entry.prefix === prefix);
    if (isInUse || this.#clearing.has(prefix)) return;
    this.#clearing.add(prefix);
    this.disks
      .diskFor(target)
      .removeByPrefix(folder, prefix)
      .catch((error: unknown) => {
        if (retryOnFailure && errorCode(error) !== 'ENOENT') throw error;
      })
      .then(() => this.#forget(entry), ignore)
      .finally(() => this.#clearing.delete(prefix));
  }

  #forget({ prefix }: Entry): void {
    this.#save(this.#entries().filter((entry) => entry.prefix !== prefix));
  }

  #entries(): Entry[] {
    try {
      return this.#file.read()?.folders ?? [];
    } catch {
      return [];
    }
  }

  #save(folders: Entry[]): void {
    try {
      this.#file.write({ folders });
    } catch {
      // The upload can go ahead without the journal. The only risk is a hidden file left behind by a crash.
    }
  }
}
