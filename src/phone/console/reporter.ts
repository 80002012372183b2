// Queues a page's events and sends them in batches. An idle page has no timer and sends nothing.
import type { PageReport, ReportedEvent } from '../../inspector/entries.js';
import { RESERVED_PATH } from '../../mapping/index.js';

const SEND_DELAY_MS = 100;
const SEND_TIMEOUT_MS = 5000;
/** The server keeps no more than this, so older ones are dropped here already. */
const MAX_QUEUED = 1000;
const MAX_QUEUED_ERRORS = 200;
/** In characters of JSON, each of which is up to three bytes. */
const MAX_BATCH_LENGTH = 100_000;
/** Requests that outlive their page share 64 KiB, part of which the page may need for its own. */
const MAX_KEEPALIVE_BYTES = 20_000;
const MAX_LAST_BATCH_BYTES = 40_000;
const MAX_SCRIPTS = 20;
const MAX_AGE_MS = 86_400_000;

export interface PageEvent extends Omit<ReportedEvent, 'text' | 'count' | 'ageMs'> {
  /** A function, where the text can be made later. Most of a loop's lines are dropped before that. */
  text: string | (() => string);
}

interface QueuedEvent {
  event: PageEvent;
  count: number;
  at: number;
  order: number;
}

/** Keeps the newest `limit` events. It trims in steps, since shifting an array at every call would slow a loop. */
class EventQueue {
  events: QueuedEvent[] = [];
  dropped = 0;

  constructor(private readonly limit: number) {}

  push(event: QueuedEvent): void {
    if (this.events.push(event) >= 2 * this.limit) this.trim();
  }

  trim(limit = this.limit): void {
    for (const { count } of this.events.splice(0, this.events.length - limit)) this.dropped += count;
  }
}

/**
 * Returns a function that removes this script's frames from a stack. An error that a hooked DOM method throws starts
 * with them. The script is one line, which it may share with the page's own code, and it calls itself at its end.
 */
function createFrameFilter(): (stack: string) => string {
  const outermost = (new Error().stack ?? '').trim().split('\n').pop() ?? '';
  const end = outermost.lastIndexOf(':');
  const line = outermost.slice(Math.max(outermost.indexOf('https:'), 0), end + 1);
  const lastColumn = parseInt(outermost.slice(end + 1));
  const inlineSource = typeof document === 'undefined' ? '' : (document.currentScript?.textContent ?? '');
  const firstColumn = inlineSource ? lastColumn - inlineSource.length : 0;
  const isOwn = (frame: string): boolean => {
    const at = frame.lastIndexOf(line);
    const column = at < 0 ? NaN : parseInt(frame.slice(at + line.length));
    return column >= firstColumn && column <= lastColumn;
  };
  return (stack) =>
    stack
      .split('\n')
      .filter((frame) => !isOwn(frame))
      .join('\n');
}

export class Reporter {
  readonly url: string;
  // Taken before the page can replace them, with fake timers or a tracing library's wrapper.
  readonly now = performance.now.bind(performance);
  readonly #fetch = fetch.bind(self);
  readonly #setTimeout = setTimeout.bind(self);
  readonly #stringify = JSON.stringify;
  /** The page's scripts, newest first. */
  readonly #scripts: string[] = [];
  /** Errors have their own queue, so that no amount of other output delays or displaces them. */
  readonly #errors = new EventQueue(MAX_QUEUED_ERRORS);
  readonly #others = new EventQueue(MAX_QUEUED);
  readonly #page = location.pathname;
  readonly #loadId = Math.random().toString(36).slice(2);
  readonly #withoutOwnFrames = createFrameFilter();
  #last: QueuedEvent | undefined;
  #added = 0;
  #state: 'idle' | 'waiting' | 'stopped' = 'idle';
  #isLeaving = false;
  #isFlushQueued = false;

  constructor(origin: string) {
    this.url = `${origin}${RESERVED_PATH}console`;
  }

  get isStopped(): boolean {
    return this.#state === 'stopped';
  }

  add(event: PageEvent, at = this.now()): void {
    if (this.isStopped) return;
    const last = this.#last;
    if (
      last?.event.type === event.type &&
      last.event.text === event.text &&
      last.event.stack === event.stack
    ) {
      last.count++;
    } else {
      this.#last = { event, count: 1, at, order: this.#added++ };
      (event.type === 'error' || event.type === 'uncaught' ? this.#errors : this.#others).push(this.#last);
    }
    this.#schedule();
  }

  /** Counts an event that there was no time to format. */
  drop(): void {
    this.#others.dropped++;
    this.#last = undefined;
    this.#schedule();
  }

  /** Keeps the first scripts, which hold the app, and the latest, which hold its hot updates. */
  addScript(url: string): void {
    if (url.length <= 1000 && this.#scripts.unshift(url) > MAX_SCRIPTS)
      this.#scripts.splice(MAX_SCRIPTS / 2, 1);
  }

  /** A page that is hidden or unloading may never run a timer again, so it sends at once. */
  setLeaving(isLeaving: boolean): void {
    this.#isLeaving = isLeaving;
    this.#sendIfLeaving();
  }

  stop(): void {
    this.#state = 'stopped';
    this.#errors.events = [];
    this.#others.events = [];
  }

  #hasEvents(): boolean {
    return this.#errors.events.length + this.#others.events.length > 0;
  }

  #hasPending(): boolean {
    return this.#hasEvents() || this.#errors.dropped + this.#others.dropped > 0;
  }

  #schedule(): void {
    if (this.#isLeaving && !this.#isFlushQueued) {
      this.#isFlushQueued = true;
      queueMicrotask(() => {
        this.#isFlushQueued = false;
        this.#sendIfLeaving();
      });
    }
    if (this.#state !== 'idle') return;
    this.#state = 'waiting';
    this.#setTimeout(() => void this.#sendNext(), SEND_DELAY_MS);
  }

  async #sendNext(): Promise<void> {
    // The page is evidently still running, so timers are enough from here on.
    this.#isLeaving = false;
    let isDelivered = false;
    if (!this.isStopped && this.#hasPending()) {
      const timeout = new Promise<boolean>((resolve) =>
        this.#setTimeout(() => resolve(false), SEND_TIMEOUT_MS),
      );
      isDelivered = await Promise.race([this.#send(this.#takeBatch(false)), timeout]);
    }
    if (this.isStopped) return;
    this.#state = 'idle';
    // After a failure only a new event leads to another attempt, so an offline page does not poll.
    if (isDelivered ? this.#hasPending() : this.#hasEvents()) this.#schedule();
  }

  #sendIfLeaving(): void {
    if (this.#isLeaving && !this.isStopped && this.#hasPending()) void this.#send(this.#takeBatch(true));
  }

  /** Errors come first. The last batch takes the newest events and counts the rest as dropped. */
  #takeBatch(isLast: boolean): PageReport {
    const taken: [order: number, ReportedEvent][] = [];
    let room = isLast ? MAX_LAST_BATCH_BYTES : MAX_BATCH_LENGTH;
    let dropped = 0;
    for (const queue of [this.#errors, this.#others]) {
      queue.trim();
      while (room > 0 && taken.length < MAX_QUEUED) {
        const queued = isLast ? queue.events.pop() : queue.events.shift();
        if (!queued) break;
        const { event, count, at, order } = queued;
        const ageMs = Math.min(Math.round(this.now() - at), MAX_AGE_MS);
        const text = typeof event.text === 'string' ? event.text : event.text();
        const stack = event.stack && this.#withoutOwnFrames(event.stack);
        const reported = { ...event, text, stack, count, ageMs };
        const json = this.#stringify(reported);
        room -= isLast ? new Blob([json]).size : json.length;
        // A last batch that is too large would be refused as a whole.
        if (isLast && room < 0) dropped += count;
        else taken.push([order, reported]);
      }
      if (isLast) queue.trim(0);
      dropped += queue.dropped;
      queue.dropped = 0;
    }
    this.#last = undefined;
    const events = taken.sort(([a], [b]) => a - b).map(([, event]) => event);
    const needsScripts = events.some(({ stack = '', caller = '' }) =>
      (stack + caller).includes('webpack-internal:'),
    );
    return {
      page: this.#page,
      loadId: this.#loadId,
      events,
      dropped,
      scripts: needsScripts ? this.#scripts : [],
    };
  }

  async #send(report: PageReport): Promise<boolean> {
    const body = this.#stringify(report);
    const keepalive = this.#isLeaving || new Blob([body]).size <= MAX_KEEPALIVE_BYTES;
    // The referrer policy makes older browsers send the Origin that the gate checks.
    const options = { method: 'POST', body, keepalive, referrerPolicy: 'same-origin' } as const;
    const status = await this.#fetch(this.url, options).then(
      (response) => response.status,
      () => 0,
    );
    if (status === 204) return true;
    // The device was signed out, or the console was switched off.
    if (status === 401 || status === 403 || status === 404) this.stop();
    this.#others.dropped += report.events.reduce((sum, { count }) => sum + count, report.dropped);
    return false;
  }
}
