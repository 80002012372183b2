import { randomInt, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Refusal } from '../../auth/internal.js';
import { errorCode, ignore, PorchlightError } from '../../common/index.js';
import type { Exchange } from '../../http/index.js';
import { NOT_ANSWERING } from '../worker/protocol.js';
import type { ResolvedFile } from '../worker/stat.js';
import type { RootedFs } from '../rooted-fs.js';
import type { FolderContext } from '../context.js';
import { isActiveContent } from '../file-types.js';
import { decodeSegment, fileHref, parseRequestPath, WELL_KNOWN } from '../paths.js';
import { BAD_UPLOAD, DISK_FULL, NO_SUCH_FOLDER, READ_ONLY, TOO_MANY_UPLOADS } from '../refusals.js';
import type { UploadBatch } from './batch.js';
import { pipeBody } from './pipe-body.js';
import { numberedName, safeName } from './safe-name.js';

const MAX_CONCURRENT_UPLOADS = 256;
/** Shared by a folder's uploads. Each holds its part twice: one arrives while one is written. */
const BUFFER_BYTES = { all: 8 * 2 ** 20, most: 2 ** 20 };
/** How often the disk is flushed meanwhile, so that the last flush is short, and its room is looked at again. */
const FLUSH_INTERVAL_BYTES = 32 * 2 ** 20;
const STALL_SECONDS = 15;
const NAMES_PER_CALL = 100;
/** Beyond this a number is drawn, as counting on would take ever longer. */
const MAX_SEQUENTIAL_NUMBER = 2000;

interface UploadHandlerOptions {
  target: string;
  context: FolderContext;
  batch: UploadBatch;
  /** Asked again as the bytes arrive, and before the file appears. */
  isAllowed: (exchange: Exchange) => boolean;
}

/** One upload, once its folder has been found. */
interface Upload {
  exchange: Exchange;
  rootedFs: RootedFs;
  way: string[];
  folder: ResolvedFile;
  /** Of the temporary file, and the key to it while it is open. */
  path: string;
  key: string;
}

function noRoom(): PorchlightError {
  return new PorchlightError('ENOSPC', DISK_FULL.message);
}

/** Takes the files that are sent to one shared folder. */
export class UploadHandler {
  constructor(private readonly options: UploadHandlerOptions) {}

  /** Whether a file of this size would be taken now. A browser cannot ask that with `Expect`. */
  async hasSpaceFor(rootedFs: RootedFs, folder: ResolvedFile, bytes: number): Promise<boolean> {
    const [{ quota: room }, claim] = [this.options.context, { folder, bytes }];
    return room.reserve(rootedFs.disk, claim).finally(() => room.release(claim));
  }

  async receive(exchange: Exchange, rootedFs: RootedFs): Promise<Refusal | undefined> {
    const { target, context, batch } = this.options;
    const slash = exchange.path.lastIndexOf('/') + 1;
    const [way, wanted] = [
      parseRequestPath(exchange.path.slice(0, slash)),
      decodeSegment(exchange.path.slice(slash)),
    ];
    if (!wanted || wanted === '.' || wanted === '..' || exchange.headers['content-range']) return BAD_UPLOAD;
    const folder = way && (await this.#folderAt(rootedFs, way));
    if (!folder) return NO_SUCH_FOLDER;
    if (batch.active >= MAX_CONCURRENT_UPLOADS) return TOO_MANY_UPLOADS;

    batch.begin();
    const lease = context.tempFiles.lease(target, folder.path);
    const upload = {
      exchange,
      rootedFs,
      way,
      folder,
      path: join(folder.path, lease.name),
      key: randomUUID(),
    };
    let name: string | undefined;
    try {
      const stored = (await this.#write(upload)) ?? (await this.#publish(upload, safeName(wanted)));
      if (typeof stored !== 'string') return stored;
      name = stored;
      const headers = { 'content-type': 'application/json', 'x-content-type-options': 'nosniff' };
      exchange.send(201, { ...headers, location: fileHref([...way, name]) }, JSON.stringify({ name }));
      return undefined;
    } finally {
      // Not awaited: the answer must not wait for a disk that hangs.
      void rootedFs
        .fileOpsFor(folder)
        .discard(upload.path, upload.key)
        .then(
          () => true,
          () => false,
        )
        .then((isRemoved) => {
          lease.done(isRemoved);
          batch.end(name === undefined ? undefined : { name, folder: folder.path });
        });
    }
  }

  /** What is in `.well-known` speaks for the whole site, so nothing is added there, by any link. */
  async #folderAt(rootedFs: RootedFs, way: string[]): Promise<ResolvedFile | undefined> {
    const folder = await rootedFs.find(way);
    if (folder?.kind !== 'folder' || way[0] === WELL_KNOWN) return undefined;
    return join(folder.path, '/').startsWith(join(rootedFs.root.path, WELL_KNOWN, '/')) ? undefined : folder;
  }

  /** Fills the temporary file and flushes it, or says why not. */
  async #write({ exchange, rootedFs, folder, path, key }: Upload): Promise<Refusal | undefined> {
    const { context, batch, isAllowed } = this.options;
    const files = rootedFs.fileOpsFor(folder);
    const { 'content-length': declared } = exchange.headers;
    const claim = { folder, bytes: Number(declared ?? 0) };
    let [written, flushedAt, flushed] = [0, 0, Promise.resolve()];
    const write = async (chunks: Buffer[], bytes: number): Promise<void> => {
      if (!isAllowed(exchange)) throw new PorchlightError(READ_ONLY.code, READ_ONLY.message);
      const isStep = written - flushedAt >= FLUSH_INTERVAL_BYTES;
      if (declared === undefined) claim.bytes = bytes;
      if ((isStep || declared === undefined) && !(await context.quota.reserve(rootedFs.disk, claim)))
        throw noRoom();
      if (isStep) {
        await flushed;
        [flushedAt, flushed] = [written, files.flush(path, key)];
        flushed.catch(ignore);
      }
      await files.append(path, key, chunks);
      written += bytes;
      claim.bytes -= bytes;
    };
    try {
      if (!(await context.quota.reserve(rootedFs.disk, claim))) return DISK_FULL;
      if (!(await files.open(path, key, 'create'))) return NO_SUCH_FOLDER;
      if (exchange.closed) return BAD_UPLOAD;
      if (Number(declared ?? Infinity) > BUFFER_BYTES.most) exchange.enlargeReceiveWindow();
      exchange.writeContinue();
      const mostHeld = (): number => Math.min(BUFFER_BYTES.most, BUFFER_BYTES.all / batch.active);
      const isWhole = await pipeBody(exchange, mostHeld, write);
      if (!isWhole || written !== Number(declared ?? written)) return BAD_UPLOAD;
      await flushed;
      await files.flush(path, key);
      return undefined;
    } finally {
      context.quota.release(claim);
    }
  }

  /** A file that has arrived is not thrown away for a short stall. */
  async #findAgain(way: string[], triesLeft = STALL_SECONDS): Promise<[RootedFs, ResolvedFile | undefined]> {
    try {
      const rootedFs = await this.options.context.targets.open(this.options.target);
      return [rootedFs, await this.#folderAt(rootedFs, way)];
    } catch (error) {
      if (errorCode(error) !== NOT_ANSWERING || triesLeft === 0) throw error;
      await sleep(1000, undefined, { ref: false });
      return this.#findAgain(way, triesLeft - 1);
    }
  }

  /** Gives the whole file a name, and returns that, or says why not. */
  async #publish(
    { exchange, rootedFs, way, folder, path, key }: Upload,
    wanted: string,
  ): Promise<string | Refusal> {
    const { context, isAllowed } = this.options;
    // An upload can take hours, and the folder may have been moved or swapped meanwhile.
    const [now, place] = await this.#findAgain(way);
    if (place?.path !== folder.path) return NO_SUCH_FOLDER;
    await rootedFs.fileOpsFor(folder).close(path, key);
    const file = await now.disk.mark(path);
    // What cannot be written down is made harmless by its name.
    const stem = isActiveContent(wanted) && !context.uploadRegistry.add(file) ? `${wanted}.txt` : wanted;
    for (let from = 1; from < 2 * MAX_SEQUENTIAL_NUMBER; from += NAMES_PER_CALL) {
      if (exchange.closed || !exchange.principal?.isLive() || !isAllowed(exchange)) return READ_ONLY;
      const names = Array.from({ length: NAMES_PER_CALL }, (_, step) =>
        numberedName(
          stem,
          from > MAX_SEQUENTIAL_NUMBER ? randomInt(MAX_SEQUENTIAL_NUMBER, 1e9) : from + step,
        ),
      );
      const name = await now.disk.publish(path, names, now.secrets);
      if (name === undefined) continue;
      if (isActiveContent(name)) context.uploadRegistry.addPath({ ...file, path: join(folder.path, name) });
      return name;
    }
    throw new Error('The disk takes no name.');
  }
}
