// What pairing links and guest links have in common: their URL and their expiry.

/** What to open after signing in. */
export interface Landing {
  sharePort?: number;
  /** A page of that share: its path, query and fragment. */
  path?: string;
}

/** Where a link leads. */
export interface LinkTarget extends Landing {
  /** The front door's origin. */
  url: string;
  pin: string;
}

/** Every field is in the fragment, which browsers and link previews do not send. */
export function buildLink(
  { url, pin, sharePort, path }: LinkTarget,
  secret: string,
  isForGuests = false,
): string {
  const key = Buffer.from(pin.slice('sha256//'.length), 'base64').toString('base64url');
  const landing = sharePort === undefined ? '' : `&${isForGuests ? 'guest' : 'open'}=${sharePort}`;
  const page = landing && path && path !== '/' ? `&path=${encodeURIComponent(path)}` : '';
  return `${url}/#bootstrap=${secret}&pin=${key}${landing}${page}`;
}

/** The two clocks may drift this far apart before the wall clock counts as set back. */
const MAX_DRIFT_MS = 60_000;

/**
 * A link's expiry. It passes by the wall clock, which keeps running during sleep, or by the monotonic clock, which
 * nobody can set, whichever comes first. Setting the time therefore neither extends a link nor revives it.
 */
export class Deadline {
  #monotonicAt: number;

  /**
   * @param at The expiry by the wall clock.
   * @param notBefore A time that is known to have passed already, whatever the wall clock says now.
   */
  constructor(
    public at: number,
    private readonly now: () => number,
    notBefore = -Infinity,
  ) {
    this.#monotonicAt = performance.now() + (at - Math.max(now(), notBefore));
  }

  hasPassed(): boolean {
    return this.now() >= this.at || performance.now() >= this.#monotonicAt;
  }

  /** Makes a forward jump of the wall clock permanent, and moves `at` back along with a clock that was set back. */
  syncClocks(): void {
    const wall = this.now();
    const monotonic = performance.now();
    this.#monotonicAt = Math.min(this.#monotonicAt, monotonic + (this.at - wall));
    const remainingMs = this.#monotonicAt - monotonic;
    if (this.at - wall > remainingMs + MAX_DRIFT_MS) this.at = Math.round(wall + remainingMs);
  }
}
