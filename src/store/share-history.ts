import { createHash, randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { errorCode, PorchlightError, type Problem, toProblem } from '../common/index.js';
import type { Home } from './home.js';
import { StoredFile } from './stored-file.js';

const FILE = 'share-history.json';
const ID_DIGITS = 12;
/** Beyond this the oldest ids are dropped. Only an id derived for a hand-written entry could then be reused. */
const MAX_IDS = 4096;
const FIRST_PORT = 7444;
const LAST_PORT = 65_535;
/** Stored in place of a digest for a port that has served more than one target. */
const SEVERAL = '';

const HistorySchema = v.object({
  /** Each id that was saved, with a digest of its share's target. */
  ids: v.optional(v.record(v.string(), v.string()), {}),
  /** Each port that a share had, with a digest of what it served. */
  ports: v.optional(v.record(v.string(), v.string()), {}),
  /** Shares that were removed while the settings could not be read, and that the settings may still name. */
  removed: v.optional(v.array(v.object({ name: v.string(), id: v.optional(v.string()) })), []),
});

type History = v.InferOutput<typeof HistorySchema>;

export type RemovedShare = History['removed'][number];

interface Entry {
  id?: string;
  target: string;
  port?: number;
  project?: string;
}

export const ShareIdSchema = v.pipe(
  v.string('must be text'),
  v.regex(/^[0-9a-f]{12}$/, 'must be left out, or as Porchlight wrote it'),
);

export function newShareId(): string {
  return randomBytes(ID_DIGITS / 2).toString('hex');
}

function digestOf(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, ID_DIGITS);
}

/** Includes the project, because two projects on the same local port are different apps. */
function contentDigest({ target, project }: Entry): string {
  return digestOf(target, project);
}

/**
 * The ids and ports of past shares. An id is never reused, and a port is never picked for a different target,
 * because a phone still has the first target's service worker and storage at that origin.
 */
export class ShareHistory {
  /** Set while the file is unreadable. It is backed up before the next write. */
  problem: Problem | undefined;
  readonly #file: StoredFile<typeof HistorySchema>;
  /** The last valid contents of the file. */
  #last: History = v.parse(HistorySchema, {});

  constructor(private readonly home: Home) {
    this.#file = new StoredFile(home, FILE, HistorySchema, 'Restore it, or delete it.');
  }

  get exists(): boolean {
    return this.home.has(FILE);
  }

  get removed(): RemovedShare[] {
    return this.#read().removed;
  }

  /** Throws if the list cannot be saved. */
  set removed(removed: RemovedShare[]) {
    this.#write({ ...this.#read(), removed });
  }

  /**
   * Assigns an id to each entry that has none, duplicates another's, or was pointed at another target by hand. The
   * id is derived from the entry, so it is stable without rewriting a file that may be open in an editor.
   */
  assignIds<T extends Entry>(entries: T[]): (T & { id: string })[] {
    const { ids: known } = this.#read();
    const taken = new Set<string>();
    const isUsed = (id: string): boolean => id in known || entries.some((entry) => entry.id === id);
    return entries.map((entry) => {
      const target = digestOf(entry.target);
      let { id } = entry;
      if (id === undefined || taken.has(id) || (known[id] ?? target) !== target) {
        let round = 0;
        do id = digestOf(entry.target, entry.port, round++);
        while (isUsed(id) || taken.has(id));
      }
      taken.add(id);
      return { ...entry, id };
    });
  }

  /** Yields the ports that this target had before, so that bookmarks keep working, and then ports never used. */
  *candidatePorts(share: Entry, taken: number[]): Generator<number> {
    const { ports } = this.#read();
    const served = contentDigest(share);
    for (const [port, digest] of Object.entries(ports))
      if (digest === served && !taken.includes(Number(port))) yield Number(port);
    for (let port = FIRST_PORT; port <= LAST_PORT; port++)
      if (!(port in ports) && !taken.includes(port)) yield port;
  }

  /** Records the ids of the `saved` shares and the ports of the `served` ones. */
  record(saved: (Entry & { id: string })[], served: (Entry & { port: number })[] = []): void {
    const before = this.#read();
    const ids = [
      ...Object.entries(before.ids),
      ...saved.map(({ id, target }) => [id, digestOf(target)] as const),
    ];
    const ports = { ...before.ports };
    for (const share of served) {
      const digest = contentDigest(share);
      ports[share.port] = (ports[share.port] ?? digest) === digest ? digest : SEVERAL;
    }
    try {
      this.#write({ ...before, ids: Object.fromEntries(ids.slice(-MAX_IDS)), ports });
    } catch (error) {
      // The settings change that is being recorded has already succeeded.
      if (!['not_saved', 'newer_format'].includes(errorCode(error) ?? '')) throw error;
    }
  }

  #write(history: History): void {
    if (JSON.stringify(history) === JSON.stringify(this.#last)) return;
    if (this.problem?.code === 'newer_format')
      throw new PorchlightError(this.problem.code, this.problem.message);
    if (this.problem) this.home.backUpDamagedFile(this.home.file(FILE));
    this.#file.write(history);
    this.problem = undefined;
  }

  #read(): History {
    try {
      this.#last = this.#file.read() ?? v.parse(HistorySchema, {});
      this.problem = undefined;
    } catch (error) {
      this.problem = toProblem(error);
    }
    return this.#last;
  }
}
