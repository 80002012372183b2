import { sanitizeText } from '../common/index.js';
import type { RequestFailure } from '../store/index.js';

export interface FailureView extends RequestFailure {
  at: string;
  count: number;
}

const KEPT_FOR_A_SHARE = 5;
const MAX_PATH_LENGTH = 120;

/** Each share's last few failed requests, newest first. They are never stored. */
export class Failures {
  readonly #byShare = new Map<string, FailureView[]>();

  constructor(private readonly now: () => number) {}

  /** By the share's id. */
  list(): Record<string, FailureView[]> {
    return Object.fromEntries(this.#byShare);
  }

  add(shareId: string, { method, path: whole, reason }: RequestFailure): void {
    const path = sanitizeText(whole.replace(/[?#;].*/s, '').slice(0, MAX_PATH_LENGTH));
    const kept = this.#byShare.get(shareId) ?? [];
    const repeat = kept.find(
      (other) => other.method === method && other.path === path && other.reason === reason,
    );
    const entry = {
      method,
      path,
      reason,
      at: new Date(this.now()).toISOString(),
      count: (repeat?.count ?? 0) + 1,
    };
    this.#byShare.set(
      shareId,
      [entry, ...kept.filter((other) => other !== repeat)].slice(0, KEPT_FOR_A_SHARE),
    );
  }

  keepFor(shares: { id: string }[]): void {
    for (const shareId of this.#byShare.keys())
      if (!shares.some(({ id }) => id === shareId)) this.#byShare.delete(shareId);
  }
}
