import * as v from 'valibot';
import { ACTIVITY_KINDS, type ActivityEvent, type Problem, toProblem } from '../common/index.js';
import type { Home } from './home.js';
import { StoredFile } from './stored-file.js';

const FILE = 'activity.json';
const MAX_ENTRIES = 200;
/** Keeps a full log far below the size limit of a stored file. */
const MAX_TEXT_LENGTH = 1000;
/** Anyone on the network can cause refusals, so they are capped to keep them from evicting other entries. */
const MAX_REFUSALS = 50;
const MERGE_REFUSALS_MS = 10 * 60 * 1000;

const ActivityFile = v.object({
  entries: v.array(
    v.object({
      at: v.pipe(v.string(), v.isoTimestamp()),
      kind: v.picklist(ACTIVITY_KINDS),
      text: v.string(),
      count: v.number(),
    }),
  ),
});

export type ActivityEntry = v.InferOutput<typeof ActivityFile>['entries'][number];

/** The bounded log of recent events, newest first. A failure to read or save it never fails another operation. */
export class ActivityLog {
  entries: ActivityEntry[];
  /** Set while the file is damaged. The file is left untouched, and the log stays in memory until it is deleted. */
  problem: Problem | undefined;
  /** Why the last save failed. */
  saveProblem: Problem | undefined;
  #isSaved = true;
  readonly #file: StoredFile<typeof ActivityFile>;

  constructor(
    home: Home,
    private readonly now: () => number,
  ) {
    this.#file = new StoredFile(home, FILE, ActivityFile, 'Delete it to start a new log.');
    this.entries = this.#read();
  }

  add({ kind, text: fullText }: ActivityEvent): void {
    const text = fullText.length > MAX_TEXT_LENGTH ? `${fullText.slice(0, MAX_TEXT_LENGTH)}…` : fullText;
    const now = this.now();
    const refusals = this.entries.filter((entry) => entry.kind === 'refusal');
    const repeat = refusals.find(
      (entry) => entry.text === text && now - Date.parse(entry.at) < MERGE_REFUSALS_MS,
    );
    const dropped = kind === 'refusal' ? (repeat ?? refusals[MAX_REFUSALS - 1]) : undefined;
    const entry = { at: new Date(now).toISOString(), kind, text, count: (repeat?.count ?? 0) + 1 };
    this.entries = [entry, ...this.entries.filter((other) => other !== dropped)].slice(0, MAX_ENTRIES);
    this.#isSaved = false;
  }

  save(): void {
    if (this.#isSaved && !this.problem) return;
    if (this.#file.hasChanged()) this.#read();
    if (this.#isSaved || this.problem) return;
    try {
      this.#file.write({ entries: this.entries });
      this.#isSaved = true;
      this.saveProblem = undefined;
    } catch (error) {
      // The entries stay in memory, and the next save retries.
      const { code, message } = toProblem(error);
      this.saveProblem = { code, message: `The latest activity is not saved yet. ${message}` };
    }
  }

  #read(): ActivityEntry[] {
    this.problem = undefined;
    try {
      return this.#file.read()?.entries ?? [];
    } catch (error) {
      this.problem = toProblem(error);
      return [];
    }
  }
}
