import { ignore } from '../../common/index.js';
import type { Exchange } from '../../http/index.js';
import { DISK_FULL } from '../refusals.js';
import type { RootedFs } from '../rooted-fs.js';
import type { ResolvedFile } from '../worker/stat.js';
import type { UploadActivity } from './activity.js';
import type { UploadContext } from './context.js';
import { pipeBody } from './pipe-body.js';
import { UploadRefusedError } from './refusals.js';

/** The write buffer for all of a share's uploads, and for one. Each upload holds two: one fills while one is written. */
const BUFFER_BYTES = { total: 8 * 2 ** 20, each: 2 ** 20 };
/** The file is flushed, and free space checked again, after this many bytes. That keeps the final flush short. */
const FLUSH_INTERVAL_BYTES = 32 * 2 ** 20;

export const BODY_TOO_LONG = {
  status: 413,
  code: 'body_too_large',
  message: "The body goes beyond the upload's length. Send only the bytes that are missing.",
};

/** A temporary file that is open for appending. */
export interface OpenTempFile {
  rootedFs: RootedFs;
  folder: ResolvedFile;
  path: string;
  /** The key of its handle. */
  key: string;
}

interface ReceiveOptions {
  file: OpenTempFile;
  /** It must have been started. */
  activity: UploadActivity;
  /** How many bytes the file still lacks, if that is known. */
  remaining: number | undefined;
  onWritten?: (bytes: number) => void;
}

/** Appends a request's body to a temporary file. Returns whether the whole body arrived. */
export async function receiveBody(
  { batch, assertAllowed }: UploadContext,
  exchange: Exchange,
  { file: { rootedFs, folder, path, key }, activity, remaining, onWritten }: ReceiveOptions,
): Promise<boolean> {
  const files = rootedFs.fileOpsFor(folder);
  let [written, flushedAt, flushed] = [0, 0, Promise.resolve()];
  const write = async (chunks: Buffer[], bytes: number): Promise<void> => {
    assertAllowed(exchange);
    if (written + bytes > (remaining ?? Infinity)) throw new UploadRefusedError(BODY_TOO_LONG);
    const isFlushDue = written - flushedAt >= FLUSH_INTERVAL_BYTES;
    const isReserved = activity.isReserved && remaining !== undefined;
    activity.noteReceived(bytes);
    if (isFlushDue || !isReserved) {
      const needed = remaining === undefined ? bytes : remaining - written;
      if (!(await activity.checkSpace(rootedFs.disk, needed))) throw new UploadRefusedError(DISK_FULL);
    }
    if (isFlushDue) {
      await flushed;
      [flushedAt, flushed] = [written, files.flush(path, key)];
      // It is awaited later, and must not count as unhandled until then.
      flushed.catch(ignore);
    }
    await files.append(path, key, chunks);
    written += bytes;
    activity.noteWritten(bytes);
    onWritten?.(bytes);
  };
  if (exchange.closed) return false;
  if ((remaining ?? Infinity) > BUFFER_BYTES.each) exchange.enlargeReceiveWindow();
  exchange.writeContinue();
  const maxBuffered = (): number => Math.min(BUFFER_BYTES.each, BUFFER_BYTES.total / batch.active);
  const isComplete = await pipeBody(exchange, maxBuffered, write);
  await flushed;
  return isComplete;
}
