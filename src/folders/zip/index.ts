import { join } from 'node:path';
import { errorCode, ignore } from '../../common/index.js';
import { headerList } from '../../http/index.js';
import type { Found } from '../worker/facts.js';
import { bytesOf } from '../worker/names.js';
import { type OpenFile, READ_BYTES } from '../worker/open-file.js';
import type { Contents, Fence } from '../fence.js';
import { disposition, stream } from '../file.js';
import type { Place, Visit } from '../visit.js';
import { crc32 } from './crc.js';
import { ZipWriter } from './writer.js';

/** The directory is held until the end. This is about half a million files. */
const MOST_DIRECTORY_BYTES = 64 * 2 ** 20;
const OPENED_AHEAD = 8;
/** What a request for the same file would be refused for. */
const NOT_SERVED = ['EACCES', 'EPERM', 'ENOENT', 'ENOTDIR', 'ELOOP'];

interface Item {
  /** Inside the zip. */
  name: string;
  found: Found;
}

function skip(error: unknown): undefined {
  if (!NOT_SERVED.includes(errorCode(error) ?? '')) throw error;
}

/** A name that Windows would unpack as a way out of the folder is made an ordinary one. */
function harmless(name: string): string {
  return /^\\|\\\.\.|^[a-z]:/i.test(name) ? name.replace(/[\\:]/g, '_') : name;
}

interface Trail {
  /** The real paths of the folders on the way here. */
  above: string[];
  isBehindLink: boolean;
  /** The folders that links have led to so far. */
  linked: Set<string>;
}

/**
 * Every file that is served, and every folder with none. A link back to a folder on the way is left out. Behind
 * one link, a second is followed only to somewhere new: a few folders that link to each other have countless ways.
 */
async function* walk(fence: Fence, folder: Item, contents: Contents, trail: Trail): AsyncGenerator<Item> {
  const { isBehindLink, linked } = trail;
  const above = [...trail.above, folder.found.path];
  let isEmpty = true;
  for await (const some of fence.findAll(folder.found, [...contents.others, ...contents.folders])) {
    for (const [own, found] of some) {
      const name = folder.name + harmless(own);
      if (found.kind === 'file') {
        yield { name, found };
      } else {
        const isLink = found.path !== join(folder.found.path, own);
        if (above.includes(found.path) || (isLink && isBehindLink && linked.has(found.path))) continue;
        if (isLink) linked.add(found.path);
        const inner = await fence.list(found).catch(skip);
        const further = { above, isBehindLink: isBehindLink || isLink, linked };
        if (inner) yield* walk(fence, { name: `${name}/`, found }, inner, further);
      }
      isEmpty = false;
    }
  }
  if (isEmpty && folder.name) yield folder;
}

/** Opens a few files ahead of the one that is being sent, which is what makes many small ones quick. */
async function* opened(
  fence: Fence,
  items: AsyncIterable<Item>,
): AsyncGenerator<[Item, OpenFile | undefined]> {
  const ahead: Promise<[Item, OpenFile | undefined]>[] = [];
  const open = async (item: Item): Promise<[Item, OpenFile | undefined]> => {
    const file = item.found.kind === 'file' ? await fence.open(item.found).catch(skip) : undefined;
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

async function* zipOf(files: AsyncIterable<[Item, OpenFile | undefined]>): AsyncGenerator<Buffer> {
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
      if (writer.directoryBytes > MOST_DIRECTORY_BYTES) throw new Error('The folder holds too many files.');
      const { size, modifiedMs } = file?.facts ?? { ...found, size: 0 };
      const entry = { name: bytesOf(name), size, modifiedMs };
      const head = (await file?.head()) ?? Buffer.alloc(0);
      if (!file || head.length === size) {
        held.push(...writer.whole(entry, head, size > 0 ? crc32(head) : 0));
        heldBytes += size + entry.name.length + 64;
        if (heldBytes >= READ_BYTES / 2) yield release();
        continue;
      }
      held.push(writer.before(entry));
      yield release();
      let crc = 0;
      for await (const chunk of file.chunks()) {
        crc = crc32(chunk, crc);
        yield chunk;
      }
      held.push(writer.after(entry, crc));
    } finally {
      file?.close();
    }
  }
  if (held.length > 0) yield release();
  yield* writer.end();
}

/** Streams a folder as a zip. One that cannot be finished is cut, so that it is never taken for whole. */
export async function sendZip(
  { exchange, share, fence }: Visit,
  { names, found }: Place,
): Promise<undefined> {
  const contents = await fence.list(found);
  if (exchange.closed) return;
  const headers = {
    'content-type': 'application/zip',
    'content-disposition': disposition('attachment', `${names.at(-1) ?? share.name}.zip`),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  };
  const trail = { above: [], isBehindLink: false, linked: new Set<string>() };
  exchange.respond(200, headerList(headers));
  if (exchange.method === 'HEAD') exchange.end();
  else await stream(exchange, zipOf(opened(fence, walk(fence, { name: '', found }, contents, trail))));
}
