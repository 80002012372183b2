import { sanitizeText } from '../common/index.js';
import type { RequestFailure } from '../store/index.js';

export interface FailureView extends RequestFailure {
  at: string;
  count: number;
}

const MAX_ENTRIES = 5;
const MAX_PATH_LENGTH = 120;

/** One share's most recent failed requests, newest first. They are kept in memory only. */
export class RecentFailures {
  entries: FailureView[] = [];

  add({ method, path: fullPath, reason }: RequestFailure, now: number): void {
    const path = sanitizeText(fullPath.replace(/[?#;].*/s, '').slice(0, MAX_PATH_LENGTH));
    const repeat = this.entries.find(
      (other) => other.method === method && other.path === path && other.reason === reason,
    );
    const entry = { method, path, reason, at: new Date(now).toISOString(), count: (repeat?.count ?? 0) + 1 };
    this.entries = [entry, ...this.entries.filter((other) => other !== repeat)].slice(0, MAX_ENTRIES);
  }
}
