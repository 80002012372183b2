/** Runs at most one task per key in each interval: the first at once, and of those that follow only the latest. */
export class KeyedThrottle {
  /** Has an entry while a key's interval runs. Its value is the task that waits for the end. */
  readonly #waiting = new Map<string, (() => void) | undefined>();

  constructor(private readonly intervalMs: number) {}

  run(key: string, task: () => void): void {
    const isThrottled = this.#waiting.has(key);
    this.#waiting.set(key, isThrottled ? task : undefined);
    if (isThrottled) return;
    setTimeout(() => {
      const latest = this.#waiting.get(key);
      this.#waiting.delete(key);
      if (latest) this.run(key, latest);
    }, this.intervalMs).unref();
    task();
  }
}
