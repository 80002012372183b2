import type { Exchange } from '../../http/index.js';

/** Buffered bytes are written after this long at the latest, so that a stalled upload loses none of them. */
const MAX_DELAY_MS = 50;

/**
 * Passes a request's body to `write` in large batches, buffering about `maxBuffered()` bytes. What arrived before the
 * connection was lost is written too. Returns whether the whole body arrived. No write is in progress once the promise
 * has settled.
 */
export async function pipeBody(
  exchange: Exchange,
  maxBuffered: () => number,
  write: (chunks: Buffer[], bytes: number) => Promise<void>,
): Promise<boolean> {
  const { body } = exchange;
  if (!body) return true;
  const buffer = { chunks: [] as Buffer[], bytes: 0, isOverdue: false, hasEnded: false };
  let wake: (() => void) | undefined;
  const timer = setTimeout(() => {
    buffer.isOverdue = buffer.bytes > 0;
    wake?.();
  }, MAX_DELAY_MS);
  const onData = (chunk: Buffer): void => {
    if (buffer.bytes === 0) timer.refresh();
    buffer.chunks.push(chunk);
    buffer.bytes += chunk.length;
    if (buffer.bytes >= maxBuffered()) body.pause();
    if (buffer.bytes >= maxBuffered() / 2) wake?.();
  };
  const onEnd = (): void => {
    // An HTTP/2 stream that was reset also ends.
    buffer.hasEnded = !exchange.closed;
    wake?.();
  };
  exchange.onClose(() => wake?.());
  body.on('data', onData).once('end', onEnd);
  try {
    for (;;) {
      const { chunks, bytes, isOverdue, hasEnded } = buffer;
      const isLast = hasEnded || exchange.closed;
      if (isLast && bytes === 0) return hasEnded;
      body.resume();
      if (isLast || isOverdue || bytes >= maxBuffered() / 2) {
        Object.assign(buffer, { chunks: [], bytes: 0, isOverdue: false });
        await write(chunks, bytes);
      } else {
        await new Promise<void>((resolve) => (wake = resolve));
      }
    }
  } finally {
    clearTimeout(timer);
    body.off('data', onData).off('end', onEnd);
  }
}
