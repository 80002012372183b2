// Shares the event loop between visitors, so that one visitor's work cannot make the others wait long.
import type { BudgetHolder } from './budget.js';

/** Queues items by key, and takes them from each key in turn. */
export class RoundRobinQueue<T> {
  /** In the order they will be served. No queue is empty. */
  readonly #queues = new Map<string, T[]>();

  get isEmpty(): boolean {
    return this.#queues.size === 0;
  }

  countOf(key: string): number {
    return this.#queues.get(key)?.length ?? 0;
  }

  add(key: string, item: T): void {
    const queue = this.#queues.get(key);
    if (queue) queue.push(item);
    else this.#queues.set(key, [item]);
  }

  /** Removes the oldest or the newest item of the key whose turn it is. */
  take(which: 'oldest' | 'newest' = 'oldest'): T | undefined {
    for (const [key, queue] of this.#queues) {
      const item = which === 'oldest' ? queue.shift() : queue.pop();
      this.#queues.delete(key);
      if (queue.length > 0) this.#queues.set(key, queue);
      return item;
    }
    return undefined;
  }

  remove(key: string, item: T): void {
    const queue = this.#queues.get(key) ?? [];
    const index = queue.indexOf(item);
    if (index >= 0) queue.splice(index, 1);
    if (queue.length === 0) this.#queues.delete(key);
  }
}

/** The time that tasks get in one iteration of the event loop. A new connection needs about ten iterations. */
const SLICE_MS = { owner: 4, guests: 2 };
/**
 * An upload needs dozens of iterations, so short ones are not enough. While the owner is active, guests who have
 * used up a slice wait this long for the next, and the iterations in between are the owner's.
 */
const GUEST_PAUSE_MS = 8;
const OWNER_ACTIVE_MS = 3000;

/** A task returns this if it is no longer needed, and so has started no work. */
export const SKIPPED = Symbol('skipped');

interface Task {
  visitor: BudgetHolder;
  run: () => unknown;
  deferredMs: number;
}

/** Runs tasks in slices of time, with visitors taking turns. */
class SlicedQueue {
  readonly waiting = new RoundRobinQueue<Task>();
  lastRunAt = -Infinity;
  #spentMs = 0;
  #isNextSliceScheduled = false;

  /** `pauseMs` gives the time to wait after a slice that was used up. */
  constructor(
    private readonly sliceMs: number,
    private readonly pauseMs: () => number,
  ) {}

  add(task: Task): void {
    if (this.#spentMs < this.sliceMs && this.waiting.isEmpty) this.#run(task);
    else this.waiting.add(task.visitor.visitorId, task);
  }

  #run({ run, deferredMs }: Task): void {
    if (!this.#isNextSliceScheduled) setImmediate(this.#endSlice);
    this.#isNextSliceScheduled = true;
    const start = (this.lastRunAt = performance.now());
    const wasSkipped = run() === SKIPPED;
    this.#spentMs += performance.now() - start + (wasSkipped ? 0 : deferredMs);
  }

  readonly #endSlice = (): void => {
    const pauseMs = this.#spentMs >= this.sliceMs ? this.pauseMs() : 0;
    if (pauseMs > 0) setTimeout(this.#startSlice, pauseMs);
    else this.#startSlice();
  };

  readonly #startSlice = (): void => {
    this.#isNextSliceScheduled = false;
    this.#spentMs = 0;
    while (this.#spentMs < this.sliceMs) {
      const task = this.waiting.take();
      if (!task) return;
      // A new connection's requests are queued before the gate has seen whose it is.
      if (queueFor(task.visitor) === this) this.#run(task);
      else queueFor(task.visitor).add(task);
    }
  };
}

// There is one event loop, so these are shared by every listener in the process.
const ownerQueue = new SlicedQueue(SLICE_MS.owner, () => 0);
const guestQueue = new SlicedQueue(SLICE_MS.guests, () =>
  performance.now() - ownerQueue.lastRunAt < OWNER_ACTIVE_MS ? GUEST_PAUSE_MS : 0,
);

/** A client that is still anonymous may be the owner. */
function queueFor({ isGuest }: BudgetHolder): SlicedQueue {
  return isGuest ? guestQueue : ownerQueue;
}

/**
 * Runs a short, synchronous task: at once if this iteration of the event loop has time left, otherwise in a later
 * one, where visitors take turns. One visitor's tasks run in order. The task must not throw.
 *
 * `deferredMs` estimates the work that the task starts and that runs after it has returned.
 */
export function runFairly(visitor: BudgetHolder, run: () => unknown, deferredMs = 0): void {
  queueFor(visitor).add({ visitor, run, deferredMs });
}

export function countWaitingTasks(visitor: BudgetHolder): number {
  return queueFor(visitor).waiting.countOf(visitor.visitorId);
}
