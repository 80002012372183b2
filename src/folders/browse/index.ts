// A folder's listing: one page at a time for a browser, and all entries for a program.
import type { Refusal } from '../../auth/internal.js';
import { type Exchange, isNavigation, OVER_BUDGET } from '../../http/index.js';
import { copyToolOf, type FolderRequest, queryOf, type ResolvedPath } from '../request.js';
import { sendListingPage } from './listing-page.js';
import { sendPlainListing } from './plain-listing.js';
import { FILTER_TOO_LONG, isDeepPage, parseListingQuery } from './query.js';

export { sendAsset } from './assets.js';

function acceptsJson(exchange: Exchange): boolean {
  return !isNavigation(exchange) && /application\/json/i.test(exchange.headers.accept ?? '');
}

/** Whether the client has no use for a folder's own page. rclone would take the page's links for the files. */
export function wantsOnlyListings(exchange: Exchange): boolean {
  return copyToolOf(exchange) === 'rclone' || exchange.headers.accept === 'application/json';
}

export async function sendListing(
  request: FolderRequest,
  folder: ResolvedPath,
): Promise<Refusal | undefined> {
  const { exchange, reservations } = request;
  const query = parseListingQuery(queryOf(exchange));
  if (!query) return FILTER_TOO_LONG;
  if (!reservations.take('listing') || (isDeepPage(query) && !reservations.take('deepPage')))
    return OVER_BUDGET;
  // Wget 2 sends a browser's Accept header.
  const isBrowser = isNavigation(exchange) && !copyToolOf(exchange);
  let count: number;
  if (acceptsJson(exchange)) count = await sendPlainListing(request, folder, query, 'json');
  else if (isBrowser || query.page !== undefined) count = await sendListingPage(request, folder, query);
  else count = await sendPlainListing(request, folder, query, 'html');
  if (count === 0 && !query.filter) request.reportEmptyFolder(folder.names);
  return undefined;
}
