import { LRUCache } from 'lru-cache';

/** Handshakes and requests, for all anonymous clients together. Pairing a phone takes about twenty. */
const TASKS_PER_SECOND = 250;
const BURST = 64;
/** Node accepts one connection per event loop iteration, so each iteration must stay short. */
const TASKS_PER_BATCH = 4;
const BATCH_INTERVAL_MS = 4;
const MAX_WAITING = 4096;
const MAX_EXEMPT = 1024;

interface QueuedConnection {
  readonly group: string;
  readonly isClosed: boolean;
  close(): void;
}

interface QueuedTask {
  connection: QueuedConnection;
  work: () => void;
}

/**
 * Rate-limits the handshakes and requests of addresses that have never signed in, so that they cannot starve
 * paired devices. Those addresses are served round-robin: a flood delays a new phone, but cannot lock it out.
 * This only decides when a request is handled. The gate decides whether it is allowed.
 */
export class AnonymousQueue {
  readonly #exempt = new LRUCache<string, true>({ max: MAX_EXEMPT });
  /** One queue for each address group, in the order they will be served. */
  readonly #queues = new Map<string, QueuedTask[]>();
  #waiting = 0;
  #tokens = BURST;
  #refilledAt = performance.now();
  #timer: NodeJS.Timeout | undefined;

  /** Stops limiting an address group that has signed in, and runs its queued tasks. */
  exempt(group: string): void {
    this.#exempt.set(group, true);
    const queue = this.#queues.get(group) ?? [];
    this.#queues.delete(group);
    this.#waiting -= queue.length;
    for (const { connection, work } of queue) if (!connection.isClosed) work();
  }

  /** Runs `work` now or from the queue, unless the connection has closed by then. */
  schedule(connection: QueuedConnection, work: () => void): void {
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
    // A queue that is set again moves to the end of the map, so this loop reaches it again.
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

  /** Closes the newest connection of the address that has the most tasks waiting. */
  #dropFromLongestQueue(): void {
    const [group, queue] = [...this.#queues].reduce((a, b) => (b[1].length > a[1].length ? b : a));
    queue.at(-1)?.connection.close();
    const rest = queue.filter(({ connection }) => !connection.isClosed);
    this.#waiting -= queue.length - rest.length;
    if (rest.length > 0) this.#queues.set(group, rest);
    else this.#queues.delete(group);
  }
}
