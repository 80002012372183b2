// The listing that a browser gets: one page of entries, with the links to filter, sort, page and download.
import { randomBytes } from 'node:crypto';
import { escapeHtml, sanitizeText } from '../../common/index.js';
import { securityHeaders } from '../../http/index.js';
import { folderHref, WELL_KNOWN } from '../paths.js';
import { type FolderRequest, hasListFlag, LIST_FIELD, queryOf, type ResolvedPath } from '../request.js';
import type { FolderEntry } from '../rooted-fs.js';
import { UPLOADER_MARKUP } from '../upload/page.js';
import { displayName } from '../worker/names.js';
import { PAGE_SIZE, type ScannedNames, type ScanQuery } from '../worker/scan.js';
import { ASSET_PREFIX } from './assets.js';
import { emptyMessage, entriesMarkup, escapeName, isTile } from './entry-markup.js';
import { MAX_PAGES, SORT_KEYS } from './query.js';

/** A folder with fewer entries gets no filter field. */
const FILTER_THRESHOLD = 20;
/** The query parameters that links to another view of the same folder preserve. */
const VIEW_PARAMETERS = ['q', 'sort', 'order', 'view'];

const SORT_NAMES = { name: 'Name', date: 'Date', size: 'Size' };

/** Everything that the markup depends on. */
interface ListingView {
  names: string[];
  parameters: URLSearchParams;
  query: ScanQuery;
  /** The listing was requested with `?list`, which its links preserve. */
  keepsListing: boolean;
  entries: FolderEntry[];
  siteFolders: Set<string>;
  page: number;
  pages: number;
  /** The number of entries on all pages. */
  count: number;
}

/** The escaped URL of the same folder with some parameters changed. Undefined removes one. */
function viewHref(
  { parameters, keepsListing }: ListingView,
  changes: Record<string, string | undefined>,
): string {
  const current = Object.fromEntries(VIEW_PARAMETERS.map((key) => [key, parameters.get(key) ?? undefined]));
  const pairs = Object.entries({ ...current, ...changes }).filter(([, value]) => value !== undefined);
  const search = new URLSearchParams(pairs as [string, string][]).toString();
  return escapeHtml(`?${keepsListing ? 'list&' : ''}${search}`);
}

function breadcrumbs(shareName: string, { names, keepsListing }: ListingView): string {
  if (names.length === 0) return '';
  const links = [shareName, ...names.slice(0, -1)].map((name, depth) => {
    const href = folderHref(names.slice(0, depth)) + (keepsListing ? '?list' : '');
    return `<a href="${escapeHtml(href)}">${escapeName(name)}</a>`;
  });
  const here = `<span aria-current="page">${escapeName(names.at(-1) ?? '')}</span>`;
  return `<nav class="crumbs" aria-label="Breadcrumbs">${links.join('')}${here}</nav>`;
}

function filterForm({ parameters, query, keepsListing, count }: ListingView): string {
  if (!query.filter && count < FILTER_THRESHOLD) return '';
  const fields = VIEW_PARAMETERS.filter((name) => name !== 'q' && parameters.has(name)).map((name) => ({
    name,
    value: parameters.get(name) ?? '',
  }));
  const hidden = [...fields, ...(keepsListing ? [LIST_FIELD] : [])].map(
    ({ name, value }) => `<input type="hidden" name="${name}" value="${escapeHtml(value)}">`,
  );
  const field = `<input type="search" name="q" value="${escapeHtml(query.filter)}" aria-label="Filter by name" placeholder="Filter by name">`;
  return `<form role="search">${field}${hidden.join('')}</form>`;
}

/** The link of the current sort key reverses the order. */
function sortLinks(view: ListingView): string {
  const { sort, isDescending } = view.query;
  const links = SORT_KEYS.map((key) => {
    if (key !== sort)
      return `<a href="${viewHref(view, { sort: key, order: undefined })}">${SORT_NAMES[key]}</a>`;
    const arrow = `<span role="img" aria-label="${isDescending ? 'descending">↓' : 'ascending">↑'}</span>`;
    const href = viewHref(view, { sort, order: isDescending ? 'asc' : 'desc' });
    return `<a href="${href}" aria-current="true">${SORT_NAMES[key]} ${arrow}</a>`;
  });
  return `<nav aria-label="Sort by">${links.join('')}</nav>`;
}

function toolbar(view: ListingView, isGrid: boolean): string {
  const { filter } = view.query;
  const otherView = { view: isGrid ? 'list' : 'grid', page: view.page > 1 ? String(view.page) : undefined };
  const toggle = `<a href="${viewHref(view, otherView)}">${isGrid ? 'List' : 'Grid'}</a>`;
  const zipHref = filter ? `?zip&${new URLSearchParams({ q: filter }).toString()}` : '?zip';
  const zip = `<a class="zip" href="${escapeHtml(zipHref)}" download rel="nofollow"><span>Download</span> zip</a>`;
  // The page's script shows this button.
  const select = '<button type="button" id="select" hidden>Select</button>';
  return `<div class="tools">${sortLinks(view)}<div>${view.entries.some(isTile) ? toggle : ''}${select}${zip}</div></div>`;
}

function pageLinks(view: ListingView): string {
  const { page, pages, count } = view;
  if (pages === 1) return '';
  const link = (number: number, rel: string, text: string): string =>
    number < 1 || number > pages
      ? '<span></span>'
      : `<a rel="${rel}" href="${viewHref(view, { page: String(number) })}">${text}</a>`;
  const links = `${link(page - 1, 'prev', 'Previous')}<span>Page ${page} of ${pages}</span>${link(page + 1, 'next', 'Next')}`;
  const beyond = count - pages * PAGE_SIZE;
  const note = `<p class="quiet">${beyond} more entries follow the last page. Filter by name or reverse the order to see them.</p>`;
  return `<nav class="pager" aria-label="Pages">${links}</nav>${beyond > 0 ? note : ''}`;
}

function contents(view: ListingView): string {
  const { names, entries, keepsListing, siteFolders } = view;
  if (view.count === 0) return `${filterForm(view)}<p class="quiet">${emptyMessage(view.query.filter)}</p>`;
  const tiles = entries.filter(isTile).length;
  const otherFiles = entries.filter(({ found }) => found.kind === 'file').length - tiles;
  const isGrid =
    tiles > 0 && (view.parameters.get('view') ?? (tiles > otherFiles ? 'grid' : 'list')) === 'grid';
  const markup = entriesMarkup(names, entries, { isGrid, keepsListing, siteFolders });
  return filterForm(view) + toolbar(view, isGrid) + markup + pageLinks(view);
}

async function readView(
  request: FolderRequest,
  { names, found }: ResolvedPath,
  query: ScanQuery,
): Promise<ListingView> {
  const { exchange, rootedFs } = request;
  const { page = 1 } = query;
  let scanned: ScannedNames = { names: [], count: 0 };
  for await (scanned of rootedFs.scan(found, { ...query, page })) break;
  const entries = await rootedFs.findAll(found, scanned.names);
  const pages = Math.min(Math.max(1, Math.ceil(scanned.count / PAGE_SIZE)), MAX_PAGES);
  const keepsListing = hasListFlag(request);
  return {
    names,
    parameters: queryOf(exchange),
    query,
    keepsListing,
    entries,
    siteFolders: keepsListing ? new Set() : await rootedFs.findSiteFolders(found, entries),
    page: Math.min(page, pages),
    pages,
    count: pages > 1 ? scanned.count : entries.length,
  };
}

/** Returns the number of entries on all pages. */
export async function sendListingPage(
  request: FolderRequest,
  folder: ResolvedPath,
  query: ScanQuery,
): Promise<number> {
  const { exchange, pages, share } = request;
  const view = await readView(request, folder, query);
  const mayUpload = request.mayUpload && folder.names[0] !== WELL_KNOWN;
  // Not 'self': the folder's own scripts have this origin too.
  const nonce = randomBytes(16).toString('base64');
  const bundles = ['folder'];
  if (mayUpload || view.entries.some(isTile)) bundles.push('viewer');
  if (mayUpload) bundles.push('upload');
  const head = bundles.map(
    (name) =>
      `<link rel="stylesheet" nonce="${nonce}" href="${ASSET_PREFIX}${name}.css"><script defer nonce="${nonce}" src="${ASSET_PREFIX}${name}.js"></script>`,
  );
  const policy = `script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}' ${pages.styleSource}`;
  pages.send(exchange, {
    title: sanitizeText(displayName(folder.names.at(-1) ?? share.name)),
    head: head.join(''),
    headers: securityHeaders(`${policy}; img-src 'self' data:; media-src 'self'; connect-src 'self'`),
    main: `${breadcrumbs(share.name, view)}${mayUpload ? UPLOADER_MARKUP : ''}<div id="entries">${contents(view)}</div>`,
  });
  return view.count;
}
