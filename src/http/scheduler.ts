// Shares the event loop between visitors, so that one visitor's work cannot make the others wait long.

/** Queues items by key, and takes them from each key in turn. */
export class RoundRobinQueue<T> {
  /** In the order they will be served. No queue is empty. */
  readonly #queues = new Map<string, T[]>();

  get isEmpty(): boolean {
    return this.#queues.size === 0;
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
const SLICE_MS = 4;

interface Task {
  run: () => void;
  deferredMs: number;
}

// There is one event loop, so this state is shared by every listener in the process.
const waiting = new RoundRobinQueue<Task>();
let spentMs = 0;
let isNextSliceScheduled = false;

function execute(run: () => void, deferredMs: number): void {
  if (!isNextSliceScheduled) setImmediate(startSlice);
  isNextSliceScheduled = true;
  const start = performance.now();
  run();
  spentMs += performance.now() - start + deferredMs;
}

function startSlice(): void {
  isNextSliceScheduled = false;
  spentMs = 0;
  while (spentMs < SLICE_MS) {
    const task = waiting.take();
    if (!task) return;
    execute(task.run, task.deferredMs);
  }
}

/**
 * Runs a short, synchronous task: at once if this iteration of the event loop has time left, otherwise in a later
 * one, where visitors take turns. One visitor's tasks run in order. The task must not throw.
 *
 * `deferredMs` estimates the work that the task starts and that runs after it has returned.
 */
export function runFairly(visitorId: string, run: () => void, deferredMs = 0): void {
  if (spentMs < SLICE_MS && waiting.isEmpty) execute(run, deferredMs);
  else waiting.add(visitorId, { run, deferredMs });
}
