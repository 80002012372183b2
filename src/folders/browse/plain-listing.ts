// The listing that programs get: every entry, streamed, and no link to anything but an entry. A recursive download
// would follow links to other pages, orders and zips, and fetch the same files many times.
import { toHeaderList } from '../../http/index.js';
import { fileHref } from '../paths.js';
import { copyToolOf, type FolderRequest, hasListFlag, type ResolvedPath } from '../request.js';
import type { FolderEntry } from '../rooted-fs.js';
import { streamBody } from '../send-file.js';
import { displayName } from '../worker/names.js';
import type { ScanQuery } from '../worker/scan.js';
import { emptyMessage, entryLink, escapeName } from './entry-markup.js';

/** The range of a JavaScript date. */
const MAX_TIME_MS = 8.64e15;

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
};

interface ListingFormat {
  type: string;
  start: string;
  /** `count` is the number of entries that have been sent before these. */
  items: (entries: FolderEntry[], count: number) => string | Promise<string>;
  end: (count: number) => string;
}

function jsonFormat({ names }: ResolvedPath): ListingFormat {
  const toJson = ({ name, found }: FolderEntry): string => {
    const text = displayName(name);
    // A name that is not UTF-8 cannot be turned back into a URL.
    const href = text === name ? undefined : fileHref([...names, name]);
    if (found.kind === 'unreadable')
      return JSON.stringify({ name: text, kind: found.kind, size: null, modified: null, href });
    const size = found.kind === 'file' ? found.size : 0;
    const modified = new Date(Math.min(Math.max(found.modifiedMs, -MAX_TIME_MS), MAX_TIME_MS));
    return JSON.stringify({ name: text, kind: found.kind, size, modified, href });
  };
  return {
    type: 'application/json',
    start: '[',
    items: (entries, count) => (count > 0 ? ',' : '') + entries.map(toJson).join(','),
    end: () => ']\n',
  };
}

/**
 * rclone asks for the folder `a:b` as `/./a:b/`, and ignores every link whose path does not start in the same way.
 * It removes `.` from a link before comparing, but not `%2e`.
 */
function baseForRclone(path: string, names: string[]): string {
  const remaining = [...names];
  const segments = path.split('/').slice(1, -1);
  return segments.map((segment) => (segment === '.' ? '/%2e' : fileHref(remaining.splice(0, 1)))).join('');
}

function htmlFormat(request: FolderRequest, { names, found }: ResolvedPath, filter: string): ListingFormat {
  const tool = copyToolOf(request.exchange);
  const base = tool === 'rclone' ? baseForRclone(request.exchange.path, names) : fileHref(names);
  // Without `?list`, a link to a folder with a page of its own would hide that folder's other files.
  const marksSiteFolders = tool === 'wget' || (tool !== 'rclone' && hasListFlag(request));
  return {
    type: 'text/html; charset=utf-8',
    start: `<!doctype html>\n<meta charset="utf-8">\n<title>${escapeName(names.at(-1) ?? request.share.name)}</title>\n<ul>\n`,
    async items(entries) {
      const sites = marksSiteFolders ? await request.rootedFs.findSiteFolders(found, entries) : undefined;
      const item = (entry: FolderEntry): string =>
        entryLink(base, entry, sites?.has(entry.name) ? '?list' : '');
      return entries.map((entry) => `<li>${item(entry)}</li>\n`).join('');
    },
    end: (count) => `</ul>\n${count === 0 ? `<p>${emptyMessage(filter)}</p>\n` : ''}`,
  };
}

/** Returns the number of entries. If the folder cannot be read to its end, this throws and the response is aborted. */
export async function sendPlainListing(
  request: FolderRequest,
  folder: ResolvedPath,
  query: ScanQuery,
  formatName: 'html' | 'json',
): Promise<number> {
  const { exchange, rootedFs } = request;
  const format = formatName === 'json' ? jsonFormat(folder) : htmlFormat(request, folder, query.filter);
  let count = 0;
  // The head waits for the first entries, so that a folder that cannot be read gets an error status.
  const headIfFirst = (): string => {
    if (count > 0) return '';
    rootedFs.throwIfClientGone();
    exchange.writeHead(200, toHeaderList({ ...HEADERS, 'content-type': format.type }));
    return format.start;
  };
  async function* chunks(): AsyncGenerator<Buffer> {
    for await (const entries of rootedFs.entries(folder.found, query)) {
      if (entries.length === 0) continue;
      const items = await format.items(entries, count);
      const head = headIfFirst();
      count += entries.length;
      if (exchange.method === 'HEAD') return;
      yield Buffer.from(head + items);
    }
    const head = headIfFirst();
    if (exchange.method !== 'HEAD') yield Buffer.from(head + format.end(count));
  }
  await streamBody(exchange, chunks());
  return count;
}
