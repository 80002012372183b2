import { availableParallelism } from 'node:os';
import fresh from 'fresh';
import { LRUCache } from 'lru-cache';
import type { Refusal } from '../../auth/internal.js';
import { errorCode } from '../../common/index.js';
import { Budget, type Exchange, OVER_BUDGET, toHeaderList } from '../../http/index.js';
import type { OpenFile } from '../worker/open-file.js';
import { fileIdOf } from '../worker/stat.js';
import { FairQueue } from './fair-queue.js';
import type { ImageVariant, ResizedImage, StartImageWorker } from './protocol.js';
import { ImageWorkerPool, WORKER_CRASHED, WORKER_FAILED } from './worker-pool.js';

/** A worker takes about 200 MiB, and as long to start as a dozen thumbnails, so a second pays off only with idle cores. */
const OWNER_WORKERS = availableParallelism() > 2 ? 2 : 1;
/** A picture is held in memory while it is resized. A 200-megapixel JPEG fits. */
const MAX_SOURCE_BYTES = 64 * 2 ** 20;
/** An SVG is its own thumbnail up to this size. */
const MAX_SVG_BYTES = 2 ** 20;
/** Requests that wait for a picture, each holding an open file. One page of a listing has 500 tiles. */
const WAITING_REQUESTS = { perDevice: 512, perGuest: 256, guests: 512 };
const CACHE = { maxSize: 32 * 2 ** 20, ttl: 10 * 60_000, entryOverhead: 512 };

const NO_THUMBNAIL: Refusal = {
  status: 404,
  code: 'no_thumbnail',
  message:
    'This picture is damaged, too large or in a format that cannot be resized. Request the file itself.',
};

const WORKER_UNAVAILABLE: Refusal = {
  status: 503,
  code: WORKER_FAILED,
  message:
    'The process that resizes pictures has stopped. Try again, and restart Porchlight if it continues.',
  headers: { 'retry-after': '5' },
};

/** A failure is cached too, so that a bad picture is decoded only once. */
interface CacheEntry {
  image: ResizedImage | undefined;
}

/** Undefined if the client has gone meanwhile. */
async function readWholeFile(file: OpenFile, exchange: Exchange): Promise<Buffer | undefined> {
  const bytes = Buffer.allocUnsafeSlow(file.stat.size);
  let position = 0;
  for await (const chunk of file.chunks()) {
    if (exchange.closed) return undefined;
    position += chunk.copy(bytes, position);
  }
  return bytes;
}

/** Makes the thumbnails and previews of all shares. They are cached in memory only. */
export class ImageService {
  /** Guests have a worker of their own, so that the owner never waits for their pictures. */
  readonly #pools: { owner: ImageWorkerPool; guests: ImageWorkerPool };
  readonly #budget = new Budget(WAITING_REQUESTS);
  /** One for each disk, so that a disk that hangs delays no other, and a second one for its guests. */
  readonly #queues = new Map<string, FairQueue>();
  readonly #cache = new LRUCache<string, CacheEntry>({
    maxSize: CACHE.maxSize,
    sizeCalculation: ({ image }) => (image?.bytes.length ?? 0) + CACHE.entryOverhead,
    ttl: CACHE.ttl,
    ttlAutopurge: true,
  });

  /**
   * The pictures during which a worker crashed or timed out. That also happens when the computer sleeps or is busy,
   * so the picture is taken to be the cause only the second time.
   */
  readonly #suspects = new LRUCache<string, true>({ max: 256 });

  constructor(startWorker: StartImageWorker) {
    this.#pools = {
      owner: new ImageWorkerPool(startWorker, OWNER_WORKERS),
      guests: new ImageWorkerPool(startWorker, 1),
    };
  }

  /** Responds with the resized picture. Returns a refusal, or `original` if the caller should send the file itself. */
  async send(
    exchange: Exchange,
    name: string,
    file: OpenFile,
    variant: ImageVariant,
  ): Promise<Refusal | 'original' | undefined> {
    const { size, modifiedMs, changedMs } = file.stat;
    if (/\.svg$/i.test(name)) return size <= MAX_SVG_BYTES ? 'original' : NO_THUMBNAIL;
    if (size === 0 || size > MAX_SOURCE_BYTES) return NO_THUMBNAIL;
    const etag = `"${variant}-${size}-${modifiedMs}-${changedMs}"`;
    const headers = { etag, 'cache-control': 'private, no-cache', 'x-content-type-options': 'nosniff' };
    if (fresh(exchange.headers, { etag })) {
      exchange.send(304, headers);
      return undefined;
    }

    const key = `${fileIdOf(file.stat)} ${etag}`;
    const entry = this.#cache.get(key) ?? (await this.#resize(exchange, file, variant, key));
    if (!entry || exchange.closed) return undefined;
    if ('status' in entry) return entry;
    if (!entry.image) return NO_THUMBNAIL;
    const { bytes, type } = entry.image;
    exchange.writeHead(
      200,
      toHeaderList({ ...headers, 'content-type': type, 'content-length': bytes.length }),
    );
    exchange.end(
      exchange.method === 'HEAD' ? undefined : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
    );
    return undefined;
  }

  /** Frees the cache and the idle workers. The service can still be used afterwards. */
  releaseMemory(): void {
    this.#cache.clear();
    for (const pool of Object.values(this.#pools)) pool.stopIdleWorkers();
  }

  /** Resolves to undefined if the client has gone. */
  async #resize(
    exchange: Exchange,
    file: OpenFile,
    variant: ImageVariant,
    key: string,
  ): Promise<CacheEntry | Refusal | undefined> {
    if (!this.#budget.acquireUntilClosed(exchange)) return OVER_BUDGET;
    const queueKey = `${file.stat.device} ${String(exchange.isGuest)}`;
    const pool = exchange.isGuest ? this.#pools.guests : this.#pools.owner;
    // For the owner, the next picture is read while the workers are busy.
    const queue = this.#queues.get(queueKey) ?? new FairQueue(exchange.isGuest ? 1 : OWNER_WORKERS + 1);
    this.#queues.set(queueKey, queue);
    const task = async (): Promise<CacheEntry | undefined> => {
      if (this.#cache.has(key)) return this.#cache.get(key);
      const bytes = await readWholeFile(file, exchange);
      if (!bytes) return undefined;
      const image = await pool.resize({ bytes, variant }).catch((error: unknown) => {
        if (errorCode(error) !== WORKER_CRASHED) throw error;
        if (this.#suspects.delete(key)) return undefined;
        this.#suspects.set(key, true);
        throw error;
      });
      // Copied, because the bytes of a message may be a view of a much larger buffer.
      const entry = { image: image && { ...image, bytes: new Uint8Array(image.bytes) } };
      this.#cache.set(key, entry);
      return entry;
    };
    return queue.run(exchange, variant === 'preview', task).catch((error: unknown) => {
      if ([WORKER_FAILED, WORKER_CRASHED].includes(errorCode(error) ?? '')) return WORKER_UNAVAILABLE;
      throw error;
    });
  }
}
