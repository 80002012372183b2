import type { Exchange, Pages } from '../http/index.js';
import type { Share } from '../store/index.js';
import type { Found } from './worker/facts.js';
import type { Fence } from './fence.js';

/** A GET or HEAD of a share whose target is there. */
export interface Visit {
  exchange: Exchange;
  pages: Pages;
  share: Share;
  fence: Fence;
  mayUpload: boolean;
  /** Whether a device sent this file, and it could run. */
  isUpload: (found: Found) => boolean;
}

/** Something that the fence has found. */
export interface Place {
  /** The way to it from the shared folder. */
  names: string[];
  found: Found;
}

export function queryOf({ url, path }: Exchange): URLSearchParams {
  return new URLSearchParams(url.slice(path.length));
}

/** Only a bare word is ours: `?zip=90210` is a site's own. */
export function asksFor(exchange: Exchange, word: string): boolean {
  return exchange.url.includes('?') && queryOf(exchange).get(word) === '';
}
