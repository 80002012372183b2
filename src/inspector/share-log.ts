import type { LogDetails, PageDetails, RequestDetails } from './entries.js';

const MAX_ENTRIES = 1000;
/** A guest's requests can cause findings, and must not push out the owner's entries that way. */
const MAX_FINDINGS = 50;

export interface LogRecord<Details extends LogDetails = LogDetails> {
  readonly id: number;
  /** Rises at every change, across all shares, so that a reader can ask for what is new. */
  sequence: number;
  time: number;
  readonly device: string;
  count: number;
  details: Details;
}

function isError({ details }: LogRecord<PageDetails>): boolean {
  return details.kind === 'error' || details.level === 'error';
}

function isFinding(details: PageDetails): boolean {
  return details.kind === 'error' && details.finding === true;
}

function isSame(a: PageDetails, b: PageDetails): boolean {
  const level = (details: PageDetails): string => (details.kind === 'console' ? details.level : 'uncaught');
  return a.text === b.text && level(a) === level(b) && a.stack === b.stack && a.source === b.source;
}

/**
 * One share's latest entries. Requests and the page's entries each keep at least half of the room, so that a page of
 * a thousand modules does not push out its own error.
 */
export class ShareLog {
  #pageRecords: LogRecord<PageDetails>[] = [];
  #requests: LogRecord<RequestDetails>[] = [];
  #dropped: LogRecord | undefined;
  #seenUpTo = 0;

  /** `nextSequence` is called once for every change. */
  constructor(private readonly nextSequence: () => number) {}

  /** How many errors were added or repeated since `markSeen`. */
  get newErrors(): number {
    return this.#pageRecords.filter((record) => record.sequence > this.#seenUpTo && isError(record)).length;
  }

  records(): LogRecord[] {
    return [...(this.#dropped ? [this.#dropped] : []), ...this.#pageRecords, ...this.#requests];
  }

  markSeen(sequence: number): void {
    this.#seenUpTo = sequence;
  }

  addRequest(device: string, time: number, details: RequestDetails): void {
    const id = this.nextSequence();
    this.#requests.push({ id, sequence: id, time, device, count: 1, details });
    this.#trim();
  }

  /** Adds an entry, or raises the count of the one that it repeats. */
  addPageEntry(device: string, time: number, details: PageDetails, count = 1): LogRecord<PageDetails> {
    const sequence = this.nextSequence();
    // A finding is usually repeated with other entries in between, as when a page retries several requests.
    const candidates = isFinding(details)
      ? this.#pageRecords.filter((record) => isFinding(record.details))
      : this.#pageRecords.slice(-1);
    const repeated = candidates.find((record) => record.device === device && isSame(record.details, details));
    if (repeated) return Object.assign(repeated, { sequence, time, count: repeated.count + count });
    const oldest = candidates.length >= MAX_FINDINGS && candidates[0];
    if (oldest) {
      this.#pageRecords.splice(this.#pageRecords.indexOf(oldest), 1);
      this.#countDropped(oldest.count, oldest.time);
    }
    const record = { id: sequence, sequence, time, device, count, details };
    this.#pageRecords.push(record);
    this.#trim();
    return record;
  }

  /** For a stack whose source map came late. */
  replaceDetails(record: LogRecord<PageDetails>, details: PageDetails): void {
    if (!isSame(record.details, details)) Object.assign(record, { details, sequence: this.nextSequence() });
  }

  /** Counts entries that the page itself had to leave out. */
  addDropped(count: number, time: number): void {
    this.#countDropped(count, time);
    this.#trim();
  }

  clear(): void {
    this.#pageRecords = [];
    this.#requests = [];
    this.#dropped = undefined;
    this.nextSequence();
  }

  #countDropped(count: number, time: number): void {
    const sequence = this.nextSequence();
    this.#dropped ??= { id: sequence, sequence, time, device: '', count: 0, details: { kind: 'dropped' } };
    this.#dropped.sequence = sequence;
    this.#dropped.count += count;
  }

  #trim(): void {
    while (this.#pageRecords.length + this.#requests.length + (this.#dropped ? 1 : 0) > MAX_ENTRIES) {
      const larger = this.#requests.length > this.#pageRecords.length ? this.#requests : this.#pageRecords;
      const { count, time } = larger.shift() as LogRecord;
      this.#countDropped(count, time);
    }
  }
}
