// A GET or HEAD request to a folder share, and what its query and headers ask for.
import type { Exchange, PageRenderer } from '../http/index.js';
import type { Share } from '../store/index.js';
import type { Reservations } from './budgets.js';
import type { ImageService } from './images/index.js';
import type { RootedFs } from './rooted-fs.js';
import type { ResolvedFile } from './worker/stat.js';

/** A GET or HEAD request to a share whose target is available. */
export interface FolderRequest {
  exchange: Exchange;
  pages: PageRenderer;
  share: Share;
  rootedFs: RootedFs;
  reservations: Reservations;
  images: ImageService;
  mayUpload: boolean;
  /** Whether this file is active content (a page, script or stylesheet) that a device uploaded. */
  isUpload: (found: ResolvedFile) => boolean;
  /** Adds a line to the share's log, which the owner sees in the panel. */
  reportFailure: (reason: string) => void;
  /** Shows the owner a notice, unless one was shown a moment ago. */
  notifyIncompleteZip: (summary: string) => void;
  /** Has the share's health check explain to the owner why this folder's listing was empty. */
  reportEmptyFolder: (names: string[]) => void;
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

/** The query's `name=value` pairs, not decoded. */
export function rawQueryOf({ url, path }: Exchange): string[] {
  return url.slice(path.length + 1).split('&');
}

/**
 * Whether the query has this word without an equals sign. A form always sends one, even for an empty field, so
 * `?city=Bonn&zip=` belongs to the site in the folder.
 */
export function hasQueryFlag(exchange: Exchange, word: string): boolean {
  return rawQueryOf(exchange).includes(word);
}

/** Many HTTP libraries cannot send a word without a value. This form counts only where no site's page would answer. */
export function hasFlagWithValue(exchange: Exchange, word: string): boolean {
  return rawQueryOf(exchange).some((pair) => [`${word}=`, `${word}=1`, `${word}=true`].includes(pair));
}

/** The listing's filter form cannot send the flag `list`, so it sends this field instead. */
export const LIST_FIELD = { name: 'porchlight', value: 'list' };

/** Whether the URL asks for the listing even if the folder has a page of its own. */
export function hasListFlag({ exchange, mayUpload }: FolderRequest): boolean {
  return (
    hasQueryFlag(exchange, 'list') ||
    hasQueryFlag(exchange, `${LIST_FIELD.name}=${LIST_FIELD.value}`) ||
    (mayUpload && hasQueryFlag(exchange, 'upload'))
  );
}

/** The two programs that copy a folder by following its links. Each needs small allowances to get every file. */
export function copyToolOf({ headers }: Exchange): 'rclone' | 'wget' | undefined {
  const agent = headers['user-agent']?.toLowerCase() ?? '';
  return (['rclone', 'wget'] as const).find((tool) => agent.startsWith(tool));
}
