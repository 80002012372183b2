// Routes a GET or HEAD to a file, a listing or a zip. Sites follow the conventions of static hosts.
import { basename } from 'node:path';
import type { Refusal } from '../auth/internal.js';
import { isNavigation } from '../http/index.js';
import { sendListing, wantsOnlyListings } from './browse/index.js';
import { sendFile, sendStat } from './send-file.js';
import { selectRepresentation } from './representation.js';
import { mediaKindOf, typeByName } from './file-types.js';
import { decodeSegment, fileHref, folderHref, INDEX_FILES, parseRequestPath } from './paths.js';
import { NOT_FOUND } from './refusals.js';
import {
  copyToolOf,
  hasFlagWithValue,
  hasListFlag,
  queryOf,
  hasQueryFlag,
  type ResolvedPath,
  type FolderRequest,
} from './request.js';
import { sendZip } from './zip/index.js';

/** The deepest folder level at which a site's own `404.html` is looked for. */
const MISSING_PAGE_DEPTH = 4;

const ZIP_PARAMETERS = ['zip', 'q', 'name'];
const IMAGE_VARIANTS = ['thumbnail', 'preview'] as const;

type RouteResult = Promise<Refusal | undefined>;

async function serveFile(request: FolderRequest, { names, found }: ResolvedPath, status?: 404): RouteResult {
  const { exchange, rootedFs, images, isUpload } = request;
  const name = names.at(-1) ?? '';
  if (exchange.closed) return undefined;
  // rclone silently skips a file whose HEAD fails, and still exits with 0. A failed GET makes it report the file.
  if (exchange.method === 'HEAD' && copyToolOf(exchange) === 'rclone' && !status)
    return sendStat(exchange, found, typeByName(name));
  const file = await rootedFs.open(found);
  if (!file) return NOT_FOUND;
  try {
    const variant = IMAGE_VARIANTS.find(
      (flag) => hasQueryFlag(exchange, flag) || hasQueryFlag(exchange, `${flag}=`),
    );
    if (variant && mediaKindOf(name) === 'picture') {
      const result = await images.send(exchange, name, file, variant);
      if (result !== 'original') return result;
    }
    return await sendFile(request, file, {
      ...selectRepresentation(exchange, name, file, isUpload(found)),
      status,
    });
  } finally {
    file.close();
  }
}

/** The first candidate that exists and was not uploaded. An upload is never served for another URL than its own. */
async function firstOwnerPage(
  { rootedFs, isUpload }: FolderRequest,
  candidates: string[][],
): Promise<ResolvedPath | undefined> {
  for (const names of candidates) {
    const found = await rootedFs.find(names);
    if (found?.kind === 'file' && !isUpload(found)) return { names, found };
  }
  return undefined;
}

function findIndexPage(request: FolderRequest, names: string[]): Promise<ResolvedPath | undefined> {
  return firstOwnerPage(
    request,
    INDEX_FILES.map((name) => [...names, name]),
  );
}

/** Finds `about.html` for `/about`. */
async function findHtmlPage(request: FolderRequest, names: string[]): Promise<ResolvedPath | undefined> {
  const last = names.at(-1);
  return last === undefined ? undefined : firstOwnerPage(request, [[...names.slice(0, -1), `${last}.html`]]);
}

async function findSpaPage(request: FolderRequest): Promise<ResolvedPath | undefined> {
  return request.share.spa && isNavigation(request.exchange) ? findIndexPage(request, []) : undefined;
}

function redirect({ exchange }: FolderRequest, path: string): undefined {
  exchange.send(302, { location: path + exchange.url.slice(exchange.path.length) });
}

/** A hidden file gets the same response as a missing one. */
async function serveMissing(request: FolderRequest, names: string[] = []): RouteResult {
  const hasSlash = request.exchange.path.endsWith('/');
  const page = await findHtmlPage(request, names);
  if (page && hasSlash) return redirect(request, fileHref(names));
  const fallback = page ?? (await findSpaPage(request));
  if (fallback) return serveFile(request, fallback);
  const above = (hasSlash ? names : names.slice(0, -1)).slice(0, MISSING_PAGE_DEPTH);
  const candidates = [
    ...above.map((_, up) => [...above.slice(0, above.length - up), '404.html']),
    ['404.html'],
  ];
  const notFoundPage = await firstOwnerPage(request, candidates);
  return notFoundPage ? serveFile(request, notFoundPage, 404) : NOT_FOUND;
}

/** A folder's URL gives its own page if it has one: its index, `blog.html` for `blog`, or a single-page app's index. */
async function serveFolder(request: FolderRequest, folder: ResolvedPath): RouteResult {
  const { exchange } = request;
  const { names } = folder;
  if (hasQueryFlag(exchange, 'zip')) return sendZip(request, folder);
  const hasSlash = exchange.path.endsWith('/');
  if (!hasListFlag(request) && !wantsOnlyListings(exchange)) {
    const index = await findIndexPage(request, names);
    if (index) return hasSlash ? serveFile(request, index) : redirect(request, folderHref(names));
    const page = await findHtmlPage(request, names);
    const direct = (hasSlash ? undefined : page) ?? (await findSpaPage(request));
    if (direct) return serveFile(request, direct);
    // The page's relative links work only without the slash.
    if (page) return redirect(request, fileHref(names));
  }
  // Any other field shows that the query comes from a form.
  const isZipQuery = [...queryOf(exchange).keys()].every((key) => ZIP_PARAMETERS.includes(key));
  if (isZipQuery && hasFlagWithValue(exchange, 'zip')) return sendZip(request, folder);
  return hasSlash ? sendListing(request, folder) : redirect(request, folderHref(names));
}

/** A single-file share serves the file at `/` and under its own name. */
async function serveSingleFile(request: FolderRequest): RouteResult {
  const { exchange, share, rootedFs } = request;
  const name = basename(share.target);
  const requested = decodeSegment(exchange.path.slice(1));
  const isSharedFile = requested === '' || requested?.normalize() === name.normalize();
  return isSharedFile ? serveFile(request, { names: [name], found: rootedFs.root }) : NOT_FOUND;
}

/** Responds to a GET or HEAD, or returns a refusal. */
export async function handleRead(request: FolderRequest): RouteResult {
  const { exchange, rootedFs } = request;
  if (rootedFs.root.kind === 'file') return serveSingleFile(request);
  const names = parseRequestPath(exchange.path);
  const found = names && (await rootedFs.find(names));
  if (!found || (found.kind === 'file' && exchange.path.endsWith('/'))) return serveMissing(request, names);
  return found.kind === 'file'
    ? serveFile(request, { names, found })
    : serveFolder(request, { names, found });
}
