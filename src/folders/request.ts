import type { Exchange, PageRenderer } from '../http/index.js';
import type { Share } from '../store/index.js';
import type { ResolvedFile } from './worker/stat.js';
import type { RootedFs } from './rooted-fs.js';

/** A GET or HEAD of a share whose target is there. */
export interface FolderRequest {
  exchange: Exchange;
  pages: PageRenderer;
  share: Share;
  rootedFs: RootedFs;
  mayUpload: boolean;
  /** Whether a device sent this file, and it could run. */
  isUpload: (found: ResolvedFile) => boolean;
}

/** Something that the fence has found. */
export interface ResolvedPath {
  /** The way to it from the shared folder. */
  names: string[];
  found: ResolvedFile;
}

export function queryOf({ url, path }: Exchange): URLSearchParams {
  return new URLSearchParams(url.slice(path.length));
}

/** Only a bare word is ours: `?zip=90210` is a site's own. */
export function hasQueryFlag(exchange: Exchange, word: string): boolean {
  return exchange.url.includes('?') && queryOf(exchange).get(word) === '';
}
