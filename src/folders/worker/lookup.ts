// Read-only disk operations. Each makes one system call at a time, so it occupies at most one thread.
import type { Dirent } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { errorCode } from '../../common/index.js';
import { toFileStat, type ResolvedFile, type FileKind, kindOf } from './stat.js';
import { fs, realPath } from './fs.js';
import { nameFromBytes, toFsPath, displayName } from './names.js';

/** Two flat strings, which are sent between processes far faster than an object for each name. */
export interface PackedNames {
  /** Separated by slashes. */
  names: string;
  /** A character for each: the first letter of `directory`, `file`, `link` or `other`. */
  kinds: string;
}

const LETTERS: Record<FileKind, string> = { folder: 'd', file: 'f', link: 'l', other: 'o' };

/** A third faster than `fs.promises.lstat`, which matters when every entry of a folder is stat'ed. */
const lstat = promisify(fs.lstat);

/** Stats exactly this path, without following a final symbolic link. */
export async function lstatPath(path: string): Promise<ResolvedFile> {
  return { ...toFileStat(await lstat(toFsPath(path), { bigint: true })), path };
}

function fold(text: string): string {
  return (/[^ -~]/.test(text) ? displayName(text).normalize() : text).toLowerCase();
}

async function entriesOf(path: string): Promise<Dirent[]> {
  // On file systems that report no entry types, Node stats each name, which fails for a name that is not UTF-8.
  const entries = await fs.promises.readdir(toFsPath(path), { withFileTypes: true }).catch(() => undefined);
  if (entries && !entries.some(({ name }) => name.includes('\uFFFD'))) return entries;
  const options = { withFileTypes: true, encoding: 'buffer' as BufferEncoding } as const;
  const raw = await fs.promises.readdir(Buffer.from(toFsPath(path)), options);
  return raw.map((entry) => Object.assign(entry, { name: nameFromBytes(Buffer.from(entry.name)) }));
}

/** With a filter, returns only the names that contain it, ignoring letter case and Unicode form. */
export async function list(path: string, filter = ''): Promise<PackedNames> {
  const [all, wanted] = [await entriesOf(path), fold(filter)];
  const entries = wanted ? all.filter(({ name }) => fold(name).includes(wanted)) : all;
  return {
    names: entries.map(({ name }) => name).join('/'),
    kinds: entries.map((entry) => LETTERS[kindOf(entry)]).join(''),
  };
}

/** The first few names in a folder. Opening it is also what makes macOS ask the user about it. */
export async function peek(path: string, count: number): Promise<string[]> {
  const folder = await fs.promises.opendir(toFsPath(path), { encoding: 'latin1' });
  const names: string[] = [];
  for await (const { name } of folder)
    if (names.push(nameFromBytes(Buffer.from(name, 'latin1'))) >= count) break;
  return names;
}

/** The real path of the file, or else of one whose name differs only in Unicode normalization form. */
async function resolve(path: string): Promise<string> {
  try {
    return await realPath(path);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT' || !/[^ -~]/.test(path) || dirname(path) === path) throw error;
    const [folder, name] = [await resolve(dirname(path)), basename(path)];
    return realPath(join(folder, name)).catch(async () => {
      const wanted = name.normalize();
      const names = /[^ -~]/.test(name) ? (await list(folder)).names.split('/') : [];
      const twin = names.find((other) => other.normalize() === wanted);
      if (twin === undefined) throw error;
      return realPath(join(folder, twin));
    });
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
  const table = await fs.promises.readFile('/proc/self/mountinfo').then(nameFromBytes, () => undefined);
  if (table === undefined)
    return (await statRealPath(path)).device !== (await statRealPath(dirname(path))).device;
  const escaped = path.replace(/[ \t\n\\]/g, (one) => `\\${one.charCodeAt(0).toString(8).padStart(3, '0')}`);
  return table.split('\n').some((line) => line.split(' ')[4] === escaped);
}
