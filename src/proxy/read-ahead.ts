// Keeps a socket from reading further while undici has bytes that it has not parsed.
//
// undici takes all that a socket has buffered, parses until its client needs a pause, and puts the rest back. The
// socket was empty in between, so it has started another read. With chunks smaller than a read, the rest would grow at
// every pause, without limit, and be copied each time.
import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';

const NOTHING = Buffer.alloc(0);

/** On a socket with `onread`, Node's versions of these start or stop reading whatever is buffered. */
const STREAM_METHODS = Object.fromEntries(
  ['read', 'pause', 'resume'].map((name) => [name, Reflect.get(Duplex.prototype, name) as unknown]),
);

/** Delays each decision to read until the rest has been put back. */
export function limitReadAhead(socket: Socket): Socket {
  const startReading = socket._read.bind(socket);
  const readUnlessFull = (size: number): void => {
    if (socket.destroyed) return;
    if (socket.readableLength < socket.readableHighWaterMark) startReading(size);
    // An empty push ends this read, so that the stream asks again when its buffer is next taken.
    else socket.push(NOTHING);
  };
  socket._read = (size) => process.nextTick(readUnlessFull, size);
  return Object.assign(socket, STREAM_METHODS);
}
