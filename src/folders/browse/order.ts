// Which entries of a folder are on a page, and in what order.
import type { Found } from '../worker/facts.js';
import type { Fence } from '../fence.js';
import { stretchOf } from './stretch.js';

const PAGE_SIZE = 500;

export const SORTS = ['name', 'date', 'size'] as const;

export interface Order {
  sort: (typeof SORTS)[number];
  isDescending: boolean;
  filter: string;
  page: number;
}

export type Entry = [name: string, found: Found];

export interface PageOfEntries {
  entries: Entry[];
  page: number;
  pages: number;
  /** On all pages. */
  count: number;
}

/** With "2" before "10". */
const { compare } = new Intl.Collator('en', { numeric: true });

export function orderIn(query: URLSearchParams): Order {
  const sort = SORTS.find((one) => one === query.get('sort')) ?? 'name';
  const direction = query.get('order') ?? (sort === 'name' ? 'asc' : 'desc');
  const page = Math.max(Math.trunc(Number(query.get('page'))) || 1, 1);
  return { sort, isDescending: direction === 'desc', filter: query.get('q')?.trim() ?? '', page };
}

/** Names that are alike in date or size go by name. */
async function comparer(fence: Fence, folder: Found, names: string[], order: Order): Promise<typeof compare> {
  const sign = order.isDescending ? -1 : 1;
  if (order.sort === 'name') return order.isDescending ? (a, b) => compare(b, a) : compare;
  const keys = new Map<string, number>();
  for await (const some of fence.findAll(folder, names))
    for (const [name, { kind, size, modifiedMs }] of some)
      keys.set(name, order.sort === 'date' ? modifiedMs : kind === 'file' ? size : 0);
  return (a, b) => sign * ((keys.get(a) ?? 0) - (keys.get(b) ?? 0)) || compare(a, b);
}

/** Folders come first. In the order of names only one page is looked at on disk, so a huge folder stays quick. */
export async function pageOf(fence: Fence, folder: Found, order: Order): Promise<PageOfEntries> {
  const { folders, others } = await fence.list(folder, order.filter);
  const count = folders.length + others.length;
  const pages = Math.max(1, Math.ceil(count / PAGE_SIZE));
  const page = Math.min(order.page, pages);
  const shown: string[] = [];
  let from = (page - 1) * PAGE_SIZE;
  for (const names of [folders, others]) {
    if (from < names.length && from + PAGE_SIZE > 0) {
      const inOrder = await comparer(fence, folder, names, order);
      shown.push(...stretchOf(names, inOrder, Math.max(from, 0), from + PAGE_SIZE));
    }
    from -= names.length;
  }
  const entries: Entry[] = [];
  for await (const some of fence.findAll(folder, shown)) entries.push(...some);
  return { entries, page, pages, count: pages > 1 ? count : entries.length };
}
