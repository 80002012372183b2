import { requirePositive } from './errors.js';

export interface LimiterOptions {
  /** Attempts allowed for one key within the window. */
  max: number;
  windowMs: number;
  /** Default 10,000. Beyond it, the least recently used key is evicted. */
  maxKeys?: number;
  now?: () => number;
}

export interface LimiterAnswer {
  allowed: boolean;
  /** Until the oldest attempt leaves the window; 0 when allowed. */
  retryAfterMs: number;
}

/** A sliding-window limit on attempts for each key. */
export class Limiter {
  /** In the order of each key's last attempt. */
  readonly #attempts = new Map<string, number[]>();
  readonly #max: number;
  readonly #windowMs: number;
  readonly #maxKeys: number;
  readonly #now: () => number;

  constructor({ max, windowMs, maxKeys = 10_000, now = () => performance.now() }: LimiterOptions) {
    this.#max = requirePositive('max', max);
    this.#windowMs = requirePositive('windowMs', windowMs);
    this.#maxKeys = requirePositive('maxKeys', maxKeys);
    this.#now = now;
  }

  get size(): number {
    return this.#attempts.size;
  }

  /** Records an attempt if it is within the limit. A refused one is not recorded, so the wait never grows. */
  allow(key: string): LimiterAnswer {
    const retryAfterMs = this.retryAfterMs(key);
    if (retryAfterMs > 0) return { allowed: false, retryAfterMs };
    const times = this.#attempts.get(key) ?? [];
    this.#attempts.delete(key);
    this.#attempts.set(key, [...times, this.#now()]);
    for (const oldest of this.#attempts.keys()) {
      if (this.#attempts.size <= this.#maxKeys) break;
      this.#attempts.delete(oldest);
    }
    return { allowed: true, retryAfterMs: 0 };
  }

  /** How long the key must wait, or 0. Records nothing. */
  retryAfterMs(key: string): number {
    const times = this.#attempts.get(key);
    if (!times) return 0;
    const start = this.#now() - this.#windowMs;
    while (times[0] !== undefined && times[0] <= start) times.shift();
    if (times[0] === undefined) this.#attempts.delete(key);
    return times[0] !== undefined && times.length >= this.#max ? times[0] - start : 0;
  }

  /** Undoes the last attempt: call `allow` before a slow check, and this if the check passed. */
  refund(key: string): void {
    this.#attempts.get(key)?.pop();
  }

  reset(key: string): void {
    this.#attempts.delete(key);
  }
}
