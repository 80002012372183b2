import type { Exchange } from '../../http/index.js';

type Waiter = (mayRun: boolean) => void;

/** Runs a few tasks at a time, taking visitors in turn. A task whose request has ended while it waited is dropped. */
export class FairQueue {
  /** In the order in which the visitors are next served. */
  readonly #waiting = new Map<string, Waiter[]>();
  #running = 0;

  constructor(private readonly concurrency: number) {}

  /** Resolves to undefined if the task was dropped. An urgent task goes ahead of the same visitor's other tasks. */
  async run<T>(exchange: Exchange, isUrgent: boolean, task: () => Promise<T>): Promise<T | undefined> {
    const { visitorId } = exchange;
    const mayRun = await new Promise<boolean>((start) => {
      const waiters = this.#waiting.get(visitorId) ?? [];
      waiters.splice(isUrgent ? 0 : waiters.length, 0, start);
      this.#waiting.set(visitorId, waiters);
      exchange.onClose(() => {
        if (!waiters.includes(start)) return;
        waiters.splice(waiters.indexOf(start), 1);
        if (waiters.length === 0) this.#waiting.delete(visitorId);
        start(false);
      });
      this.#startNext();
    });
    if (!mayRun) return undefined;
    try {
      return await task();
    } finally {
      this.#running--;
      this.#startNext();
    }
  }

  #startNext(): void {
    const [next] = this.#waiting;
    if (!next || this.#running >= this.concurrency) return;
    const [visitorId, waiters] = next;
    this.#running++;
    waiters.shift()?.(true);
    this.#waiting.delete(visitorId);
    if (waiters.length > 0) this.#waiting.set(visitorId, waiters);
  }
}
