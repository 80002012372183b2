import { randomBytes } from 'node:crypto';
import { escapeHtml, sanitizeText } from '../../common/index.js';
import { securityHeaders } from '../../http/index.js';
import { displayName } from '../worker/names.js';
import { mediaKindOf } from '../file-types.js';
import { folderHref, WELL_KNOWN } from '../paths.js';
import { type ResolvedPath, queryOf, type FolderRequest } from '../request.js';
import { ASSET_PREFIX } from './assets.js';
import { entriesMarkup, isPicture, escapeName } from './entry-markup.js';
import { type ListingQuery, parseListingQuery, readPage, type ListingPage, SORT_KEYS } from './pagination.js';

const FILTER_THRESHOLD = 20;
/** The query parameters that links to another view of the same folder preserve. */
const VIEW_PARAMETERS = ['upload', 'q', 'sort', 'order', 'view'];

const SORT_NAMES = { name: 'Name', date: 'Date', size: 'Size' };

const UPLOADER = `<section id="upload" aria-label="Add files" hidden><div class="actions">
<label class="button">Add files<input type="file" multiple></label>
<label class="button secondary">Take a picture<input type="file" accept="image/*" capture="environment"></label>
</div><div class="summary"><p role="status"></p></div><ul class="list"></ul></section>`;

type LinkBuilder = (changes: Record<string, string | undefined>) => string;

function linkBuilder(query: URLSearchParams): LinkBuilder {
  const kept = Object.fromEntries(VIEW_PARAMETERS.map((key) => [key, query.get(key) ?? undefined]));
  return (changes) => {
    const pairs = Object.entries({ ...kept, ...changes }).filter(([, value]) => value !== undefined);
    return escapeHtml(`?${new URLSearchParams(pairs as [string, string][]).toString()}`);
  };
}

function breadcrumbs(shareName: string, names: string[]): string {
  const links = [shareName, ...names.slice(0, -1)].map(
    (name, depth) => `<a href="${escapeHtml(folderHref(names.slice(0, depth)))}">${escapeName(name)}</a>`,
  );
  const here = `<span aria-current="page">${escapeName(names.at(-1) ?? '')}</span>`;
  return names.length > 0
    ? `<nav class="crumbs" aria-label="Breadcrumbs">${links.join('')}${here}</nav>`
    : '';
}

function filterForm(query: URLSearchParams, filter: string): string {
  const kept = VIEW_PARAMETERS.filter((key) => key !== 'q' && query.has(key)).map(
    (key) => `<input type="hidden" name="${key}" value="${escapeHtml(query.get(key) ?? '')}">`,
  );
  const field = `<input type="search" name="q" value="${escapeHtml(filter)}" aria-label="Filter by name" placeholder="Filter by name">`;
  return `<form role="search">${field}${kept.join('')}</form>`;
}

/** The link of the current sort key reverses the order. */
function sortLinks({ sort, isDescending }: ListingQuery, link: LinkBuilder): string {
  const links = SORT_KEYS.map((one) => {
    if (one !== sort) return `<a href="${link({ sort: one, order: undefined })}">${SORT_NAMES[one]}</a>`;
    const arrow = `<span role="img" aria-label="${isDescending ? 'descending">↓' : 'ascending">↑'}</span>`;
    const href = link({ sort, order: isDescending ? 'asc' : 'desc' });
    return `<a href="${href}" aria-current="true">${SORT_NAMES[one]} ${arrow}</a>`;
  });
  return `<nav aria-label="Sort by">${links.join('')}</nav>`;
}

function pageLinks({ page, pages }: ListingPage, link: LinkBuilder): string {
  const to = (number: number, text: string): string =>
    number < 1 || number > pages
      ? '<span></span>'
      : `<a href="${link({ page: String(number) })}">${text}</a>`;
  const links = `${to(page - 1, 'Previous')}<span>Page ${page} of ${pages}</span>${to(page + 1, 'Next')}`;
  return pages > 1 ? `<nav class="pager" aria-label="Pages">${links}</nav>` : '';
}

function contents(names: string[], query: URLSearchParams, order: ListingQuery, listed: ListingPage): string {
  const { entries, count } = listed;
  const link = linkBuilder(query);
  const form = order.filter || count >= FILTER_THRESHOLD ? filterForm(query, order.filter) : '';
  if (count === 0) {
    const why = order.filter
      ? 'No name here has that in it.'
      : 'This folder is empty, or holds nothing that is shared.';
    return `${form}<p class="quiet">${why}</p>`;
  }
  const pictures = entries.filter(isPicture).length;
  const others =
    entries.filter(([name, { kind }]) => kind === 'file' && mediaKindOf(name) !== 'video').length - pictures;
  const isGrid = pictures > 0 && (query.get('view') ?? (pictures > others ? 'grid' : 'list')) === 'grid';
  const view = `<a href="${link({ view: isGrid ? 'list' : 'grid', page: query.get('page') ?? undefined })}">${isGrid ? 'List' : 'Grid'}</a>`;
  const zip = '<a href="?zip" download>Download zip</a>';
  const tools = `<div class="tools">${sortLinks(order, link)}<div>${pictures > 0 ? view : ''}${zip}</div></div>`;
  return form + tools + entriesMarkup(names, entries, isGrid) + pageLinks(listed, link);
}

/** Sends one page of a folder's listing, and returns whether the folder was empty. */
export async function sendListing(
  request: FolderRequest,
  { names, found }: ResolvedPath,
): Promise<'empty' | 'listed'> {
  const { exchange, pages, share, rootedFs } = request;
  const query = queryOf(exchange);
  const order = parseListingQuery(query);
  const listed = await readPage(rootedFs, found, order);
  const mayUpload = request.mayUpload && names[0] !== WELL_KNOWN;
  // Not 'self': the folder's own scripts have this origin too.
  const nonce = randomBytes(16).toString('base64');
  const head = ['folder', ...(mayUpload || listed.entries.some(isPicture) ? ['viewer'] : [])].map(
    (name) =>
      `<link rel="stylesheet" nonce="${nonce}" href="${ASSET_PREFIX}${name}.css"><script defer nonce="${nonce}" src="${ASSET_PREFIX}${name}.js"></script>`,
  );
  const own = `script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}' ${pages.styleSource}`;
  pages.send(exchange, {
    title: sanitizeText(displayName(names.at(-1) ?? share.name)),
    head: head.join(''),
    headers: securityHeaders(`${own}; img-src 'self' data:; media-src 'self'; connect-src 'self'`),
    main: `${breadcrumbs(share.name, names)}${mayUpload ? UPLOADER : ''}<div id="entries">${contents(names, query, order, listed)}</div>`,
  });
  return listed.count === 0 && !order.filter ? 'empty' : 'listed';
}
