import { basename, dirname } from 'node:path';
import { promisify } from 'node:util';
import { errorCode } from '../../common/index.js';
import { fs } from './fs.js';
import { nameFromBytes, toFsPath } from './names.js';

async function askSystem(path: string): Promise<string> {
  return nameFromBytes(await fs.promises.realpath(toFsPath(path), 'buffer'));
}

/**
 * Resolves every link. Windows cannot on a drive that its mount manager does not know, as with many RAM drives,
 * so Node then walks the path. That leaves short names as they are, and `ENV~1` may be `.env`: those are refused.
 */
export async function realPath(
  path: string,
  platform = process.platform,
  native: (path: string) => Promise<string> = askSystem,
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
