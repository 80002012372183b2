// What an address in a shared folder leads to. Sites are served as static hosts serve them.
import { basename } from 'node:path';
import type { Refusal } from '../auth/inner.js';
import { isNavigation } from '../http/index.js';
import { sendListing } from './browse/listing.js';
import { sendThumbnail } from './browse/thumbnail.js';
import { sendFile } from './file.js';
import { formOf } from './forms.js';
import { mediumOf } from './kinds.js';
import { decodeName, fileLink, folderLink, namesIn } from './paths.js';
import { NOT_FOUND } from './refusals.js';
import { asksFor, type Place, type Visit } from './visit.js';
import { sendZip } from './zip/index.js';

const INDEXES = ['index.html', 'index.htm'];
/** How far down a site may have a `404.html` of its own. */
const MISSING_PAGE_DEPTH = 4;

type Answer = Promise<Refusal | undefined>;

async function send(visit: Visit, { names, found }: Place, status?: 404): Answer {
  const { exchange, fence, isUpload } = visit;
  const name = names.at(-1) ?? '';
  const file = await fence.open(found);
  if (!file) return NOT_FOUND;
  try {
    if (mediumOf(name) === 'picture' && asksFor(exchange, 'thumbnail')) {
      const answer = await sendThumbnail(exchange, name, file);
      if (answer !== 'the picture itself') return answer;
    }
    return await sendFile(exchange, file, { ...formOf(exchange, name, file, isUpload(found)), status });
  } finally {
    file.close();
  }
}

/** The first of these that is a page of the owner's. An upload never stands in for another address. */
async function pageAmong({ fence, isUpload }: Visit, ways: string[][]): Promise<Place | undefined> {
  for (const names of ways) {
    const found = await fence.find(names);
    if (found?.kind === 'file' && !isUpload(found)) return { names, found };
  }
  return undefined;
}

function indexOf(visit: Visit, names: string[]): Promise<Place | undefined> {
  return pageAmong(
    visit,
    INDEXES.map((name) => [...names, name]),
  );
}

/** `about.html`, for `/about`. */
async function pageFor(visit: Visit, names: string[]): Promise<Place | undefined> {
  const last = names.at(-1);
  return last === undefined ? undefined : pageAmong(visit, [[...names.slice(0, -1), `${last}.html`]]);
}

async function appPage(visit: Visit): Promise<Place | undefined> {
  return visit.share.spa && isNavigation(visit.exchange) ? indexOf(visit, []) : undefined;
}

function redirect({ exchange }: Visit, path: string): undefined {
  exchange.send(302, { location: path + exchange.url.slice(exchange.path.length) });
}

/** What is hidden gets the same answer as what is missing. */
async function sendMissing(visit: Visit, names: string[] = []): Answer {
  const hasSlash = visit.exchange.path.endsWith('/');
  const page = await pageFor(visit, names);
  if (page && hasSlash) return redirect(visit, fileLink(names));
  const standIn = page ?? (await appPage(visit));
  if (standIn) return send(visit, standIn);
  const above = (hasSlash ? names : names.slice(0, -1)).slice(0, MISSING_PAGE_DEPTH);
  const ways = [...above.map((_, up) => [...above.slice(0, above.length - up), '404.html']), ['404.html']];
  const own = await pageAmong(visit, ways);
  return own ? send(visit, own, 404) : NOT_FOUND;
}

async function sendFolder(visit: Visit, place: Place, onEmpty: (names: string[]) => void): Answer {
  const { exchange, mayUpload } = visit;
  if (asksFor(exchange, 'zip')) return sendZip(visit, place);
  const hasSlash = exchange.path.endsWith('/');
  const wantsListing = mayUpload && asksFor(exchange, 'upload');
  const index = wantsListing ? undefined : await indexOf(visit, place.names);
  if (index && hasSlash) return send(visit, index);
  if (!index && !wantsListing) {
    const page = (hasSlash ? undefined : await pageFor(visit, place.names)) ?? (await appPage(visit));
    if (page) return send(visit, page);
  }
  if (!hasSlash) return redirect(visit, folderLink(place.names));
  if ((await sendListing(visit, place)) === 'empty') onEmpty(place.names);
  return undefined;
}

/** A share of one file has it at the top, and under its name. */
async function sendOnlyFile(visit: Visit): Answer {
  const { exchange, share, fence } = visit;
  const name = basename(share.target);
  const asked = decodeName(exchange.path.slice(1));
  const isIt = asked === '' || asked?.normalize() === name.normalize();
  return isIt ? send(visit, { names: [name], found: fence.root }) : NOT_FOUND;
}

/** Answers a GET or HEAD, or returns why not. `onEmpty` hears of a folder that showed nothing. */
export async function read(visit: Visit, onEmpty: (names: string[]) => void): Answer {
  const { exchange, fence } = visit;
  if (fence.root.kind === 'file') return sendOnlyFile(visit);
  const names = namesIn(exchange.path);
  const found = names && (await fence.find(names));
  if (!found || (found.kind === 'file' && exchange.path.endsWith('/'))) return sendMissing(visit, names);
  return found.kind === 'file' ? send(visit, { names, found }) : sendFolder(visit, { names, found }, onEmpty);
}
