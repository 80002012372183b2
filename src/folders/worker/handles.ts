// Operations on open files. The caller chooses the key that identifies a file. That way an `open` that responds
// too late can still be closed, and a key never refers to another file after the worker has restarted.
import { constants } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { basename } from 'node:path';
import { errorCode, ignore } from '../../common/index.js';
import { type FileStat, toFileStat } from './stat.js';
import { fs } from './fs.js';
import { nameFromBytes, toFsPath } from './names.js';

const { O_RDONLY, O_WRONLY, O_APPEND, O_NOFOLLOW, O_NONBLOCK } = constants;

const OPEN_FLAGS = {
  read: O_RDONLY | O_NOFOLLOW | O_NONBLOCK,
  create: 'wx',
  append: O_WRONLY | O_APPEND | O_NOFOLLOW | O_NONBLOCK,
};

const handles = new Map<string, Promise<FileHandle>>();

function handle(key: string): Promise<FileHandle> {
  return handles.get(key) ?? Promise.reject(Object.assign(new Error('The file is closed.'), { code: 'EIO' }));
}

/** Only Linux reports the real path of an open file. It does so from memory, without touching the disk. */
function pathOfHandle(path: string, { fd }: FileHandle): string {
  if (process.platform !== 'linux') return path;
  return nameFromBytes(fs.readlinkSync(`/proc/self/fd/${fd}`, 'buffer'));
}

/** Undefined if a symbolic link made the path resolve to another place. */
async function open(path: string, key: string, mode: keyof typeof OPEN_FLAGS): Promise<FileStat | undefined> {
  handles.set(key, fs.promises.open(toFsPath(path), OPEN_FLAGS[mode], 0o666));
  const file = await handle(key);
  return pathOfHandle(path, file) === path ? toFileStat(await file.stat({ bigint: true })) : undefined;
}

async function read(_path: string, key: string, position: number, length: number): Promise<Uint8Array> {
  const buffer = Buffer.allocUnsafeSlow(length);
  const { bytesRead } = await (await handle(key)).read(buffer, 0, length, position);
  return buffer.subarray(0, bytesRead);
}

async function append(_path: string, key: string, chunks: Uint8Array[]): Promise<void> {
  const file = await handle(key);
  const { bytesWritten } = await file.writev(chunks);
  // A full disk accepts a partial write, and reports the error only on the next write.
  if (bytesWritten < chunks.reduce((sum, { length }) => sum + length, 0))
    await file.writeFile(Buffer.concat(chunks).subarray(bytesWritten));
}

async function flush(_path: string, key: string): Promise<void> {
  await (await handle(key)).sync().catch((error: unknown) => {
    if (!['EINVAL', 'ENOTSUP', 'ENOSYS'].includes(errorCode(error) ?? '')) throw error;
  });
}

async function close(_path: string, key: string): Promise<void> {
  const file = await handles.get(key)?.catch(ignore);
  handles.delete(key);
  await file?.close();
}

/** Closes and removes a file that was created, even if its folder has been moved since. */
async function discard(path: string, key: string): Promise<void> {
  const file = await handles.get(key)?.catch(ignore);
  const place = file ? pathOfHandle(path, file) : path;
  await close(path, key).catch(ignore);
  await fs.promises.rm(toFsPath(basename(place) === basename(path) ? place : path), { force: true });
}

export const fileOperations = { open, read, append, flush, close, discard };

export type FileOperations = typeof fileOperations;
