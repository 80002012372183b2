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
 * Counts failed attempts. A slow check is counted before it starts and taken back if it passes, so guesses
 * sent all at once get no further than guesses sent in turn.
 */
export class AttemptLimiter {
  readonly #byAddress: Limiter;
  readonly #passwords: Limiter;
  /** A script's first requests all carry one token and all wait for one hash. They are one attempt. */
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

  /** The revision of the API token if one of the guesses is it. */
  async checkTokens(
    connection: Connection,
    verifier: HashFileVerifier,
    guesses: string[],
  ): Promise<string | Refusal | undefined> {
    const key = [connection.group, ...guesses].join('\n');
    const underWay = this.#tokenChecks.get(key);
    if (underWay) return underWay;
    // While locked out even the right token is refused, or the answer would confirm a guess.
    const retryAfterMs = this.retryAfterMs(connection);
    if (retryAfterMs > 0) return tooManyAttempts(retryAfterMs);
    const answers = guesses.map((guess) => verifier.match(guess));
    if (!answers.some((answer) => answer instanceof Promise)) {
      const revision = (answers as (string | undefined)[]).find(Boolean);
      if (!revision) this.recordFailure(connection, 'a wrong token');
      return revision;
    }
    const matched = Promise.all(answers.map((answer) => Promise.resolve(answer))).then((all) =>
      all.find(Boolean),
    );
    const counted = this.#count(connection, 'a wrong token', [[this.#byAddress, connection.group]], matched);
    this.#tokenChecks.set(key, counted);
    return counted.finally(() => this.#tokenChecks.delete(key));
  }

  /** Call only while `passwordWaitMs` is 0. */
  checkPassword(connection: Connection, check: Promise<boolean>): Promise<boolean> {
    return this.#count(
      connection,
      'a wrong username or password',
      [
        [this.#byAddress, connection.group],
        [this.#passwords, GLOBAL_KEY],
      ],
      check,
    );
  }

  async #count<T>(
    from: Connection,
    what: string,
    limits: [Limiter, string][],
    check: Promise<T>,
  ): Promise<T> {
    for (const [limiter, key] of limits) limiter.allow(key);
    let failed = false;
    try {
      const answer = await check;
      failed = !answer;
      return answer;
    } finally {
      // A check that could not run (the hash queue was full) is no attempt either.
      if (failed) this.logRefusal(from, what);
      else for (const [limiter, key] of limits) limiter.refund(key);
    }
  }
}
