/** A page requested a port that its share may not reach. Only the owner can allow it. */
export interface PortRequestView {
  shareId: string;
  /** The share's name. */
  name: string;
  port: number;
  /** The name of the share whose app has that port. Allowing it lets this share's guests reach that app. */
  sharedAs?: string;
}

/** Keeps a page that scans ports from flooding the panel with requests. */
const MAX_PENDING = 4;
/** After this many dismissals, the share makes no more requests until the next start. */
const MAX_DISMISSED = 16;

/** One share's pending port requests, and those that the owner dismissed in this run. */
export class PortRequests {
  readonly #pending = new Set<number>();
  readonly #dismissed = new Set<number>();

  get pending(): number[] {
    return [...this.#pending];
  }

  /** Returns whether a new request was recorded. */
  add(port: number): boolean {
    if (this.#pending.has(port) || this.#pending.size >= MAX_PENDING) return false;
    if (this.#dismissed.has(port) || this.#dismissed.size >= MAX_DISMISSED) return false;
    this.#pending.add(port);
    return true;
  }

  /** Returns whether the request was pending. */
  dismiss(port: number): boolean {
    if (!this.#pending.delete(port)) return false;
    this.#dismissed.add(port);
    return true;
  }

  /** Forgets the requests for ports that are now allowed. */
  resolve(allowedPorts: number[]): void {
    for (const port of allowedPorts) {
      this.#pending.delete(port);
      this.#dismissed.delete(port);
    }
  }
}
