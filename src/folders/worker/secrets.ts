// Identifies Porchlight's own files. They are stat'ed in the main process: if their disk hangs, nothing works
// anyway.
import { dirname, join, resolve } from 'node:path';
import { type FileStat, toFileStat, type ResolvedFile, fileIdOf, isSystemFailure } from './stat.js';
import { fs } from './fs.js';

export interface SecretFiles {
  /** Device and inode, which match under any spelling, letter case, link or mount. */
  identities: string[];
  /** Real paths. These also match while a file is being replaced, and before it is first written. */
  paths: string[];
  homeDevice: string | undefined;
}

/**
 * The names that Porchlight uses in its home. Other links are not followed, because they may lead to a hung disk.
 */
const HOME_FILE_NAMES = /\.(json|pem|key)(\.|$)|^primary$|^tokens$/;

/** The suffixes of a temporary file during an atomic write, and of the backup of a damaged file. */
const TEMP_SUFFIX = /\.([\da-f]{12}\.tmp|damaged-\d+)$/;

/** Undefined for a path that leads nowhere. A failure of the system is thrown, so that no secret is overlooked. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (isSystemFailure(error)) throw error;
    return undefined;
  }
}

function statOrUndefined(path: string): FileStat | undefined {
  return attempt(() => toFileStat(fs.statSync(path, { bigint: true })));
}

function destinationOf(link: string): string | undefined {
  const real = (path: string): string => fs.realpathSync.native(path);
  return (
    attempt(() => real(link)) ??
    attempt(() => {
      const missing = resolve(real(dirname(link)), fs.readlinkSync(link));
      return join(real(dirname(missing)), missing.slice(dirname(missing).length));
    })
  );
}

/** The first path is Porchlight's home. */
export function collectSecretFiles(privatePaths: string[]): SecretFiles {
  const secrets: SecretFiles = { identities: [], paths: [], homeDevice: undefined };
  const add = (path: string, mayBeLink: boolean, depth: number): void => {
    const [stat, destination] = [statOrUndefined(path), mayBeLink && destinationOf(path)];
    if (destination) secrets.paths.push(destination);
    if (!stat) return;
    if (path === privatePaths[0]) secrets.homeDevice = stat.device;
    secrets.identities.push(fileIdOf(stat));
    if (stat.kind !== 'folder' || depth === 0) return;
    for (const entry of fs.readdirSync(path, { withFileTypes: true }))
      if (HOME_FILE_NAMES.test(entry.name)) add(join(path, entry.name), entry.isSymbolicLink(), depth - 1);
  };
  for (const path of privatePaths) add(path, true, 2);
  return secrets;
}

export function isSecretPath(path: string, { paths }: SecretFiles): boolean {
  return paths.includes(path.replace(TEMP_SUFFIX, ''));
}

export function isSecret(found: ResolvedFile, secrets: SecretFiles): boolean {
  return secrets.identities.includes(fileIdOf(found)) || isSecretPath(found.path, secrets);
}
