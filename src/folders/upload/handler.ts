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
/**
 * The write buffer for all of a share's uploads, and for one. Each upload holds two: one fills while one is written.
 */
const BUFFER_BYTES = { total: 8 * 2 ** 20, each: 2 ** 20 };
/** The file is flushed, and free space checked again, after this many bytes. That keeps the final flush short. */
const FLUSH_INTERVAL_BYTES = 32 * 2 ** 20;
const STALL_SECONDS = 15;
const NAMES_PER_CALL = 100;
/** Above this, a random number is used, because probing names in sequence would take ever longer. */
const MAX_SEQUENTIAL_NUMBER = 2000;

interface UploadHandlerOptions {
  target: string;
  context: FolderContext;
  batch: UploadBatch;
  /** Checked again as the body arrives, and before the file is published. */
  isAllowed: (exchange: Exchange) => boolean;
}

/** One upload, once its folder has been found. */
interface Upload {
  exchange: Exchange;
  rootedFs: RootedFs;
  segments: string[];
  folder: ResolvedFile;
  /** The temporary file's path, and the key of its open handle. */
  path: string;
  key: string;
}

function diskFullError(): PorchlightError {
  return new PorchlightError('ENOSPC', DISK_FULL.message);
}

/** Receives the uploads to one shared folder. */
export class UploadHandler {
  constructor(private readonly options: UploadHandlerOptions) {}

  /** Whether a file of this size would be accepted now. A browser cannot ask that with `Expect`. */
  async hasSpaceFor(rootedFs: RootedFs, folder: ResolvedFile, bytes: number): Promise<boolean> {
    const [{ quota }, reservation] = [this.options.context, { folder, bytes }];
    return quota.reserve(rootedFs.disk, reservation).finally(() => quota.release(reservation));
  }

  async receive(exchange: Exchange, rootedFs: RootedFs): Promise<Refusal | undefined> {
    const { target, context, batch } = this.options;
    const slash = exchange.path.lastIndexOf('/') + 1;
    const [segments, wanted] = [
      parseRequestPath(exchange.path.slice(0, slash)),
      decodeSegment(exchange.path.slice(slash)),
    ];
    if (!wanted || wanted === '.' || wanted === '..' || exchange.headers['content-range']) return BAD_UPLOAD;
    const folder = segments && (await this.#folderAt(rootedFs, segments));
    if (!folder) return NO_SUCH_FOLDER;
    if (batch.active >= MAX_CONCURRENT_UPLOADS) return TOO_MANY_UPLOADS;

    batch.begin();
    const lease = context.tempFiles.lease(target, folder.path);
    const upload = {
      exchange,
      rootedFs,
      segments,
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
      exchange.send(201, { ...headers, location: fileHref([...segments, name]) }, JSON.stringify({ name }));
      return undefined;
    } finally {
      // Not awaited: the response must not wait for a disk that hangs.
      void rootedFs
        .fileOpsFor(folder)
        .discard(upload.path, upload.key)
        .then(
          () => true,
          () => false,
        )
        .then((isRemoved) => {
          lease.done(isRemoved);
          if (name !== undefined) batch.add({ name, folder: folder.path });
          batch.end();
        });
    }
  }

  /** Files in `.well-known` apply to the whole site, so uploads are refused there, also through a symlink. */
  async #folderAt(rootedFs: RootedFs, segments: string[]): Promise<ResolvedFile | undefined> {
    const folder = await rootedFs.find(segments);
    if (folder?.kind !== 'folder' || segments[0] === WELL_KNOWN) return undefined;
    return join(folder.path, '/').startsWith(join(rootedFs.root.path, WELL_KNOWN, '/')) ? undefined : folder;
  }

  /** Writes the body to the temporary file and flushes it. Returns a refusal on failure. */
  async #write({ exchange, rootedFs, folder, path, key }: Upload): Promise<Refusal | undefined> {
    const { context, batch, isAllowed } = this.options;
    const files = rootedFs.fileOpsFor(folder);
    const { 'content-length': declared } = exchange.headers;
    const reservation = { folder, bytes: Number(declared ?? 0) };
    let [written, flushedAt, flushed] = [0, 0, Promise.resolve()];
    const write = async (chunks: Buffer[], bytes: number): Promise<void> => {
      if (!isAllowed(exchange)) throw new PorchlightError(READ_ONLY.code, READ_ONLY.message);
      const isStep = written - flushedAt >= FLUSH_INTERVAL_BYTES;
      if (declared === undefined) reservation.bytes = bytes;
      if ((isStep || declared === undefined) && !(await context.quota.reserve(rootedFs.disk, reservation)))
        throw diskFullError();
      if (isStep) {
        await flushed;
        [flushedAt, flushed] = [written, files.flush(path, key)];
        flushed.catch(ignore);
      }
      await files.append(path, key, chunks);
      written += bytes;
      reservation.bytes -= bytes;
    };
    try {
      if (!(await context.quota.reserve(rootedFs.disk, reservation))) return DISK_FULL;
      if (!(await files.open(path, key, 'create'))) return NO_SUCH_FOLDER;
      if (exchange.closed) return BAD_UPLOAD;
      if (Number(declared ?? Infinity) > BUFFER_BYTES.each) exchange.enlargeReceiveWindow();
      exchange.writeContinue();
      const maxBuffered = (): number => Math.min(BUFFER_BYTES.each, BUFFER_BYTES.total / batch.active);
      const isComplete = await pipeBody(exchange, maxBuffered, write);
      if (!isComplete || written !== Number(declared ?? written)) return BAD_UPLOAD;
      await flushed;
      await files.flush(path, key);
      return undefined;
    } finally {
      context.quota.release(reservation);
    }
  }

  /** Resolves the folder again, with retries, so that a short disk stall does not discard a complete upload. */
  async #findAgain(
    segments: string[],
    triesLeft = STALL_SECONDS,
  ): Promise<[RootedFs, ResolvedFile | undefined]> {
    try {
      const rootedFs = await this.options.context.targets.open(this.options.target);
      return [rootedFs, await this.#folderAt(rootedFs, segments)];
    } catch (error) {
      if (errorCode(error) !== NOT_ANSWERING || triesLeft === 0) throw error;
      await sleep(1000, undefined, { ref: false });
      return this.#findAgain(segments, triesLeft - 1);
    }
  }

  /** Moves the complete file to a free name. Returns that name, or a refusal. */
  async #publish(
    { exchange, rootedFs, segments, folder, path, key }: Upload,
    wanted: string,
  ): Promise<string | Refusal> {
    const { context, isAllowed } = this.options;
    // An upload can take hours, and the folder may have been moved or swapped meanwhile.
    const [current, place] = await this.#findAgain(segments);
    if (place?.path !== folder.path) return NO_SUCH_FOLDER;
    await rootedFs.fileOpsFor(folder).close(path, key);
    const file = await current.disk.mark(path);
    // A page that cannot be recorded gets an extension that browsers do not run.
    const stem =
      isActiveContent(wanted) && !(await context.uploadRegistry.add(file)) ? `${wanted}.txt` : wanted;
    for (let from = 1; from < 2 * MAX_SEQUENTIAL_NUMBER; from += NAMES_PER_CALL) {
      if (exchange.closed || !exchange.principal?.isLive() || !isAllowed(exchange)) return READ_ONLY;
      const names = Array.from({ length: NAMES_PER_CALL }, (_, step) =>
        numberedName(
          stem,
          from > MAX_SEQUENTIAL_NUMBER ? randomInt(MAX_SEQUENTIAL_NUMBER, 1e9) : from + step,
        ),
      );
      const name = await current.disk.publish(path, names, current.secrets);
      if (name === undefined) continue;
      if (isActiveContent(name))
        await context.uploadRegistry.addPath({ ...file, path: join(folder.path, name) });
      return name;
    }
    throw new Error('No free file name was found.');
  }
}
