// Routes a GET or HEAD to a file, a listing or a zip. Sites follow the conventions of static hosts.
import { basename } from 'node:path';
import type { Refusal } from '../auth/internal.js';
import { isNavigation } from '../http/index.js';
import { sendListing } from './browse/listing.js';
import { sendThumbnail } from './images/thumbnail.js';
import { sendFile } from './send-file.js';
import { selectRepresentation } from './representation.js';
import { mediaKindOf } from './file-types.js';
import { decodeSegment, fileHref, folderHref, parseRequestPath } from './paths.js';
import { NOT_FOUND } from './refusals.js';
import { hasQueryFlag, type ResolvedPath, type FolderRequest } from './request.js';
import { sendZip } from './zip/index.js';

const INDEX_FILES = ['index.html', 'index.htm'];
/** The deepest folder level at which a site's own `404.html` is looked for. */
const MISSING_PAGE_DEPTH = 4;

type RouteResult = Promise<Refusal | undefined>;

async function serveFile(request: FolderRequest, { names, found }: ResolvedPath, status?: 404): RouteResult {
  const { exchange, rootedFs, isUpload } = request;
  const name = names.at(-1) ?? '';
  const file = await rootedFs.open(found);
  if (!file) return NOT_FOUND;
  try {
    if (mediaKindOf(name) === 'picture' && hasQueryFlag(exchange, 'thumbnail')) {
      const answer = await sendThumbnail(exchange, name, file);
      if (answer !== 'the picture itself') return answer;
    }
    return await sendFile(exchange, file, {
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
  const own = await firstOwnerPage(request, candidates);
  return own ? serveFile(request, own, 404) : NOT_FOUND;
}

async function serveFolder(
  request: FolderRequest,
  place: ResolvedPath,
  onEmpty: (names: string[]) => void,
): RouteResult {
  const { exchange, mayUpload } = request;
  if (hasQueryFlag(exchange, 'zip')) return sendZip(request, place);
  const hasSlash = exchange.path.endsWith('/');
  const wantsListing = mayUpload && hasQueryFlag(exchange, 'upload');
  const index = wantsListing ? undefined : await findIndexPage(request, place.names);
  if (index && hasSlash) return serveFile(request, index);
  if (!index && !wantsListing) {
    const page =
      (hasSlash ? undefined : await findHtmlPage(request, place.names)) ?? (await findSpaPage(request));
    if (page) return serveFile(request, page);
  }
  if (!hasSlash) return redirect(request, folderHref(place.names));
  if ((await sendListing(request, place)) === 'empty') onEmpty(place.names);
  return undefined;
}

/** A single-file share serves the file at `/` and under its own name. */
async function serveSingleFile(request: FolderRequest): RouteResult {
  const { exchange, share, rootedFs } = request;
  const name = basename(share.target);
  const asked = decodeSegment(exchange.path.slice(1));
  const isIt = asked === '' || asked?.normalize() === name.normalize();
  return isIt ? serveFile(request, { names: [name], found: rootedFs.root }) : NOT_FOUND;
}

/** Responds to a GET or HEAD, or returns a refusal. `onEmpty` is called for a folder whose listing was empty. */
export async function handleRead(request: FolderRequest, onEmpty: (names: string[]) => void): RouteResult {
  const { exchange, rootedFs } = request;
  if (rootedFs.root.kind === 'file') return serveSingleFile(request);
  const names = parseRequestPath(exchange.path);
  const found = names && (await rootedFs.find(names));
  if (!found || (found.kind === 'file' && exchange.path.endsWith('/'))) return serveMissing(request, names);
  return found.kind === 'file'
    ? serveFile(request, { names, found })
    : serveFolder(request, { names, found }, onEmpty);
}
