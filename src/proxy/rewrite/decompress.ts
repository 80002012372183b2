// Decompresses a body as leniently as browsers do, which Node's gunzip does not. Chromium, Firefox and WebKit all
// accept a truncated stream, ignore whatever follows its end (a newline, a PHP notice, a second gzip member), and
// accept `deflate` without its zlib header. Chromium and Firefox also ignore the checksum.
import { Transform, type TransformCallback } from 'node:stream';
import { constants, createBrotliDecompress, createInflateRaw } from 'node:zlib';

const MAX_HEADER_BYTES = 4096;
const GZIP_FIXED_HEADER_BYTES = 10;
const GZIP_FLAGS = { checksum: 2, extra: 4, name: 8, comment: 16 };

/** Returns the length of the header at the start of `bytes`, or Infinity if more bytes are needed to tell. */
type HeaderMeasure = (bytes: Buffer) => number;

/** RFC 1952, section 2.3. */
function gzipHeaderLength(bytes: Buffer): number {
  if (bytes.length < 4) return Infinity;
  if (bytes.readUIntBE(0, 3) !== 0x1f8b08) throw new Error('The body is labelled gzip, but is not.');
  const flags = bytes.readUInt8(3);
  let length = GZIP_FIXED_HEADER_BYTES;
  if (flags & GZIP_FLAGS.extra)
    length += bytes.length < length + 2 ? Infinity : 2 + bytes.readUInt16LE(length);
  for (const field of [GZIP_FLAGS.name, GZIP_FLAGS.comment])
    if (flags & field) length = bytes.indexOf(0, length) + 1 || Infinity;
  return flags & GZIP_FLAGS.checksum ? length + 2 : length;
}

/** RFC 1950, section 2.2. */
function zlibHeaderLength(bytes: Buffer): number {
  if (bytes.length < 2) return Infinity;
  const header = bytes.readUInt16BE(0);
  if (header === 0x1f8b) return gzipHeaderLength(bytes);
  return (header & 0x8f00) === 0x0800 && header % 31 === 0 ? 2 : 0;
}

/** Skips the header, passes the compressed data to `inner`, and discards what follows it. */
class LenientDecompressor extends Transform {
  /** The start of the body, until the whole header has arrived. */
  #start: Buffer | undefined = Buffer.alloc(0);

  constructor(
    private readonly inner: Transform,
    private readonly measureHeader: HeaderMeasure,
  ) {
    super();
    inner.on('data', (chunk: Buffer) => this.push(chunk) || inner.pause());
    inner.on('error', (error) => this.destroy(error));
  }

  override _read(size: number): void {
    this.inner.resume();
    super._read(size);
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    let data: Buffer | undefined;
    try {
      data = this.#withoutHeader(chunk);
    } catch (error) {
      return done(error as Error);
    }
    if (!data?.length || this.inner.readableEnded) return done();
    this.inner.write(data, (error) => done(error));
  }

  override _flush(done: TransformCallback): void {
    if (this.inner.readableEnded) return done();
    this.inner.once('end', done).end();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.inner.destroy();
    done(error);
  }

  #withoutHeader(chunk: Buffer): Buffer | undefined {
    if (!this.#start) return chunk;
    const bytes = Buffer.concat([this.#start, chunk]);
    const length = this.measureHeader(bytes);
    if (length <= bytes.length) {
      this.#start = undefined;
      return bytes.subarray(length);
    }
    if (bytes.length > MAX_HEADER_BYTES) throw new Error('The gzip header is too long.');
    this.#start = bytes;
    return undefined;
  }
}

const inflateRaw = (): Transform => createInflateRaw({ finishFlush: constants.Z_SYNC_FLUSH });

export function createGzipDecompressor(): Transform {
  return new LenientDecompressor(inflateRaw(), gzipHeaderLength);
}

export function createDeflateDecompressor(): Transform {
  return new LenientDecompressor(inflateRaw(), zlibHeaderLength);
}

export function createBrotliDecompressor(): Transform {
  return new LenientDecompressor(
    createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH }),
    () => 0,
  );
}
