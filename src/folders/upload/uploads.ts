import { randomInt, randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Refusal } from '../../auth/inner.js';
import { errorCode, ignore, PorchlightError } from '../../common/index.js';
import type { Exchange } from '../../http/index.js';
import { NOT_ANSWERING } from '../worker/disk.js';
import type { Found } from '../worker/facts.js';
import type { Fence } from '../fence.js';
import type { Ground } from '../ground.js';
import { couldRun } from '../kinds.js';
import { decodeName, fileLink, namesIn, WELL_KNOWN } from '../paths.js';
import { BAD_UPLOAD, NO_ROOM, NO_SUCH_FOLDER, READ_ONLY, TOO_MANY_UPLOADS } from '../refusals.js';
import type { Batch } from './batch.js';
import { pour } from './pour.js';
import { numbered, safeName } from './safe-name.js';

const MOST_AT_ONCE = 256;
/** Shared by a folder's uploads. Each holds its part twice: one arrives while one is written. */
const HELD_BYTES = { all: 8 * 2 ** 20, most: 2 ** 20 };
/** How often the disk is flushed meanwhile, so that the last flush is short, and its room is looked at again. */
const STEP_BYTES = 32 * 2 ** 20;
const STALL_SECONDS = 15;
const NUMBERS_IN_A_CALL = 100;
/** Beyond this a number is drawn, as counting on would take ever longer. */
const NUMBERS_COUNTED = 2000;

interface UploadsOptions {
  target: string;
  ground: Ground;
  batch: Batch;
  /** Asked again as the bytes arrive, and before the file appears. */
  isAllowed: (exchange: Exchange) => boolean;
}

/** One upload, once its folder has been found. */
interface Upload {
  exchange: Exchange;
  fence: Fence;
  way: string[];
  folder: Found;
  /** Of the temporary file, and the key to it while it is open. */
  path: string;
  key: string;
}

function noRoom(): PorchlightError {
  return new PorchlightError('ENOSPC', NO_ROOM.message);
}

/** Takes the files that are sent to one shared folder. */
export class Uploads {
  constructor(private readonly options: UploadsOptions) {}

  /** Whether a file of this size would be taken now. A browser cannot ask that with `Expect`. */
  async hasRoom(fence: Fence, folder: Found, bytes: number): Promise<boolean> {
    const [{ room }, claim] = [this.options.ground, { folder, bytes }];
    return room.grant(fence.disk, claim).finally(() => room.release(claim));
  }

  async receive(exchange: Exchange, fence: Fence): Promise<Refusal | undefined> {
    const { target, ground, batch } = this.options;
    const slash = exchange.path.lastIndexOf('/') + 1;
    const [way, wanted] = [namesIn(exchange.path.slice(0, slash)), decodeName(exchange.path.slice(slash))];
    if (!wanted || wanted === '.' || wanted === '..' || exchange.headers['content-range']) return BAD_UPLOAD;
    const folder = way && (await this.#folderAt(fence, way));
    if (!folder) return NO_SUCH_FOLDER;
    if (batch.active >= MOST_AT_ONCE) return TOO_MANY_UPLOADS;

    batch.begin();
    const lease = ground.leftovers.lease(target, folder.path);
    const upload = { exchange, fence, way, folder, path: join(folder.path, lease.name), key: randomUUID() };
    let name: string | undefined;
    try {
      const stored = (await this.#write(upload)) ?? (await this.#publish(upload, safeName(wanted)));
      if (typeof stored !== 'string') return stored;
      name = stored;
      const headers = { 'content-type': 'application/json', 'x-content-type-options': 'nosniff' };
      exchange.send(201, { ...headers, location: fileLink([...way, name]) }, JSON.stringify({ name }));
      return undefined;
    } finally {
      // Not awaited: the answer must not wait for a disk that hangs.
      void fence
        .filesOn(folder)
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
  async #folderAt(fence: Fence, way: string[]): Promise<Found | undefined> {
    const folder = await fence.find(way);
    if (folder?.kind !== 'folder' || way[0] === WELL_KNOWN) return undefined;
    return join(folder.path, '/').startsWith(join(fence.root.path, WELL_KNOWN, '/')) ? undefined : folder;
  }

  /** Fills the temporary file and flushes it, or says why not. */
  async #write({ exchange, fence, folder, path, key }: Upload): Promise<Refusal | undefined> {
    const { ground, batch, isAllowed } = this.options;
    const files = fence.filesOn(folder);
    const { 'content-length': declared } = exchange.headers;
    const claim = { folder, bytes: Number(declared ?? 0) };
    let [written, flushedAt, flushed] = [0, 0, Promise.resolve()];
    const write = async (chunks: Buffer[], bytes: number): Promise<void> => {
      if (!isAllowed(exchange)) throw new PorchlightError(READ_ONLY.code, READ_ONLY.message);
      const isStep = written - flushedAt >= STEP_BYTES;
      if (declared === undefined) claim.bytes = bytes;
      if ((isStep || declared === undefined) && !(await ground.room.grant(fence.disk, claim))) throw noRoom();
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
      if (!(await ground.room.grant(fence.disk, claim))) return NO_ROOM;
      if (!(await files.open(path, key, 'create'))) return NO_SUCH_FOLDER;
      if (exchange.closed) return BAD_UPLOAD;
      if (Number(declared ?? Infinity) > HELD_BYTES.most) exchange.widenForBody();
      exchange.inviteBody();
      const mostHeld = (): number => Math.min(HELD_BYTES.most, HELD_BYTES.all / batch.active);
      const isWhole = await pour(exchange, mostHeld, write);
      if (!isWhole || written !== Number(declared ?? written)) return BAD_UPLOAD;
      await flushed;
      await files.flush(path, key);
      return undefined;
    } finally {
      ground.room.release(claim);
    }
  }

  /** A file that has arrived is not thrown away for a short stall. */
  async #findAgain(way: string[], triesLeft = STALL_SECONDS): Promise<[Fence, Found | undefined]> {
    try {
      const fence = await this.options.ground.targets.fenceOf(this.options.target);
      return [fence, await this.#folderAt(fence, way)];
    } catch (error) {
      if (errorCode(error) !== NOT_ANSWERING || triesLeft === 0) throw error;
      await sleep(1000, undefined, { ref: false });
      return this.#findAgain(way, triesLeft - 1);
    }
  }

  /** Gives the whole file a name, and returns that, or says why not. */
  async #publish(
    { exchange, fence, way, folder, path, key }: Upload,
    wanted: string,
  ): Promise<string | Refusal> {
    const { ground, isAllowed } = this.options;
    // An upload can take hours, and the folder may have been moved or swapped meanwhile.
    const [now, place] = await this.#findAgain(way);
    if (place?.path !== folder.path) return NO_SUCH_FOLDER;
    await fence.filesOn(folder).close(path, key);
    const file = await now.disk.mark(path);
    // What cannot be written down is made harmless by its name.
    const stem = couldRun(wanted) && !ground.ledger.add(file) ? `${wanted}.txt` : wanted;
    for (let from = 1; from < 2 * NUMBERS_COUNTED; from += NUMBERS_IN_A_CALL) {
      if (exchange.closed || !exchange.pass?.isLive() || !isAllowed(exchange)) return READ_ONLY;
      const names = Array.from({ length: NUMBERS_IN_A_CALL }, (_, step) =>
        numbered(stem, from > NUMBERS_COUNTED ? randomInt(NUMBERS_COUNTED, 1e9) : from + step),
      );
      const name = await now.disk.publish(path, names, now.secrets);
      if (name === undefined) continue;
      if (couldRun(name)) ground.ledger.addPlace({ ...file, path: join(folder.path, name) });
      return name;
    }
    throw new Error('The disk takes no name.');
  }
}
