import { type HashFileVerifier, Limiter, type Refusal } from '../auth/internal.js';
import { LIMITS, type ReportActivity } from '../common/index.js';
import type { Connection } from '../http/index.js';

const GLOBAL_KEY = '*';

export function tooManyAttempts(retryAfterMs: number): Refusal {
  const seconds = Math.ceil(retryAfterMs / 1000);
  return {
    status: 429,
    code: 'too_many_attempts',
    message: `Too many failed attempts. Wait ${seconds} seconds, then try again.`,
    headers: { 'retry-after': String(seconds) },
  };
}

/**
 * Counts failed attempts. A slow check is counted before it starts and refunded if it passes, so parallel
 * guesses get no further than sequential ones.
 */
export class AttemptLimiter {
  readonly #byAddress: Limiter;
  readonly #passwords: Limiter;
  /** A script's first requests carry the same token and wait for the same hash, so they count as one attempt. */
  readonly #tokenChecks = new Map<string, Promise<string | undefined>>();

  constructor(
    private readonly report: ReportActivity,
    now?: () => number,
  ) {
    const windowMs = LIMITS.attemptWindowMs;
    this.#byAddress = new Limiter({ max: LIMITS.attemptsPerAddress, windowMs, now });
    this.#passwords = new Limiter({ max: LIMITS.passwordGuessesInAll, windowMs, now });
  }

  /** How long this address is locked out, or 0. */
  retryAfterMs({ group }: Connection): number {
    return this.#byAddress.retryAfterMs(group);
  }

  passwordRetryAfterMs(connection: Connection): number {
    return Math.max(this.retryAfterMs(connection), this.#passwords.retryAfterMs(GLOBAL_KEY));
  }

  /** `what` completes "Refused …" in the activity log. */
  recordFailure(connection: Connection, what: string): void {
    this.#byAddress.allow(connection.group);
    this.logRefusal(connection, what);
  }

  /** Logs a refusal without counting it. */
  logRefusal({ address }: Connection, what: string): void {
    this.report({ kind: 'refusal', text: `Refused ${what} from ${address}` });
  }

  resetAddress({ group }: Connection): void {
    this.#byAddress.reset(group);
  }

  /** The API token's revision, if one of the guesses is the token. */
  async checkTokens(
    connection: Connection,
    verifier: HashFileVerifier,
    guesses: string[],
  ): Promise<string | Refusal | undefined> {
    const key = [connection.group, ...guesses].join('\n');
    const pending = this.#tokenChecks.get(key);
    if (pending) return pending;
    // While locked out even the right token is refused, or the response would confirm a guess.
    const retryAfterMs = this.retryAfterMs(connection);
    if (retryAfterMs > 0) return tooManyAttempts(retryAfterMs);
    const results = guesses.map((guess) => verifier.match(guess));
    if (!results.some((result) => result instanceof Promise)) {
      const revision = (results as (string | undefined)[]).find(Boolean);
      if (!revision) this.recordFailure(connection, 'a wrong token');
      return revision;
    }
    const matched = Promise.all(results.map((result) => Promise.resolve(result))).then((all) =>
      all.find(Boolean),
    );
    const counted = this.#countAttempt(
      connection,
      'a wrong token',
      [[this.#byAddress, connection.group]],
      matched,
    );
    this.#tokenChecks.set(key, counted);
    return counted.finally(() => this.#tokenChecks.delete(key));
  }

  /** Call only while `passwordRetryAfterMs` is 0. */
  checkPassword(connection: Connection, check: Promise<boolean>): Promise<boolean> {
    return this.#countAttempt(
      connection,
      'a wrong username or password',
      [
        [this.#byAddress, connection.group],
        [this.#passwords, GLOBAL_KEY],
      ],
      check,
    );
  }

  async #countAttempt<T>(
    from: Connection,
    what: string,
    limits: [Limiter, string][],
    check: Promise<T>,
  ): Promise<T> {
    for (const [limiter, key] of limits) limiter.allow(key);
    let failed = false;
    try {
      const result = await check;
      failed = !result;
      return result;
    } finally {
      // A check that could not run (the hash queue was full) is not an attempt either.
      if (failed) this.logRefusal(from, what);
      else for (const [limiter, key] of limits) limiter.refund(key);
    }
  }
}
