// Limits how much of something expensive one device may hold at a time.
import type { Refusal } from '../auth/internal.js';

export interface BudgetLimits {
  perDevice: number;
  /** For one guest, if that is less than `perDevice`. */
  perGuest?: number;
  /** For all guests together. The owner's devices do not count against it, so guests cannot crowd them out. */
  guests: number;
}

/** Whom a budget charges. An `Exchange` is one. */
export interface BudgetHolder {
  readonly visitorId: string;
  readonly isGuest: boolean;
}

/** The response to a request that is over a budget. */
export const OVER_BUDGET: Refusal = {
  status: 503,
  code: 'busy',
  message: 'Too much is in progress for this device. Wait a moment, then try again.',
  headers: { 'retry-after': '2' },
};

/** Counts one kind of work or memory, in any unit, for each device. */
export class Budget {
  readonly #usedByVisitor = new Map<string, number>();
  #usedByGuests = 0;

  constructor(private readonly limits: BudgetLimits) {}

  /**
   * Takes `amount` and returns the function that gives it back, which is safe to call twice. Returns undefined,
   * and takes nothing, if that would exceed a limit.
   */
  acquire({ visitorId, isGuest }: BudgetHolder, amount = 1): (() => void) | undefined {
    const { perDevice, perGuest = perDevice, guests } = this.limits;
    const used = (this.#usedByVisitor.get(visitorId) ?? 0) + amount;
    if (isGuest ? used > perGuest || this.#usedByGuests + amount > guests : used > perDevice)
      return undefined;
    this.#add(visitorId, isGuest, amount);
    let isReleased = false;
    return () => {
      if (!isReleased) this.#add(visitorId, isGuest, -amount);
      isReleased = true;
    };
  }

  /** Takes `amount` until the exchange closes. Returns false if that would exceed a limit. */
  acquireUntilClosed(exchange: BudgetHolder & { onClose(listener: () => void): void }, amount = 1): boolean {
    const release = this.acquire(exchange, amount);
    if (release) exchange.onClose(release);
    return release !== undefined;
  }

  #add(visitorId: string, isGuest: boolean, amount: number): void {
    const used = (this.#usedByVisitor.get(visitorId) ?? 0) + amount;
    if (used > 0) this.#usedByVisitor.set(visitorId, used);
    else this.#usedByVisitor.delete(visitorId);
    if (isGuest) this.#usedByGuests += amount;
  }
}
