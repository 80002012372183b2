// Reads, filters and sorts a folder of any size. A scan is a generator that the main process advances one short step
// at a time. It therefore never holds a thread for long, and it stops as soon as its client has gone.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { PorchlightError } from '../../common/index.js';
import { allowsName, type Confinement, findAll } from './confinement.js';
import { hiddenNameTest } from './hidden.js';
import { readNames } from './lookup.js';
import { nameFilter } from './name-filter.js';
import { partialSort } from './partial-sort.js';

export const PAGE_SIZE = 500;

/** A whole listing is sorted up to this many names. A longer one is sent in the disk's order, as it is read. */
const MAX_SORTED_NAMES = 10_000;
/** The least number of candidates that are collected between two rounds of discarding those beyond the page. */
const MIN_SURPLUS = 4096;
const STEP_MS = 10;

export interface ScanQuery {
  sort: 'name' | 'date' | 'size';
  isDescending: boolean;
  filter: string;
  /** Counted from 1. A number beyond the end gives the last page. Undefined for all names. */
  page?: number;
}

/** Candidates only: `findAll` decides whether each is served. */
export interface ScannedNames {
  names: string[];
  /** The number of matching names read so far. For a page, that is all of them. */
  count: number;
}

interface Candidate {
  name: string;
  isFolder: boolean;
  /** The date or the size. */
  key: number;
}

/** Undefined marks a point at which the scan can pause. */
type Scan = AsyncGenerator<ScannedNames | undefined, undefined>;

let collator: Intl.Collator | undefined;

/** Folders first, then by key, then by name with "2" before "10". Different names never compare as equal. */
function comparatorFor({ sort, isDescending }: ScanQuery): (a: Candidate, b: Candidate) => number {
  const { compare } = (collator ??= new Intl.Collator('en', { numeric: true }));
  const keySign = isDescending ? -1 : 1;
  const nameSign = sort === 'name' ? keySign : 1;
  return (a, b) =>
    Number(b.isFolder) - Number(a.isFolder) ||
    keySign * (a.key - b.key) ||
    nameSign * (compare(a.name, b.name) || (a.name < b.name ? -1 : 1));
}

/** Sorting by name needs no `stat`, which keeps a huge folder fast. */
async function* readCandidates(
  folder: string,
  { sort, filter }: ScanQuery,
  confinement: Confinement,
): AsyncGenerator<Candidate[]> {
  const isHidden = await hiddenNameTest(folder, []);
  const matches = nameFilter(filter);
  for await (const batch of readNames(folder)) {
    const candidates = batch
      .filter(({ name, kind }) => kind !== 'other' && matches(name))
      .filter(({ name }) => allowsName(folder, name, confinement) && !isHidden(name))
      .map(({ name, kind }) => ({ name, isFolder: kind === 'folder', key: 0 }));
    if (sort !== 'name' && candidates.length > 0) {
      const names = candidates.map(({ name }) => name);
      const results = await findAll(folder, names, confinement);
      candidates.forEach((candidate, index) => {
        const found = results[index];
        if (sort === 'date') candidate.key = found && found.kind !== 'unreadable' ? found.modifiedMs : 0;
        else candidate.key = found?.kind === 'file' ? found.size : 0;
      });
    }
    yield candidates;
  }
}

/** Keeps only the candidates up to the end of the page, so the first pages need little memory in any folder. */
async function* scanPage(batches: AsyncIterable<Candidate[]>, query: ScanQuery, page: number): Scan {
  const compare = comparatorFor(query);
  const wanted = page * PAGE_SIZE;
  const kept: Candidate[] = [];
  let lastWanted: Candidate | undefined;
  let count = 0;
  for await (const batch of batches) {
    count += batch.length;
    for (const candidate of batch)
      if (!lastWanted || compare(candidate, lastWanted) < 0) kept.push(candidate);
    if (kept.length >= wanted + Math.max(wanted / 4, MIN_SURPLUS)) {
      yield* partialSort(kept, compare, wanted - 1, wanted);
      kept.length = wanted;
      lastWanted = kept.at(-1);
    }
    yield;
  }
  const from = Math.max(Math.min(page, Math.ceil(count / PAGE_SIZE)) - 1, 0) * PAGE_SIZE;
  yield* partialSort(kept, compare, from, from + PAGE_SIZE);
  yield { names: kept.slice(from, from + PAGE_SIZE).map(({ name }) => name), count };
}

async function* scanAll(batches: AsyncIterable<Candidate[]>, query: ScanQuery): Scan {
  const pending: Candidate[] = [];
  let count = 0;
  function* flush(): Generator<ScannedNames> {
    while (pending.length > 0) yield { names: pending.splice(0, PAGE_SIZE).map(({ name }) => name), count };
  }
  for await (const batch of batches) {
    pending.push(...batch);
    count += batch.length;
    if (count > MAX_SORTED_NAMES) yield* flush();
    yield;
  }
  yield* partialSort(pending, comparatorFor(query), 0, pending.length);
  yield* flush();
}

const scans = new Map<string, Scan>();

/** Advances a scan until it has names or its time is up. The caller repeats this until the result is done. */
async function continueScan(
  _folder: string,
  key: string,
): Promise<IteratorResult<ScannedNames | undefined, undefined>> {
  const scan = scans.get(key);
  if (!scan) throw new PorchlightError('EIO', 'The worker was restarted during the scan.');
  const deadline = performance.now() + STEP_MS;
  for (;;) {
    const result = await scan.next();
    if (result.done || result.value || performance.now() >= deadline) return result;
    await nextTurn();
  }
}

/** Starts a scan and runs its first step. As with an open file, the caller chooses the key and must end it. */
function startScan(
  folder: string,
  key: string,
  query: ScanQuery,
  confinement: Confinement,
): ReturnType<typeof continueScan> {
  const batches = readCandidates(folder, query, confinement);
  scans.set(key, query.page === undefined ? scanAll(batches, query) : scanPage(batches, query, query.page));
  return continueScan(folder, key);
}

async function endScan(_folder: string, key: string): Promise<void> {
  const scan = scans.get(key);
  scans.delete(key);
  await scan?.return(undefined);
}

export const scanOperations = { startScan, continueScan, endScan };
