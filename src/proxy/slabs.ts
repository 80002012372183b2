// Large reads from an app, into memory that is used again. Node's own reads are a quarter of the size, and each
// leaves a buffer for the collector, which is most of what a large download costs.
import type { OnReadOpts, Socket } from 'node:net';

const SLAB_BYTES = 256 * 1024;
/** Node copies a smaller read as cheaply, and it should not hold a whole slab while a slow reader takes it. */
const MIN_BYTES = 64 * 1024;
const MAX_SPARE = 16;

/** Every socket reads into this, and the bytes are copied out before anything else can run. */
let landing: Buffer | undefined;
const spare: Buffer[] = [];
/** The slabs that are out, each with the length of the read in it. One that never comes back is only garbage. */
const lent = new WeakMap<ArrayBufferLike, { slab: Buffer; length: number }>();

function copyOut(read: Buffer): Buffer {
  if (read.length < MIN_BYTES) return Buffer.from(read);
  const slab = spare.pop() ?? Buffer.allocUnsafeSlow(SLAB_BYTES);
  lent.set(slab.buffer, { slab, length: read.copy(slab) });
  return slab.subarray(0, read.length);
}

/** The `onread` option for a socket, which then still reads as a stream. */
export function readingIntoSlabs(socket: () => Socket): OnReadOpts {
  const buffer = (landing ??= Buffer.allocUnsafeSlow(SLAB_BYTES));
  return { buffer, callback: (length) => socket().push(copyOut(buffer.subarray(0, length))) };
}

/**
 * Gives the way to hand back a chunk's slab, once the chunk has been written. Only a chunk that is a whole read
 * has one, since the rest of a read may be a header, or may be waiting for the parser.
 */
export function claim(chunk: Buffer): (() => void) | undefined {
  const loan = chunk.length < MIN_BYTES ? undefined : lent.get(chunk.buffer);
  if (loan?.length !== chunk.length) return undefined;
  lent.delete(chunk.buffer);
  return () => {
    if (spare.length < MAX_SPARE) spare.push(loan.slab);
  };
}
