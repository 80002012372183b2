import { join } from 'node:path';
import { errorCode, ignore } from '../../common/index.js';
import { toHeaderList } from '../../http/index.js';
import type { ResolvedFile } from '../worker/stat.js';
import { nameToBytes } from '../worker/names.js';
import { type OpenFile, CHUNK_BYTES } from '../worker/open-file.js';
import type { FolderNames, RootedFs } from '../rooted-fs.js';
import { contentDisposition, streamBody } from '../send-file.js';
import type { ResolvedPath, FolderRequest } from '../request.js';
import { crc32, ZipWriter } from './writer.js';

/** The central directory stays in memory until the end. This allows about half a million files. */
const MAX_DIRECTORY_BYTES = 64 * 2 ** 20;
const OPENED_AHEAD = 8;
/** What a request for the same file would be refused for. */
const NOT_SERVED = ['EACCES', 'EPERM', 'ENOENT', 'ENOTDIR', 'ELOOP'];

interface ZipItem {
  /** Inside the zip. */
  name: string;
  found: ResolvedFile;
}

function skip(error: unknown): undefined {
  if (!NOT_SERVED.includes(errorCode(error) ?? '')) throw error;
}

/** Rewrites a name that Windows would unpack outside the destination folder. */
function safeEntryName(name: string): string {
  return /^\\|\\\.\.|^[a-z]:/i.test(name) ? name.replace(/[\\:]/g, '_') : name;
}

interface WalkState {
  /** The real paths of the folders on the way here. */
  above: string[];
  isBehindLink: boolean;
  /** The folders that links have led to so far. */
  linked: Set<string>;
}

/**
 * Yields every served file and every empty folder. A link to an ancestor is skipped. Behind one link, a second is
 * followed only to an unvisited folder, because a few folders that link to each other form countless paths.
 */
async function* walk(
  rootedFs: RootedFs,
  folder: ZipItem,
  contents: FolderNames,
  trail: WalkState,
): AsyncGenerator<ZipItem> {
  const { isBehindLink, linked } = trail;
  const above = [...trail.above, folder.found.path];
  let isEmpty = true;
  for await (const some of rootedFs.findAll(folder.found, [...contents.others, ...contents.folders])) {
    for (const [own, found] of some) {
      const name = folder.name + safeEntryName(own);
      if (found.kind === 'file') {
        yield { name, found };
      } else {
        const isLink = found.path !== join(folder.found.path, own);
        if (above.includes(found.path) || (isLink && isBehindLink && linked.has(found.path))) continue;
        if (isLink) linked.add(found.path);
        const inner = await rootedFs.list(found).catch(skip);
        const further = { above, isBehindLink: isBehindLink || isLink, linked };
        if (inner) yield* walk(rootedFs, { name: `${name}/`, found }, inner, further);
      }
      isEmpty = false;
    }
  }
  if (isEmpty && folder.name) yield folder;
}

/** Opens a few files ahead of the one that is being sent, which is what makes many small ones quick. */
async function* openAhead(
  rootedFs: RootedFs,
  items: AsyncIterable<ZipItem>,
): AsyncGenerator<[ZipItem, OpenFile | undefined]> {
  const ahead: Promise<[ZipItem, OpenFile | undefined]>[] = [];
  const open = async (item: ZipItem): Promise<[ZipItem, OpenFile | undefined]> => {
    const file = item.found.kind === 'file' ? await rootedFs.open(item.found).catch(skip) : undefined;
    file?.head().catch(ignore);
    return [item, file];
  };
  try {
    for await (const item of items) {
      const opening = open(item);
      opening.catch(ignore);
      if (ahead.push(opening) > OPENED_AHEAD) for (const first of ahead.splice(0, 1)) yield await first;
    }
    while (ahead.length > 0) for (const first of ahead.splice(0, 1)) yield await first;
  } finally {
    for (const rest of ahead) rest.then(([, file]) => file?.close(), ignore);
  }
}

async function* zipChunks(files: AsyncIterable<[ZipItem, OpenFile | undefined]>): AsyncGenerator<Buffer> {
  const writer = new ZipWriter();
  // Small entries go out together.
  const held: Buffer[] = [];
  let heldBytes = 0;
  const release = (): Buffer => {
    heldBytes = 0;
    return Buffer.concat(held.splice(0));
  };
  for await (const [{ name, found }, file] of files) {
    try {
      if (!file && found.kind === 'file') continue;
      if (writer.directoryBytes > MAX_DIRECTORY_BYTES) throw new Error('The folder holds too many files.');
      const { size, modifiedMs } = file?.stat ?? { ...found, size: 0 };
      const entry = { name: nameToBytes(name), size, modifiedMs };
      const head = (await file?.head()) ?? Buffer.alloc(0);
      if (!file || head.length === size) {
        held.push(...writer.addEntry(entry, head, size > 0 ? crc32(head) : 0));
        heldBytes += size + entry.name.length + 64;
        if (heldBytes >= CHUNK_BYTES / 2) yield release();
        continue;
      }
      held.push(writer.beginEntry(entry));
      yield release();
      let crc = 0;
      for await (const chunk of file.chunks()) {
        crc = crc32(chunk, crc);
        yield chunk;
      }
      held.push(writer.endEntry(entry, crc));
    } finally {
      file?.close();
    }
  }
  if (held.length > 0) yield release();
  yield* writer.end();
}

/** Streams a folder as a zip. If it cannot be finished, the response is aborted so that it never looks complete. */
export async function sendZip(
  { exchange, share, rootedFs }: FolderRequest,
  { names, found }: ResolvedPath,
): Promise<undefined> {
  const contents = await rootedFs.list(found);
  if (exchange.closed) return;
  const headers = {
    'content-type': 'application/zip',
    'content-disposition': contentDisposition('attachment', `${names.at(-1) ?? share.name}.zip`),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  };
  const trail = { above: [], isBehindLink: false, linked: new Set<string>() };
  exchange.writeHead(200, toHeaderList(headers));
  if (exchange.method === 'HEAD') exchange.end();
  else
    await streamBody(
      exchange,
      zipChunks(openAhead(rootedFs, walk(rootedFs, { name: '', found }, contents, trail))),
    );
}
