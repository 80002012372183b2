import { secretsEqual } from './digest.js';
import { requirePositive } from './errors.js';
import { newToken } from './token.js';

export interface BootstrapToken {
  readonly token: string;
  readonly expiresAt: number;
}

export interface BootstrapStoreOptions {
  /** Default ten minutes. */
  ttlMs?: number;
  now?: () => number;
}

/** Holds one short-lived token that can be redeemed once. */
export class BootstrapStore {
  readonly #ttlMs: number;
  readonly #now: () => number;
  #current: BootstrapToken | undefined;

  constructor({ ttlMs = 10 * 60 * 1000, now = Date.now }: BootstrapStoreOptions = {}) {
    this.#ttlMs = requirePositive('ttlMs', ttlMs);
    this.#now = now;
  }

  /** Replaces the previous token. */
  issue({
    token = newToken(),
    expiresAt = this.#now() + this.#ttlMs,
  }: Partial<BootstrapToken> = {}): BootstrapToken {
    this.#current = { token, expiresAt };
    return this.#current;
  }

  /** The token that can be redeemed now, if there is one. */
  current(): BootstrapToken | undefined {
    return this.#current && this.#current.expiresAt > this.#now() ? this.#current : undefined;
  }

  /** Consumes the token if it matches. This is synchronous, so of two callers exactly one succeeds. */
  redeem(token: string): boolean {
    const current = this.current();
    if (!current || !token || !secretsEqual(token, current.token)) return false;
    this.clear();
    return true;
  }

  clear(): void {
    this.#current = undefined;
  }
}
