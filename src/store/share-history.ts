import { createHash, randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { errorCode, PorchlightError, type Problem, toProblem } from '../common/index.js';
import type { Home } from './home.js';
import { StoredFile } from './stored-file.js';

const FILE = 'share-history.json';
const ID_DIGITS = 12;
/** Beyond this the oldest are forgotten. Only an id made up for an entry written by hand could come again. */
const MAX_IDS = 4096;
const FIRST_PORT = 7444;
const LAST_PORT = 65_535;
/** In place of a digest, for a port that has served more than one target. */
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

/** Another project on the same local port is another app to the phone. */
function contentDigest({ target, project }: Entry): string {
  return digestOf(target, project);
}

/**
 * What is remembered of the shares that there have been. No id is used twice, and no port is picked for a second
 * target: a phone still holds the first one's service worker and storage there.
 */
export class ShareHistory {
  /** The file cannot be read. It is kept as a copy at the next change. */
  problem: Problem | undefined;
  readonly #file: StoredFile<typeof HistorySchema>;
  /** As last read without fault. */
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

  /** Throws if the list did not reach the disk. */
  set removed(removed: RemovedShare[]) {
    this.#write({ ...this.#read(), removed });
  }

  /**
   * Gives an id to each entry that has none, has another's, or was pointed at another target by hand. It is
   * derived, so it is the same at every reading, and the file need not be rewritten under its editor.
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

  /** The ports that this share may be given: first those that it had, for the sake of bookmarks, then new ones. */
  *candidatePorts(share: Entry, taken: number[]): Generator<number> {
    const { ports } = this.#read();
    const served = contentDigest(share);
    for (const [port, digest] of Object.entries(ports))
      if (digest === served && !taken.includes(Number(port))) yield Number(port);
    for (let port = FIRST_PORT; port <= LAST_PORT; port++)
      if (!(port in ports) && !taken.includes(port)) yield port;
  }

  /** `saved` are shares whose ids the settings hold or held; `served` are any whose ports have been in use. */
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
      // The change that this follows has been made.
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
