import { createHash } from 'node:crypto';
import { Transform, type TransformCallback } from 'node:stream';
import type { SerialQueue } from '../../common/index.js';
import type { Cache } from './cache.js';
import { Encoder } from './encoder.js';
import type { ContentCoding } from './rules.js';

/** What all the bodies that are being compressed have in common. */
export interface CompressionContext {
  cache: Cache;
  queue: SerialQueue;
  /** How many more bytes may be gathered. */
  bufferBytesLeft: number;
}

/** A body that has not ended by then is a stream, and goes out as it comes. */
const BUFFER_MS = 40;
const WRITE_BYTES = 64 * 1024;

/**
 * Compresses one body. It first gathers the whole, so that the cache can go by the digest of the very bytes: the
 * source is asked every time, and no edit can be missed, whatever its validators say.
 */
export class CompressStream extends Transform {
  /** Undefined once it has become a stream. */
  #buffered: Buffer[] | undefined = [];
  #bytes = 0;
  readonly #digest = createHash('sha256');
  #timer: NodeJS.Timeout | undefined;
  #encoder: Encoder | undefined;
  #written: Promise<void> = Promise.resolve();

  /** `scope` keeps one share's visitors from learning, by timing, what another share has sent. */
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
    // A copy, since the source may use its buffer again once this write is done.
    this.#buffered.push(Buffer.from(chunk));
    this.#timer ??= setTimeout(() => this.#stream(Buffer.alloc(0), false), BUFFER_MS);
    done();
  }

  override _flush(done: TransformCallback): void {
    if (!this.#buffered) return this.#stream(Buffer.alloc(0), true, done);
    const { cache, queue } = this.context;
    const body = this.#takeBuffered();
    const key = `${this.scope} ${this.coding} ${this.#digest.digest('base64')}`;
    const known = cache.get(key);
    if (known) {
      this.#releaseBufferBytes();
      for (let at = 0; at < known.length; at += WRITE_BYTES) this.push(known.subarray(at, at + WRITE_BYTES));
      return done();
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
    const gathered = this.#buffered ?? [];
    clearTimeout(this.#timer);
    this.#buffered = undefined;
    return gathered;
  }

  /** Not before the end, since what came of the gathered bytes waits here for a slow reader. */
  #releaseBufferBytes(): void {
    this.context.bufferBytesLeft += this.#bytes;
    this.#bytes = 0;
  }
}

/** A small buffer from Node's pool would keep the whole slab alive, beyond what the cache counts. */
function concatUnpooled(parts: Buffer[]): Buffer {
  const whole = Buffer.allocUnsafeSlow(parts.reduce((sum, { length }) => sum + length, 0));
  parts.reduce((at, part) => at + part.copy(whole, at), 0);
  return whole;
}
