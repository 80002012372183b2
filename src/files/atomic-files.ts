import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { decodeFile } from './encodings.js';

const MIB = 1024 * 1024;
/** Two and a half seconds in all. */
const RETRY_WAITS_MS = [10, 20, 40, 80, 150, 300, 400, 500, 500, 500];

/** Reads a small text file. Returns undefined if it does not exist, and throws on any other failure. */
export function readText(path: string, maxBytes = MIB): string | undefined {
  try {
    const stats = fs.statSync(path);
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size > maxBytes) throw new Error(`it is larger than ${maxBytes / MIB} MiB`);
    return decodeFile(fs.readFileSync(path));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return undefined;
    throw new Error('it is a link to a file that is not there', { cause: error });
  }
}

function sleepSync(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

/** Windows will not replace or remove a file while a virus scanner or an indexer has it open. */
export function retryWhileLocked(work: () => void, platform = process.platform, wait = sleepSync): void {
  for (const ms of platform === 'win32' ? RETRY_WAITS_MS : []) {
    try {
      return work();
    } catch (error) {
      if (!['EPERM', 'EBUSY', 'EACCES'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      wait(ms);
    }
  }
  work();
}

function flush(path: string, flags: string, text?: string): void {
  const fd = fs.openSync(path, flags, 0o600);
  try {
    if (text !== undefined) fs.writeFileSync(fd, text);
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/** A rename or removal is durable once its folder is flushed. Windows cannot open a folder for that. */
function flushFolder(path: string): void {
  if (process.platform !== 'win32') flush(dirname(path), 'r');
}

/**
 * Writes private files, each whole or not at all. All are on disk under temporary names before the first
 * is replaced, so a full disk changes none. `beforeReplacing` runs between those two steps.
 */
export function writeFilesAtomically(wanted: Record<string, string>, beforeReplacing?: () => void): void {
  // Write to a symlink's target, so that a file linked into a dotfiles folder stays linked.
  const target = (path: string): string => (fs.existsSync(path) ? fs.realpathSync(path) : path);
  const files = Object.fromEntries(Object.entries(wanted).map(([path, text]) => [target(path), text]));
  const suffix = `.${randomBytes(6).toString('hex')}.tmp`;
  try {
    for (const [path, text] of Object.entries(files)) {
      fs.mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      flush(path + suffix, 'wx', text);
    }
    beforeReplacing?.();
    for (const path of Object.keys(files)) {
      retryWhileLocked(() => fs.renameSync(path + suffix, path));
      flushFolder(path);
    }
  } catch (error) {
    for (const path of Object.keys(files))
      if (fs.existsSync(path + suffix)) retryWhileLocked(() => fs.unlinkSync(path + suffix));
    throw error;
  }
}

/** Removes a file durably. A missing file is not an error. */
export function removeFile(path: string): void {
  try {
    retryWhileLocked(() => fs.unlinkSync(path));
    flushFolder(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
  }
}
