// Decompresses and decodes a body for a TextRewriter, then encodes and compresses the result in the same way.
import { Transform, type TransformCallback } from 'node:stream';
import { constants, createBrotliCompress, createDeflate, createGzip } from 'node:zlib';
import { type Exchange, runFairly } from '../../http/index.js';
import { createBrotliDecompressor, createDeflateDecompressor, createGzipDecompressor } from './decompress.js';

/** Rewrites text in chunks. Each call returns the output that is ready to send. */
export interface TextRewriter {
  write(text: string): string;
  finish(): string;
}

type Visitor = Pick<Exchange, 'visitorId' | 'isGuest'>;

/** The most that is rewritten before other visitors get their turn. */
const MAX_BYTES_PER_TURN = 16 * 1024;
/** Each chunk is flushed, so that a streamed page still renders progressively. */
const ZLIB = { flush: constants.Z_SYNC_FLUSH };
const BROTLI = { flush: constants.BROTLI_OPERATION_FLUSH, params: { [constants.BROTLI_PARAM_QUALITY]: 4 } };

/** The decompressor and compressor for each content coding. */
const CODINGS = new Map<string, [() => Transform, () => Transform]>([
  ['gzip', [createGzipDecompressor, () => createGzip(ZLIB)]],
  ['x-gzip', [createGzipDecompressor, () => createGzip(ZLIB)]],
  ['deflate', [createDeflateDecompressor, () => createDeflate(ZLIB)]],
  ['br', [createBrotliDecompressor, () => createBrotliCompress(BROTLI)]],
]);

export function canDecode(coding: string): boolean {
  return coding === '' || coding === 'identity' || CODINGS.has(coding);
}

type CodeUnits = 'bytes' | 'utf-16le' | 'utf-16be';

function detectCodeUnits(start: Buffer, contentType: string): CodeUnits {
  if (start[0] === 0xff && start[1] === 0xfe) return 'utf-16le';
  if (start[0] === 0xfe && start[1] === 0xff) return 'utf-16be';
  if (start[0] === 0xef || !/charset\s*=\s*"?utf-16/i.test(contentType)) return 'bytes';
  return /utf-16be/i.test(contentType) ? 'utf-16be' : 'utf-16le';
}

/**
 * Markup and URLs are ASCII in every encoding except UTF-16, so other bodies are decoded as Latin-1, which
 * preserves every byte that is not rewritten.
 */
class RewriteStream extends Transform {
  #units: CodeUnits | undefined;
  #partialUnit: Buffer = Buffer.alloc(0);

  constructor(
    private readonly rewriter: TextRewriter,
    private readonly contentType: string,
    private readonly visitor: Visitor,
  ) {
    super();
  }

  override _transform(chunk: Buffer, encoding: string, done: TransformCallback): void {
    runFairly(this.visitor, () => {
      if (this.destroyed) return;
      this.#rewrite(chunk.subarray(0, MAX_BYTES_PER_TURN), (error) => {
        if (error ?? chunk.length <= MAX_BYTES_PER_TURN) done(error);
        else this._transform(chunk.subarray(MAX_BYTES_PER_TURN), encoding, done);
      });
    });
  }

  #rewrite(chunk: Buffer, done: (error?: Error) => void): void {
    const bytes = this.#partialUnit.length > 0 ? Buffer.concat([this.#partialUnit, chunk]) : chunk;
    if (bytes.length >= 2) this.#units ??= detectCodeUnits(bytes, this.contentType);
    const whole = this.#units === 'bytes' ? bytes.length : bytes.length - (bytes.length % 2);
    this.#partialUnit = Buffer.from(bytes.subarray(whole));
    this.#pushRewritten(() => this.rewriter.write(this.#decode(bytes.subarray(0, whole))), done);
  }

  override _flush(done: TransformCallback): void {
    this.#pushRewritten(
      () => (this.#units ? this.rewriter.finish() : ''),
      (error) => done(error, this.#partialUnit.length > 0 ? this.#partialUnit : undefined),
    );
  }

  #decode(bytes: Buffer): string {
    if (this.#units === 'bytes') return bytes.toString('latin1');
    return (this.#units === 'utf-16be' ? Buffer.from(bytes).swap16() : bytes).toString('utf16le');
  }

  #pushRewritten(rewrite: () => string, done: (error?: Error) => void): void {
    let text: string;
    try {
      text = rewrite();
    } catch (error) {
      return done(error as Error);
    }
    const bytes = Buffer.from(text, this.#units === 'bytes' ? 'latin1' : 'utf16le');
    if (text) this.push(this.#units === 'utf-16be' ? bytes.swap16() : bytes);
    done();
  }
}

export function createRewriteStreams(
  rewriter: TextRewriter,
  coding: string,
  contentType: string,
  visitor: Visitor,
): Transform[] {
  const stream = new RewriteStream(rewriter, contentType, visitor);
  const [decompress, compress] = CODINGS.get(coding) ?? [];
  return decompress && compress ? [decompress(), stream, compress()] : [stream];
}
