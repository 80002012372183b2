// Reads from apps in large blocks, into pooled buffers. Node's own reads are 64 KiB, and each allocates a buffer
// for the garbage collector. Without this pool, a large download costs 1.8 to 1.9 times the CPU time.
import type { OnReadOpts, Socket } from 'node:net';

const BUFFER_BYTES = 256 * 1024;
/** A smaller read is copied to a buffer of its own size, so that a slow reader does not hold a whole pooled one. */
const MIN_POOLED_BYTES = 64 * 1024;
const MAX_FREE_BUFFERS = 16;
/** A response that its client does not read holds about three reads, so most responses get small ones. */
export const SMALL_READ_BYTES = 16 * 1024;

/** Asked before each read. */
export interface ReadSize {
  readonly usesLargeReads: boolean;
}

/** Every socket reads into this, and the bytes are copied out before anything else can run. */
let scratch: Buffer | undefined;
const free: Buffer[] = [];
/** Pooled buffers in use, with the length of the read in each. One that is never released is garbage-collected. */
const inUse = new WeakMap<ArrayBufferLike, { pooled: Buffer; length: number }>();

function copyOut(read: Buffer): Buffer {
  if (read.length < MIN_POOLED_BYTES) return Buffer.from(read);
  const pooled = free.pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES);
  inUse.set(pooled.buffer, { pooled, length: read.copy(pooled) });
  return pooled.subarray(0, read.length);
}

/** The `onread` option for a socket, which still behaves as a readable stream. */
export function pooledReads(socket: () => Socket, size: ReadSize): OnReadOpts {
  const large = (scratch ??= Buffer.allocUnsafeSlow(BUFFER_BYTES));
  const small = large.subarray(0, SMALL_READ_BYTES);
  return {
    buffer: () => (size.usesLargeReads ? large : small),
    callback: (length) => socket().push(copyOut(large.subarray(0, length))),
  };
}

/**
 * Returns a function that puts a chunk's buffer back in the pool, to be called once the chunk has been written.
 * Returns undefined unless the chunk is a whole read, because the parser may still need the rest of that read.
 */
export function claimBuffer(chunk: Buffer): (() => void) | undefined {
  const entry = chunk.length < MIN_POOLED_BYTES ? undefined : inUse.get(chunk.buffer);
  if (entry?.length !== chunk.length) return undefined;
  inUse.delete(chunk.buffer);
  return () => {
    if (free.length < MAX_FREE_BUFFERS) free.push(entry.pooled);
  };
}
