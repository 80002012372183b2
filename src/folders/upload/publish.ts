// Turns a complete temporary file into a file of the folder.
import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, SerialQueue } from '../../common/index.js';
import type { Exchange } from '../../http/index.js';
import { isActiveContent } from '../file-types.js';
import type { RootedFs } from '../rooted-fs.js';
import { NOT_ANSWERING } from '../worker/protocol.js';
import type { ResolvedFile } from '../worker/stat.js';
import type { UploadContext } from './context.js';
import { makeDestination, recheckDestination, type UploadDestination } from './destination.js';
import { findDuplicate } from './duplicates.js';
import type { UploadResult } from './resumable-store.js';
import { MAX_SEQUENTIAL_NUMBER, numberedName, safeName } from './safe-name.js';

const STALL_RETRIES = 15;
const STALL_RETRY_MS = 1000;
const NAMES_PER_CALL = 100;

interface CompleteUpload {
  /** The flushed temporary file. The caller removes it if it is still there afterwards. */
  path: string;
  /** Closes its handle. That is done late, because only an open file can be removed after its folder has moved. */
  close: () => Promise<void>;
  destination: UploadDestination;
  /** The name that the client gave. */
  wanted: string;
  modifiedMs?: number;
  skipsDuplicates: boolean;
  /** Throws if the file must no longer be published. */
  checkpoint: () => void;
}

/** Uploads that could be copies of each other are published one at a time, so that the second finds the first. */
const queues = new Map<string, { queue: SerialQueue; tasks: number }>();

async function runExclusively<T>(key: string, task: () => Promise<T>): Promise<T> {
  const entry = queues.get(key) ?? { queue: new SerialQueue(), tasks: 0 };
  queues.set(key, entry);
  entry.tasks++;
  try {
    return await entry.queue.run(task);
  } finally {
    if (--entry.tasks === 0) queues.delete(key);
  }
}

/** Retries, so that a short stall of the disk does not discard a complete upload. */
async function reopenDestination(
  context: UploadContext,
  exchange: Exchange,
  destination: UploadDestination,
): Promise<{ rootedFs: RootedFs; folder: ResolvedFile }> {
  for (let retries = 0; ; retries++) {
    try {
      const rootedFs = await context.openRoot(exchange);
      return { rootedFs, folder: await recheckDestination(rootedFs, destination) };
    } catch (error) {
      if (errorCode(error) !== NOT_ANSWERING || retries === STALL_RETRIES) throw error;
      await sleep(STALL_RETRY_MS, undefined, { ref: false });
    }
  }
}

async function moveIntoFolder(
  { registry, batch }: UploadContext,
  { disk, secrets }: RootedFs,
  folder: ResolvedFile,
  file: ResolvedFile,
  { wanted, modifiedMs, checkpoint }: CompleteUpload,
): Promise<string> {
  const safe = safeName(wanted);
  const isActive = isActiveContent(safe);
  const isRecorded = await registry.add(file, { isDatedByClient: modifiedMs !== undefined, sync: isActive });
  // A page that cannot be recorded gets an extension that browsers do not run.
  const base = isActive && !isRecorded ? `${safe}.txt` : safe;
  for (let from = 1; from < 2 * MAX_SEQUENTIAL_NUMBER; from += NAMES_PER_CALL) {
    checkpoint();
    const names = Array.from({ length: NAMES_PER_CALL }, (_, step) =>
      numberedName(base, from > MAX_SEQUENTIAL_NUMBER ? randomInt(MAX_SEQUENTIAL_NUMBER, 1e9) : from + step),
    );
    const name = await disk.moveToFreeName(file.path, folder.path, names, secrets);
    if (name === undefined) continue;
    if (isActiveContent(name)) await registry.addPath({ ...file, path: join(folder.path, name) });
    batch.add({ name, folder: folder.path });
    return name;
  }
  throw new Error('No free file name was found.');
}

/** Makes the missing folders, and moves the file there under a free name. */
export async function publishUpload(
  context: UploadContext,
  exchange: Exchange,
  upload: CompleteUpload,
): Promise<UploadResult> {
  const { path, destination, wanted, modifiedMs, skipsDuplicates, checkpoint } = upload;
  const { rootedFs, folder: start } = await reopenDestination(context, exchange, destination);
  await upload.close();
  const file = await rootedFs.disk.finishFile(path, modifiedMs);
  checkpoint();
  const folder = await makeDestination(rootedFs, context.quota, destination, start, exchange.uploadsOnly);
  const store = async (): Promise<UploadResult> => ({
    name: await moveIntoFolder(context, rootedFs, folder, file, upload),
    isDuplicate: false,
  });
  if (!skipsDuplicates) return store();
  return runExclusively(JSON.stringify([folder.path, safeName(wanted), file.size]), async () => {
    const name = await findDuplicate(rootedFs, folder, { wanted, file, checkpoint });
    return name === undefined ? store() : { name, isDuplicate: true };
  });
}

/** An upload-only guest is always told that the file was added under its own name, whatever was in the folder. */
export function resultFor(exchange: Exchange, wanted: string, result: UploadResult): UploadResult {
  return exchange.uploadsOnly ? { name: safeName(wanted), isDuplicate: false } : result;
}
