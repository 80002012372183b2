// Streams a folder, or some of its entries, as a zip. A zip that lacks something says so inside, and one that cannot
// be finished is aborted, so neither is taken for complete.
import type { Refusal } from '../../auth/internal.js';
import { errorCode, ignore, PorchlightError } from '../../common/index.js';
import { type Exchange, OVER_BUDGET, toHeaderList } from '../../http/index.js';
import type { Reservations } from '../budgets.js';
import { FILTER_TOO_LONG, parseListingQuery } from '../browse/query.js';
import { decodeSegment } from '../paths.js';
import { ZIP_TOO_LARGE } from '../refusals.js';
import { type FolderRequest, queryOf, rawQueryOf, type ResolvedPath } from '../request.js';
import type { RootedFs } from '../rooted-fs.js';
import { contentDisposition, streamBody } from '../send-file.js';
import { nameToBytes } from '../worker/names.js';
import { CHUNK_BYTES, type OpenFile } from '../worker/open-file.js';
import { affectsOneEntry, MissingFiles } from './missing-files.js';
import { FolderWalk, type ZipItem } from './walk.js';
import { crc32, type ZipEntry, ZipWriter } from './writer.js';

const OPENED_AHEAD = 8;
const MAX_SELECTED_NAMES = 1000;
/** The `zipBytes` budget is taken in steps of this size. The first step is free. */
const BUDGET_STEP_BYTES = 2 ** 20;

/** The central directory, which stays in memory until the end, has this much for each entry beside its name. */
const DIRECTORY_RECORD_BYTES = 55;

const BAD_SELECTION: Refusal = {
  status: 400,
  code: 'bad_request',
  message: `Give up to ${MAX_SELECTED_NAMES} percent-encoded names, as in ?zip&name=a.txt&name=b.txt.`,
};

/** A folder, a file that is open and whose first chunk has been read, or the error that prevented that. */
interface OpenedItem extends ZipItem {
  file?: OpenFile;
  errorCode?: string;
}

async function openItem(rootedFs: RootedFs, item: ZipItem): Promise<OpenedItem> {
  if (item.found.kind !== 'file') return item;
  let file: OpenFile | undefined;
  try {
    file = await rootedFs.open(item.found);
    await file?.head();
    return file ? { ...item, file } : { ...item, errorCode: 'ENOENT' };
  } catch (error) {
    file?.close();
    const code = errorCode(error);
    if (!affectsOneEntry(code)) throw error;
    return { ...item, errorCode: code };
  }
}

/** Opens a few files ahead of the one that is being sent, which makes many small files fast. */
async function* openAhead(rootedFs: RootedFs, items: AsyncIterable<ZipItem>): AsyncGenerator<OpenedItem> {
  const ahead: Promise<OpenedItem>[] = [];
  try {
    for await (const item of items) {
      const opening = openItem(rootedFs, item);
      // A failure is thrown when the item's turn comes.
      opening.catch(ignore);
      if (ahead.push(opening) > OPENED_AHEAD) for (const first of ahead.splice(0, 1)) yield await first;
    }
    while (ahead.length > 0) for (const first of ahead.splice(0, 1)) yield await first;
  } finally {
    for (const unsent of ahead) unsent.then(({ file }) => file?.close(), ignore);
  }
}

async function* entryChunks(writer: ZipWriter, { name, found, file }: OpenedItem): AsyncGenerator<Buffer> {
  const { size, modifiedMs, isExecutable } = file?.stat ?? { ...found, size: 0 };
  const entry: ZipEntry = { name: nameToBytes(name), size, modifiedMs, isExecutable };
  const head = (await file?.head()) ?? Buffer.alloc(0);
  if (!file || head.length === size) return yield* writer.addEntry(entry, head);
  yield writer.beginEntry(entry);
  let crc = 0;
  for await (const chunk of file.chunks()) {
    crc = crc32(chunk, crc);
    yield chunk;
  }
  yield writer.endEntry(entry, crc);
}

/** Joins small chunks, because each write becomes a TLS record and a system call. */
async function* coalesce(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const small: Buffer[] = [];
  let smallBytes = 0;
  for await (const chunk of chunks) {
    const isLarge = chunk.length >= CHUNK_BYTES / 2;
    if (!isLarge) {
      small.push(chunk);
      smallBytes += chunk.length;
    }
    if (smallBytes >= (isLarge ? 1 : CHUNK_BYTES / 2)) {
      yield Buffer.concat(small.splice(0));
      smallBytes = 0;
    }
    if (isLarge) yield chunk;
  }
  yield Buffer.concat(small);
}

/** Returns a function that counts the bytes a zip holds, and throws when they exceed the device's budget. */
function memoryReserver(reservations: Reservations): (bytes: number) => void {
  let available = BUDGET_STEP_BYTES;
  return (bytes) => {
    for (available -= bytes; available < 0; available += BUDGET_STEP_BYTES)
      if (!reservations.take('zipBytes', BUDGET_STEP_BYTES))
        throw new PorchlightError(ZIP_TOO_LARGE.code, ZIP_TOO_LARGE.message);
  };
}

async function* zipChunks(
  request: FolderRequest,
  folder: ResolvedPath,
  selection: { names: string[]; filter: string },
): AsyncGenerator<Buffer> {
  const { rootedFs, reservations } = request;
  const writer = new ZipWriter();
  const missing = new MissingFiles();
  const reserve = memoryReserver(reservations);
  const walk = new FolderWalk(rootedFs, missing, reserve);
  const items =
    selection.names.length > 0
      ? walk.selected(folder.names, folder.found, selection.names)
      : walk.all(folder.found, selection.filter);
  for await (const item of openAhead(rootedFs, items)) {
    try {
      reserve(Buffer.byteLength(item.name) + DIRECTORY_RECORD_BYTES);
      missing.avoidName(item.name);
      if (item.errorCode) missing.add(item.name, item.errorCode);
      else yield* entryChunks(writer, item);
    } finally {
      item.file?.close();
    }
  }
  if (!missing.isEmpty) {
    const { summary } = missing;
    if (summary) {
      request.reportFailure(summary);
      request.notifyIncompleteZip(summary);
    }
    const report = Buffer.from(missing.report);
    const name = Buffer.from(missing.reportName);
    yield* writer.addEntry(
      { name, size: report.length, modifiedMs: Date.now(), isExecutable: false },
      report,
    );
  }
  yield* writer.end();
}

/** The values of the `name` parameters, which may be any bytes. Undefined if they are malformed or too many. */
function selectedNames(exchange: Exchange): string[] | undefined {
  const names = rawQueryOf(exchange)
    .filter((pair) => pair.startsWith('name='))
    .map((pair) => decodeSegment(pair.slice('name='.length).replaceAll('+', ' ')) ?? '');
  return names.length > MAX_SELECTED_NAMES || names.includes('') ? undefined : [...new Set(names)];
}

export async function sendZip(request: FolderRequest, folder: ResolvedPath): Promise<Refusal | undefined> {
  const { exchange, share, rootedFs, reservations } = request;
  const names = selectedNames(exchange);
  if (!names) return BAD_SELECTION;
  const query = parseListingQuery(queryOf(exchange));
  if (!query) return FILTER_TOO_LONG;
  if (!reservations.take('zip')) return OVER_BUDGET;
  const chunks = coalesce(zipChunks(request, folder, { names, filter: query.filter }));
  try {
    // The head waits for the first chunk, so that a folder that cannot be read gets an error status.
    const first = await chunks.next();
    rootedFs.throwIfClientGone();
    const headers = {
      'content-type': 'application/zip',
      'content-disposition': contentDisposition('attachment', `${folder.names.at(-1) ?? share.name}.zip`),
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    };
    exchange.writeHead(200, toHeaderList(headers));
    if (exchange.method === 'HEAD') {
      exchange.end();
    } else {
      if (!first.done) exchange.out.write(first.value);
      await streamBody(exchange, chunks);
    }
  } finally {
    await chunks.return(undefined);
  }
  return undefined;
}
