// The query parameters of a listing.
import type { Refusal } from '../../auth/internal.js';
import { PAGE_SIZE, type ScanQuery } from '../worker/scan.js';

export const SORT_KEYS = ['name', 'date', 'size'] as const;

/** Selecting a page holds all names before it in memory. Later names are reached by filtering or reversing. */
export const MAX_PAGES = 1000;
/** A page beyond this many names counts against the `deepPage` budget. */
const DEEP_PAGE_NAMES = 50_000;
/** No name is longer than this. */
const MAX_FILTER_LENGTH = 255;

export const FILTER_TOO_LONG: Refusal = {
  status: 400,
  code: 'bad_request',
  message: `The filter is longer than ${MAX_FILTER_LENGTH} characters. Shorten it.`,
};

/** Unknown values fall back to the defaults. Undefined if the filter is too long. */
export function parseListingQuery(parameters: URLSearchParams): ScanQuery | undefined {
  const filter = parameters.get('q')?.trim() ?? '';
  if (filter.length > MAX_FILTER_LENGTH) return undefined;
  const sort = SORT_KEYS.find((key) => key === parameters.get('sort')) ?? 'name';
  const direction = parameters.get('order') ?? (sort === 'name' ? 'asc' : 'desc');
  const page = Math.min(Math.max(Math.trunc(Number(parameters.get('page'))) || 1, 1), MAX_PAGES);
  return {
    sort,
    isDescending: direction === 'desc',
    filter,
    page: parameters.has('page') ? page : undefined,
  };
}

export function isDeepPage({ page = 1 }: ScanQuery): boolean {
  return page * PAGE_SIZE > DEEP_PAGE_NAMES;
}
