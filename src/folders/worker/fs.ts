// The parts of `node:fs` that need a workaround in Electron or on Windows.
import nodeFs from 'node:fs';
import { basename, dirname } from 'node:path';
import { promisify } from 'node:util';
import { errorCode } from '../../common/index.js';
import { nameFromBytes, toFsPath } from './names.js';

// Electron's patched `fs` treats every file whose name ends in .asar as a folder.
// eslint-disable-next-line @typescript-eslint/no-require-imports -- the module exists only in Electron
export const fs = process.versions.electron ? (require('original-fs') as typeof nodeFs) : nodeFs;

async function nativeRealPath(path: string): Promise<string> {
  return nameFromBytes(await fs.promises.realpath(toFsPath(path), 'buffer'));
}

/**
 * Resolves every symbolic link. The native call fails on Windows drives that the mount manager does not know, such
 * as many RAM drives, so Node's own implementation is the fallback. That one does not expand short names, and
 * `ENV~1` may be `.env`, so short names are refused there.
 */
export async function realPath(
  path: string,
  platform = process.platform,
  native: (path: string) => Promise<string> = nativeRealPath,
): Promise<string> {
  try {
    return await native(path);
  } catch (error) {
    if (platform !== 'win32' || !['EISDIR', 'UNKNOWN'].includes(errorCode(error) ?? '')) throw error;
    const real = await promisify(fs.realpath)(path);
    for (let part = real; dirname(part) !== part; part = dirname(part)) {
      const name = basename(part);
      if (name.includes('~') && !(await fs.promises.readdir(dirname(part))).includes(name)) throw error;
    }
    return real;
  }
}
