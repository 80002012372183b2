import type { Exchange } from '../../http/index.js';

/**
 * Passes a request's body to `write` in large batches, buffering about `maxBuffered()` bytes. Returns whether the
 * whole body arrived. No write is in progress once the promise has settled.
 */
export async function pipeBody(
  exchange: Exchange,
  maxBuffered: () => number,
  write: (chunks: Buffer[], bytes: number) => Promise<void>,
): Promise<boolean> {
  const { body } = exchange;
  if (!body) return true;
  const buffer = { chunks: [] as Buffer[], bytes: 0, hasEnded: false };
  let wake: (() => void) | undefined;
  const onData = (chunk: Buffer): void => {
    buffer.chunks.push(chunk);
    buffer.bytes += chunk.length;
    if (buffer.bytes >= maxBuffered()) body.pause();
    if (buffer.bytes >= maxBuffered() / 2) wake?.();
  };
  const onEnd = (): void => {
    buffer.hasEnded = true;
    wake?.();
  };
  exchange.onClose(() => wake?.());
  body.on('data', onData).once('end', onEnd);
  try {
    while (!exchange.closed) {
      const { chunks, bytes, hasEnded } = buffer;
      if (hasEnded && bytes === 0) return true;
      if (!hasEnded && bytes < maxBuffered() / 2) {
        body.resume();
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      Object.assign(buffer, { chunks: [], bytes: 0 });
      body.resume();
      await write(chunks, bytes);
    }
    return false;
  } finally {
    body.off('data', onData).off('end', onEnd);
  }
}
