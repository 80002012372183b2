import { createHash } from 'node:crypto';
import { Transform, type TransformCallback } from 'node:stream';
import {
  type BrotliCompress,
  brotliCompressSync,
  type BrotliOptions,
  constants,
  createBrotliCompress,
  createGzip,
  type Gzip,
  gzipSync,
  type ZlibOptions,
} from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { ignore, type SerialQueue } from '../../common/index.js';
import type { ContentCoding } from './rules.js';

/** State shared by all responses that are being compressed. */
export interface CompressionContext {
  cache: LRUCache<string, Buffer>;
  queue: SerialQueue;
  /** How many more bytes may be buffered. */
  bufferBytesLeft: number;
}

/** A body that has not ended by then is compressed as a stream, and is not cached. */
const BUFFER_MS = 40;
/** A dev server's page has hundreds of modules this small. Each takes less time than a trip to the thread pool. */
const MAX_SYNC_BYTES = 16 * 1024;
const WRITE_BYTES = 64 * 1024;

/** Both keep up with fast Wi-Fi on one core. Brotli quality 4 saves a tenth more, at nearly twice the cost. */
const BROTLI_QUALITY = 2;
const GZIP_LEVEL = 4;
/** A large body is compressed in slices, so that other bodies can run in between and its start is sent early. */
const SLICE_BYTES = 256 * 1024;
/** Brotli's window sizes, as powers of two. A stream may stay open for long, so it gets a small window. */
const WINDOW_BITS = { min: 16, stream: 18, max: 22 };

/** Counted for each cache entry, so that the number of small entries is bounded too. */
const ENTRY_OVERHEAD_BYTES = 512;

export function createCompressionCache(maxSize: number): LRUCache<string, Buffer> {
  return new LRUCache({ maxSize, sizeCalculation: ({ length }) => length + ENTRY_OVERHEAD_BYTES });
}

/** `size` is the length of the whole body, if it is known. */
function zlibOptions(coding: ContentCoding, size: number | undefined): ZlibOptions & BrotliOptions {
  const chunkSize = Math.max(1024, Math.min(size ?? Infinity, 64 * 1024));
  if (coding === 'gzip') return { level: GZIP_LEVEL, chunkSize, flush: constants.Z_SYNC_FLUSH };
  const windowBits = size === undefined ? WINDOW_BITS.stream : Math.ceil(Math.log2(size + 16));
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: BROTLI_QUALITY,
    [constants.BROTLI_PARAM_LGWIN]: Math.max(WINDOW_BITS.min, Math.min(windowBits, WINDOW_BITS.max)),
    [constants.BROTLI_PARAM_SIZE_HINT]: size ?? 0,
  };
  return { params, chunkSize, flush: constants.BROTLI_OPERATION_FLUSH };
}

function createCompressor(coding: ContentCoding, size: number | undefined): BrotliCompress | Gzip {
  return (coding === 'gzip' ? createGzip : createBrotliCompress)(zlibOptions(coding, size));
}

function compressSync(coding: ContentCoding, body: Buffer): Buffer {
  return (coding === 'gzip' ? gzipSync : brotliCompressSync)(body, zlibOptions(coding, body.length));
}

/** Compresses one body, and flushes after each write so that the client can decode everything written so far. */
class Encoder {
  #zlib: BrotliCompress | Gzip | undefined;
  #isClosed = false;

  /** `size` is the length of the whole body, if it is cached. */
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
    const zlib = (this.#zlib ??= createCompressor(this.coding, this.size)
      .on('data', this.onData)
      .on('error', ignore));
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

/**
 * Compresses one response body. It buffers the body first, so that the cache key is the digest of the content.
 * The source is requested every time, so an edit is never missed, even if the validators stay the same.
 */
export class CompressStream extends Transform {
  /** Undefined once buffering has stopped. */
  #buffered: Buffer[] | undefined = [];
  #bytes = 0;
  readonly #digest = createHash('sha256');
  #timer: NodeJS.Timeout | undefined;
  #encoder: Encoder | undefined;
  #written: Promise<void> = Promise.resolve();

  /** `scope` is part of the cache key, so that timing cannot tell one share's visitors what another has sent. */
  constructor(
    private readonly context: CompressionContext,
    private readonly coding: ContentCoding,
    private readonly scope: string,
  ) {
    super({ highWaterMark: 4 * WRITE_BYTES });
  }

  override _transform(chunk: Buffer, _: BufferEncoding, done: TransformCallback): void {
    if (!this.#buffered || chunk.length > this.context.bufferBytesLeft)
      return this.#stream(chunk, false, done);
    this.context.bufferBytesLeft -= chunk.length;
    this.#bytes += chunk.length;
    this.#digest.update(chunk);
    // Copied, because the source may reuse its buffer once this write completes.
    this.#buffered.push(Buffer.from(chunk));
    this.#timer ??= setTimeout(() => this.#stream(Buffer.alloc(0), false), BUFFER_MS);
    done();
  }

  override _flush(done: TransformCallback): void {
    if (!this.#buffered) return this.#stream(Buffer.alloc(0), true, done);
    const { cache, queue } = this.context;
    const body = this.#takeBuffered();
    const key = `${this.scope} ${this.coding} ${this.#digest.digest('base64')}`;
    const cached = cache.get(key);
    if (cached) {
      this.#releaseBufferBytes();
      for (let at = 0; at < cached.length; at += WRITE_BYTES)
        this.push(cached.subarray(at, at + WRITE_BYTES));
      return done();
    }
    if (this.#bytes <= MAX_SYNC_BYTES) {
      const compressed = concatUnpooled([compressSync(this.coding, Buffer.concat(body))]);
      cache.set(key, compressed);
      return done(null, compressed);
    }
    const parts: Buffer[] = [];
    this.#encoder = new Encoder(queue, this.coding, this.#bytes, (part) => {
      parts.push(part);
      this.push(part);
    });
    this.#encoder.write(Buffer.concat(body), true).then(() => {
      if (!this.destroyed) cache.set(key, concatUnpooled(parts));
      done();
    }, done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#takeBuffered();
    this.#releaseBufferBytes();
    this.#encoder?.close();
    done(error);
  }

  #stream(chunk: Buffer, isLast: boolean, done?: () => void): void {
    const bytes = this.#buffered ? Buffer.concat([...this.#takeBuffered(), chunk]) : chunk;
    const { queue } = this.context;
    const encoder = (this.#encoder ??= new Encoder(queue, this.coding, undefined, (part) => this.push(part)));
    this.#written = this.#written
      .then(() => encoder.write(bytes, isLast))
      .then(done, (error: unknown) => void this.destroy(error as Error));
  }

  #takeBuffered(): Buffer[] {
    const buffered = this.#buffered ?? [];
    clearTimeout(this.#timer);
    this.#buffered = undefined;
    return buffered;
  }

  /** Called only at the end, because the compressed output stays in this stream until a slow reader takes it. */
  #releaseBufferBytes(): void {
    this.context.bufferBytesLeft += this.#bytes;
    this.#bytes = 0;
  }
}

/** A small buffer from Node's pool would keep the whole pool block alive, which the cache's size would not count. */
function concatUnpooled(parts: Buffer[]): Buffer {
  const whole = Buffer.allocUnsafeSlow(parts.reduce((sum, { length }) => sum + length, 0));
  parts.reduce((at, part) => at + part.copy(whole, at), 0);
  return whole;
}
