// Read-only disk operations. Each makes one system call at a time, so it occupies at most one thread.
import type { Dirent } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { promisify } from 'node:util';
import { errorCode, ignore } from '../../common/index.js';
import { fs, realPath } from './fs.js';
import { nameFromBytes, toFsPath } from './names.js';
import { type FileKind, kindOf, type ResolvedFile, toFileStat } from './stat.js';

/** A name in a folder. It has not been checked in any way. */
export interface DirectoryEntry {
  name: string;
  kind: FileKind;
}

const NAMES_PER_BATCH = 512;
/** How many of a folder's names are compared with a name that was found in neither NFC nor NFD. */
const MIXED_FORM_SEARCH_NAMES = 512;

const NOT_ASCII = /[^\0-\x7f]/;

/** A third faster than `fs.promises.lstat`, which matters when every entry of a folder is stat'ed. */
const lstat = promisify(fs.lstat);

/** Whether the error says that nothing has the path, rather than that the path could not be checked. */
export function isMissing(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR'].includes(errorCode(error) ?? '');
}

/** For `catch`: turns a missing file into undefined, and rethrows any other error. */
export function undefinedIfMissing(error: unknown): undefined {
  if (!isMissing(error)) throw error;
}

/** Stats exactly this path, without following a final symbolic link. */
export async function lstatPath(path: string): Promise<ResolvedFile> {
  return { ...toFileStat(await lstat(toFsPath(path), { bigint: true })), path };
}

function decodeEntry(entry: Dirent): DirectoryEntry {
  const raw = entry.name as string | Buffer;
  const isAscii = typeof raw === 'string' && !NOT_ASCII.test(raw);
  const name = isAscii ? raw : nameFromBytes(typeof raw === 'string' ? Buffer.from(raw, 'latin1') : raw);
  return { name, kind: kindOf(entry) };
}

async function* readBatches(path: string, encoding: 'latin1' | 'buffer'): AsyncGenerator<DirectoryEntry[]> {
  const options = { encoding: encoding as BufferEncoding, bufferSize: NAMES_PER_BATCH };
  const folder = await fs.promises.opendir(toFsPath(path), options);
  try {
    let batch: DirectoryEntry[] = [];
    for (let entry = await folder.read(); entry; entry = await folder.read()) {
      if (batch.push(decodeEntry(entry)) < NAMES_PER_BATCH) continue;
      yield batch;
      batch = [];
    }
    if (batch.length > 0) yield batch;
  } finally {
    // Nothing was written, so a failure to close loses nothing.
    await folder.close().catch(ignore);
  }
}

/** Yields all names in a folder, unsorted and a batch at a time, so memory does not grow with the folder's size. */
export async function* readNames(path: string): AsyncGenerator<DirectoryEntry[]> {
  let batchesRead = 0;
  try {
    // Latin-1 keeps every byte, and is much faster than a Buffer for each name.
    for await (const batch of readBatches(path, 'latin1')) {
      batchesRead++;
      yield batch;
    }
  } catch (error) {
    // On a file system that reports no entry types, Node stats each name, which needs the name's real bytes.
    if (!isMissing(error)) throw error;
    for await (const batch of readBatches(path, 'buffer')) if (batchesRead-- <= 0) yield batch;
  }
}

/** The first names in a folder. Opening the folder is also what makes macOS show its permission prompt. */
export async function peek(path: string, count: number): Promise<DirectoryEntry[]> {
  const entries: DirectoryEntry[] = [];
  for await (const batch of readNames(path)) if (entries.push(...batch) >= count) break;
  return entries.slice(0, count);
}

/** Finds `name` in another Unicode normalization form. The cost does not depend on the size of the folder. */
async function findInAnyForm(folder: string, name: string): Promise<string | undefined> {
  const composed = name.normalize('NFC');
  for (const form of new Set([name, composed, name.normalize('NFD')])) {
    const found = await realPath(join(folder, form)).catch((error: unknown) => {
      // The decomposed form is longer, and may not fit in a name.
      if (!isMissing(error) && errorCode(error) !== 'ENAMETOOLONG') throw error;
    });
    if (found) return found;
  }
  if (!NOT_ASCII.test(name)) return undefined;
  const entries = await peek(folder, MIXED_FORM_SEARCH_NAMES);
  const match = entries.find((entry) => entry.name.normalize('NFC') === composed);
  return match && realPath(join(folder, match.name));
}

/** The real path of the file, or else of one whose path differs only in Unicode normalization form. */
async function resolve(path: string): Promise<string> {
  try {
    return await realPath(path);
  } catch (error) {
    const firstNotAscii = path.search(NOT_ASCII);
    if (errorCode(error) !== 'ENOENT' || firstNotAscii < 0) throw error;
    // Top down, so that a long path that does not exist is given up at its first missing name.
    const start = dirname(path.slice(0, firstNotAscii + 1));
    let found: string | undefined = start;
    for (const name of path.slice(start.length).split(sep).filter(Boolean)) {
      found = await findInAnyForm(found, name);
      if (found === undefined) throw error;
    }
    return found;
  }
}

export async function statRealPath(path: string): Promise<ResolvedFile> {
  const real = await resolve(path);
  return { ...toFileStat(await fs.promises.stat(toFsPath(real), { bigint: true })), path: real };
}

/** In bytes. A network disk cannot serve this from its cache, so it doubles as the disk's health check. */
export async function diskSpace(path: string): Promise<{ free: number; total: number }> {
  const { bavail, blocks, bsize } = await fs.promises.statfs(toFsPath(path));
  return { free: bavail * bsize, total: blocks * bsize };
}

/** Whether a disk is mounted on this folder. Only Linux's mount table also reveals a bind mount. */
export async function isMountPoint(path: string): Promise<boolean> {
  const table = await fs.promises.readFile('/proc/self/mountinfo').then(nameFromBytes, (error: unknown) => {
    // A sandbox may forbid the table.
    if (!isMissing(error) && errorCode(error) !== 'EACCES') throw error;
  });
  if (table === undefined)
    return (await statRealPath(path)).device !== (await statRealPath(dirname(path))).device;
  const escaped = path.replace(/[ \t\n\\]/g, (one) => `\\${one.charCodeAt(0).toString(8).padStart(3, '0')}`);
  return table.split('\n').some((line) => line.split(' ')[4] === escaped);
}
