// Holds back a script's response until it is complete, because its end decides which headers it needs.
import { Writable } from 'node:stream';
import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import { SerialQueue } from '../../common/index.js';
import { Budget, type Exchange, getHeader, type HeaderList, runFairly } from '../../http/index.js';

const MIB = 1024 * 1024;
export const MAX_SCRIPT_BYTES = 32 * MIB;
/** The bytes of scripts and maps that responses hold. Beyond it, a script is sent unchanged. */
export const scriptMemory = new Budget({ perDevice: 96 * MIB, perGuest: 24 * MIB, guests: 48 * MIB });
const RESERVATION_BYTES = 64 * 1024;
/** Charged for each chunk, so that a body of tiny chunks is bounded too. */
const CHUNK_OVERHEAD_BYTES = 128;
/** A body that pauses for this long is a stream, and is passed on. One with a length gets longer. */
const PAUSE_MS = { chunked: 250, withLength: 1000 };
/** Even a body that never pauses is passed on after this long. */
const MAX_HOLD_MS = 5000;

const DECODERS = new Map([
  ['gzip', promisify(unzip)],
  ['deflate', promisify(unzip)],
  ['br', promisify(brotliDecompress)],
]);
/** One script is decoded at a time, which bounds memory and threads. Guests do not delay the owner. */
const decodeQueues = { owner: new SerialQueue(), guests: new SerialQueue() };

export function canDecode(coding: string): boolean {
  return coding === '' || DECODERS.has(coding);
}

/** Takes the decoded script. Returns a new body after changing `headers` for it, or undefined to send the original. */
type ScriptEditor = (script: Buffer, headers: HeaderList) => Buffer | undefined;

/** Sends the app's response unchanged unless all of it arrives within the limits and `edit` changes it. */
export class ScriptBuffer extends Writable {
  /** Undefined once the head has been sent. */
  #chunks: Buffer[] | undefined = [];
  #bytes = 0;
  #charged = 0;
  #reserved = 0;
  readonly #coding: string;
  readonly #pauseTimer: NodeJS.Timeout;
  readonly #deadline = performance.now() + MAX_HOLD_MS;

  constructor(
    private readonly exchange: Exchange,
    private readonly headers: HeaderList,
    private readonly edit: ScriptEditor,
  ) {
    super();
    this.#coding = getHeader(headers, 'content-encoding').toLowerCase();
    const pauseMs = getHeader(headers, 'content-length') ? PAUSE_MS.withLength : PAUSE_MS.chunked;
    this.#pauseTimer = setTimeout(() => this.#passOn(), pauseMs);
    exchange.onClose(() => this.destroy());
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: () => void): void {
    if (this.#chunks && this.#canHold(chunk)) {
      this.#chunks.push(chunk);
      this.#pauseTimer.refresh();
      return done();
    }
    this.#passOn();
    if (this.exchange.closed || this.exchange.out.write(chunk)) done();
    else this.exchange.out.once('drain', done);
  }

  override _final(done: () => void): void {
    clearTimeout(this.#pauseTimer);
    if (this.#chunks) void this.#finish(Buffer.concat(this.#chunks.splice(0)));
    else this.exchange.end();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#pauseTimer);
    this.#chunks = undefined;
    done(error);
  }

  #canHold(chunk: Buffer): boolean {
    this.#bytes += chunk.length;
    this.#charged += chunk.length + CHUNK_OVERHEAD_BYTES;
    if (this.#bytes > MAX_SCRIPT_BYTES || performance.now() > this.#deadline) return false;
    if (this.#charged <= this.#reserved) return true;
    const more = Math.max(RESERVATION_BYTES, this.#charged - this.#reserved);
    this.#reserved += more;
    return scriptMemory.acquireUntilClosed(this.exchange, more);
  }

  #passOn(): void {
    const chunks = this.#chunks;
    this.#chunks = undefined;
    clearTimeout(this.#pauseTimer);
    if (!chunks) return;
    this.#orAbort(() => {
      this.exchange.writeHead(200, this.headers);
      if (chunks.length > 0) this.exchange.out.write(Buffer.concat(chunks));
      else this.exchange.flushHeaders();
    });
  }

  async #finish(body: Buffer): Promise<void> {
    const script = this.#coding ? await this.#decode(body) : body;
    runFairly(this.exchange, () =>
      this.#orAbort(() => {
        const edited = script && this.edit(script, this.headers);
        this.exchange.writeHead(200, this.headers);
        this.exchange.end(edited ?? body);
      }),
    );
  }

  /** Undefined for a body that is damaged or too large. The browser gets that as it came, and judges it itself. */
  #decode(body: Buffer): Promise<Buffer | undefined> {
    const { exchange } = this;
    const options = { maxOutputLength: MAX_SCRIPT_BYTES, chunkSize: Math.min(MIB, 4 * body.length + 1024) };
    return decodeQueues[exchange.isGuest ? 'guests' : 'owner'].run(async () => {
      if (exchange.closed) return undefined;
      const script = await DECODERS.get(this.#coding)?.(body, options).catch(() => undefined);
      return script && scriptMemory.acquireUntilClosed(exchange, script.length) ? script : undefined;
    });
  }

  /** Node throws on a header that the app sent and the client's protocol cannot carry. */
  #orAbort(send: () => void): void {
    if (this.exchange.closed) return;
    try {
      send();
    } catch {
      this.exchange.abort();
    }
  }
}
