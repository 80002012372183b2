import type { Exchange } from '../../http/index.js';

/**
 * Hands a request's body to `write`, in as few calls as the disk's pace allows, holding about `mostHeld()` bytes
 * meanwhile. True if all of it came. No write is under way once it has settled.
 */
export async function pipeBody(
  exchange: Exchange,
  maxBuffered: () => number,
  write: (chunks: Buffer[], bytes: number) => Promise<void>,
): Promise<boolean> {
  const { body } = exchange;
  if (!body) return true;
  const held = { chunks: [] as Buffer[], bytes: 0, isAll: false };
  let wake: (() => void) | undefined;
  const onData = (chunk: Buffer): void => {
    held.chunks.push(chunk);
    held.bytes += chunk.length;
    if (held.bytes >= maxBuffered()) body.pause();
    if (held.bytes >= maxBuffered() / 2) wake?.();
  };
  const onEnd = (): void => {
    held.isAll = true;
    wake?.();
  };
  exchange.onClose(() => wake?.());
  body.on('data', onData).once('end', onEnd);
  try {
    while (!exchange.closed) {
      const { chunks, bytes, isAll } = held;
      if (isAll && bytes === 0) return true;
      if (!isAll && bytes < maxBuffered() / 2) {
        body.resume();
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      Object.assign(held, { chunks: [], bytes: 0 });
      body.resume();
      await write(chunks, bytes);
    }
    return false;
  } finally {
    body.off('data', onData).off('end', onEnd);
  }
}
