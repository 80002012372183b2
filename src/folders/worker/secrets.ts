// Porchlight's own files. They are looked at directly, as the gate does: nothing works while their disk hangs.
import { dirname, join, resolve } from 'node:path';
import { type FileStat, toFileStat, type ResolvedFile, fileIdOf } from './stat.js';
import { fs } from './fs.js';

export interface SecretFiles {
  /** By inode, so that no spelling, letter case, link or mount leads to them. */
  identities: string[];
  /** Where links have put them. These hold while a file is replaced, and before it is first written. */
  paths: string[];
  homeDevice: string | undefined;
}

/** What Porchlight keeps in its home. A link of another name is not followed: it may lead to a disk that hangs. */
const HOME_FILE_NAMES = /\.(json|pem|key)(\.|$)|^primary$|^tokens$/;

/** What is put beside a file while it is written, or when it is damaged. */
const TEMP_SUFFIX = /\.([\da-f]{12}\.tmp|damaged-\d+)$/;

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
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
