import type { Exchange, PageRenderer } from '../http/index.js';
import type { Share } from '../store/index.js';
import type { ResolvedFile } from './worker/stat.js';
import type { RootedFs } from './rooted-fs.js';

/** A GET or HEAD request to a share whose target is available. */
export interface FolderRequest {
  exchange: Exchange;
  pages: PageRenderer;
  share: Share;
  rootedFs: RootedFs;
  mayUpload: boolean;
  /** Whether this file is active content (a page, script or stylesheet) that a device uploaded. */
  isUpload: (found: ResolvedFile) => boolean;
}

/** A file or folder that may be served, with the path by which it was requested. */
export interface ResolvedPath {
  /** The path's segments, starting below the shared folder. */
  names: string[];
  found: ResolvedFile;
}

export function queryOf({ url, path }: Exchange): URLSearchParams {
  return new URLSearchParams(url.slice(path.length));
}

/** Whether the query has this parameter with no value. With one, such as `?zip=90210`, it belongs to the site. */
export function hasQueryFlag(exchange: Exchange, word: string): boolean {
  return exchange.url.includes('?') && queryOf(exchange).get(word) === '';
}
