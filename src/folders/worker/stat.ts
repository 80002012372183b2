import type { BigIntStats, Dirent } from 'node:fs';
import { errorCode } from '../../common/index.js';

export type FileKind = 'file' | 'folder' | 'link' | 'other';

export interface FileStat {
  kind: FileKind;
  size: number;
  modifiedMs: number;
  changedMs: number;
  /** The creation time, or zero if the file system does not record it. */
  bornMs: number;
  /** A cloud placeholder, as with iCloud and OneDrive: reading it waits for a download. */
  isInCloud: boolean;
  isExecutable: boolean;
  device: string;
  inode: string;
}

export interface ResolvedFile extends FileStat {
  /** The real path, with every symbolic link resolved. */
  path: string;
}

export function kindOf(entry: Pick<Dirent, 'isFile' | 'isDirectory' | 'isSymbolicLink'>): FileKind {
  if (entry.isFile()) return 'file';
  if (entry.isDirectory()) return 'folder';
  return entry.isSymbolicLink() ? 'link' : 'other';
}

export function toFileStat(stats: BigIntStats): FileStat {
  return {
    kind: kindOf(stats),
    size: Number(stats.size),
    modifiedMs: Number(stats.mtimeNs / 1000n) / 1000,
    changedMs: Number(stats.ctimeNs / 1000n) / 1000,
    bornMs: Number(stats.birthtimeNs / 1000n) / 1000,
    isInCloud: process.platform !== 'linux' && stats.isFile() && stats.size > 0n && stats.blocks === 0n,
    isExecutable: (stats.mode & 0o100n) !== 0n,
    device: String(stats.dev),
    inode: String(stats.ino),
  };
}

export function fileIdOf({ device, inode }: FileStat): string {
  return `${device}:${inode}`;
}

/** Whether the system had no file descriptors or memory left. The same call may succeed a moment later. */
export function isOutOfResources(error: unknown): boolean {
  return ['EMFILE', 'ENFILE', 'ENOMEM', 'EAGAIN'].includes(errorCode(error) ?? '');
}

/** Whether the system or the disk failed, so that the error says nothing about the file. */
export function isSystemFailure(error: unknown): boolean {
  return isOutOfResources(error) || errorCode(error) === 'EIO';
}
