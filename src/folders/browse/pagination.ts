// Which entries of a folder are on a page, and in what order.
import type { ResolvedFile } from '../worker/stat.js';
import type { RootedFs } from '../rooted-fs.js';
import { sortedSlice } from './sorted-slice.js';

const PAGE_SIZE = 500;

export const SORT_KEYS = ['name', 'date', 'size'] as const;

export interface ListingQuery {
  sort: (typeof SORT_KEYS)[number];
  isDescending: boolean;
  filter: string;
  page: number;
}

export type FolderEntry = [name: string, found: ResolvedFile];

export interface ListingPage {
  entries: FolderEntry[];
  page: number;
  pages: number;
  /** The number of entries on all pages. */
  count: number;
}

/** Numeric collation sorts "2" before "10". */
const { compare } = new Intl.Collator('en', { numeric: true });

export function parseListingQuery(query: URLSearchParams): ListingQuery {
  const sort = SORT_KEYS.find((one) => one === query.get('sort')) ?? 'name';
  const direction = query.get('order') ?? (sort === 'name' ? 'asc' : 'desc');
  const page = Math.max(Math.trunc(Number(query.get('page'))) || 1, 1);
  return { sort, isDescending: direction === 'desc', filter: query.get('q')?.trim() ?? '', page };
}

/** Entries with the same date or size are sorted by name. */
async function comparatorFor(
  rootedFs: RootedFs,
  folder: ResolvedFile,
  names: string[],
  order: ListingQuery,
): Promise<typeof compare> {
  const sign = order.isDescending ? -1 : 1;
  if (order.sort === 'name') return order.isDescending ? (a, b) => compare(b, a) : compare;
  const keys = new Map<string, number>();
  for await (const some of rootedFs.findAll(folder, names))
    for (const [name, { kind, size, modifiedMs }] of some)
      keys.set(name, order.sort === 'date' ? modifiedMs : kind === 'file' ? size : 0);
  return (a, b) => sign * ((keys.get(a) ?? 0) - (keys.get(b) ?? 0)) || compare(a, b);
}

/**
 * Folders come first. When sorting by name only the entries on the page are stat'ed, so a huge folder stays fast.
 */
export async function readPage(
  rootedFs: RootedFs,
  folder: ResolvedFile,
  order: ListingQuery,
): Promise<ListingPage> {
  const { folders, others } = await rootedFs.list(folder, order.filter);
  const count = folders.length + others.length;
  const pages = Math.max(1, Math.ceil(count / PAGE_SIZE));
  const page = Math.min(order.page, pages);
  const shown: string[] = [];
  let from = (page - 1) * PAGE_SIZE;
  for (const names of [folders, others]) {
    if (from < names.length && from + PAGE_SIZE > 0) {
      const inOrder = await comparatorFor(rootedFs, folder, names, order);
      shown.push(...sortedSlice(names, inOrder, Math.max(from, 0), from + PAGE_SIZE));
    }
    from -= names.length;
  }
  const entries: FolderEntry[] = [];
  for await (const some of rootedFs.findAll(folder, shown)) entries.push(...some);
  return { entries, page, pages, count: pages > 1 ? count : entries.length };
}
