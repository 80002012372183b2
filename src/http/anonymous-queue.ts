import type { Connection } from './connection.js';

/** Handshakes and requests, for all strangers together. A phone that pairs needs about twenty. */
const TASKS_PER_SECOND = 250;
const BURST = 64;
/** Node accepts one connection in each round of its event loop, so the rounds must stay short. */
const TASKS_PER_BATCH = 4;
const BATCH_INTERVAL_MS = 4;
const MAX_WAITING = 4096;
const MAX_EXEMPT = 1024;

interface QueuedTask {
  connection: Connection;
  work: () => void;
}

/**
 * Keeps strangers from taking the time of those who have signed in. An address that has got in before is served
 * at once, and the others in turn, address by address, so that a crowd delays a new phone and never shuts it out.
 * It decides when a request is looked at. Whether it gets in is the gate's matter.
 */
export class AnonymousQueue {
  readonly #exempt = new Set<string>();
  /** By address group, the next to be served first. */
  readonly #queues = new Map<string, QueuedTask[]>();
  #waiting = 0;
  #tokens = BURST;
  #refilledAt = performance.now();
  #timer: NodeJS.Timeout | undefined;

  /** Someone at this address group has got in. */
  exempt(group: string): void {
    this.#exempt.delete(group);
    this.#exempt.add(group);
    for (const oldest of this.#exempt) {
      if (this.#exempt.size <= MAX_EXEMPT) break;
      this.#exempt.delete(oldest);
    }
    const queue = this.#queues.get(group) ?? [];
    this.#queues.delete(group);
    this.#waiting -= queue.length;
    for (const { connection, work } of queue) if (!connection.isClosed) work();
  }

  /** Runs `work` now or in its turn, unless the connection has closed by then. */
  schedule(connection: Connection, work: () => void): void {
    const { group } = connection;
    if (connection.isClosed) return;
    if (this.#exempt.has(group) || (this.#waiting === 0 && this.#takeToken())) return work();
    const queue = this.#queues.get(group) ?? [];
    queue.push({ connection, work });
    this.#queues.set(group, queue);
    if (++this.#waiting > MAX_WAITING) this.#dropFromLongestQueue();
    if (this.#timer) return;
    this.#timer = setTimeout(this.#runBatch, BATCH_INTERVAL_MS);
  }

  #takeToken(): boolean {
    const now = performance.now();
    this.#tokens = Math.min(BURST, this.#tokens + ((now - this.#refilledAt) * TASKS_PER_SECOND) / 1000);
    this.#refilledAt = now;
    if (this.#tokens < 1) return false;
    this.#tokens--;
    return true;
  }

  readonly #runBatch = (): void => {
    let tasksRun = 0;
    // A line that is put back goes to the end, where this loop meets it again.
    for (const [group, queue] of this.#queues) {
      const isLive = queue[0]?.connection.isClosed === false;
      if (isLive && (tasksRun++ === TASKS_PER_BATCH || !this.#takeToken())) break;
      const task = queue.shift();
      this.#waiting--;
      this.#queues.delete(group);
      if (queue.length > 0) this.#queues.set(group, queue);
      if (isLive) task?.work();
    }
    this.#timer = this.#waiting > 0 ? setTimeout(this.#runBatch, BATCH_INTERVAL_MS) : undefined;
  };

  /** The address with the most waiting loses its latest connection. */
  #dropFromLongestQueue(): void {
    const [group, queue] = [...this.#queues].reduce((a, b) => (b[1].length > a[1].length ? b : a));
    queue.at(-1)?.connection.close();
    const rest = queue.filter(({ connection }) => !connection.isClosed);
    this.#waiting -= queue.length - rest.length;
    if (rest.length > 0) this.#queues.set(group, rest);
    else this.#queues.delete(group);
  }
}
