import { constants, createBrotliCompress, createGzip, type BrotliCompress, type Gzip } from 'node:zlib';
import { ignore, type SerialQueue } from '../../common/index.js';
import type { ContentCoding } from './rules.js';

/** Both keep up with a fast Wi-Fi on one core. Brotli's 4 saves a tenth more, at nearly twice the cost. */
const BROTLI_QUALITY = 2;
const GZIP_LEVEL = 4;
/** A large body gives way to others after each of these, and its first bytes leave early. */
const SLICE_BYTES = 256 * 1024;
/** As powers of two. A stream may stay open for long, so it gets the small one. */
const WINDOW = { least: 16, stream: 18, most: 22 };

function open(coding: ContentCoding, size: number | undefined): BrotliCompress | Gzip {
  const chunkSize = Math.max(1024, Math.min(size ?? Infinity, 64 * 1024));
  if (coding === 'gzip') return createGzip({ level: GZIP_LEVEL, chunkSize, flush: constants.Z_SYNC_FLUSH });
  const fitting = size === undefined ? WINDOW.stream : Math.ceil(Math.log2(size + 16));
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY,
    [constants.BROTLI_PARAM_LGWIN]: Math.max(WINDOW.least, Math.min(fitting, WINDOW.most)),
    [constants.BROTLI_PARAM_SIZE_HINT]: size ?? 0,
  };
  return createBrotliCompress({ params, chunkSize, flush: constants.BROTLI_OPERATION_FLUSH });
}

/** One compressed body. All that was written can be decoded from what has come out. */
export class Encoder {
  #zlib: BrotliCompress | Gzip | undefined;
  #isClosed = false;

  /** `size` is that of the whole body, if it is known. */
  constructor(
    /** zlib shares the four-thread pool with argon2 and the disk. The queue limits it to one thread. */
    private readonly queue: SerialQueue,
    private readonly coding: ContentCoding,
    private readonly size: number | undefined,
    private readonly onData: (chunk: Buffer) => void,
  ) {}

  async write(bytes: Buffer, isLast: boolean): Promise<void> {
    let start = 0;
    do {
      const slice = bytes.subarray(start, (start += SLICE_BYTES));
      const ends = isLast && start >= bytes.length;
      await this.queue.run(() => this.#encode(slice, ends));
    } while (start < bytes.length && !this.#isClosed);
  }

  close(): void {
    this.#isClosed = true;
    this.#zlib?.destroy();
  }

  #encode(slice: Buffer, ends: boolean): Promise<void> {
    if (this.#isClosed) return Promise.resolve();
    const zlib = (this.#zlib ??= open(this.coding, this.size).on('data', this.onData).on('error', ignore));
    return new Promise((resolve, reject) => {
      const settle = (): void => {
        zlib.off('close', settle);
        if (zlib.errored) reject(zlib.errored);
        else resolve();
      };
      zlib.on('close', settle);
      if (ends) zlib.end(slice);
      else zlib.write(slice, settle);
    });
  }
}
