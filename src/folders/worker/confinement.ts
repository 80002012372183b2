// Decides which files may be served. This runs in the worker, so that each lookup takes one message.
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { toProblem } from '../../common/index.js';
import { areServable, INDEX_FILES, isServable, WELL_KNOWN } from '../paths.js';
import { hiddenNameTest, isAccountData } from './hidden.js';
import { isMissing, lstatPath, statRealPath } from './lookup.js';
import { isSecret, isSecretPath, type SecretFiles } from './secrets.js';
import { isSystemFailure, type ResolvedFile } from './stat.js';

export interface Confinement {
  /** The real path of the shared folder. */
  root: string;
  secrets: SecretFiles;
}

/** A name that is not hidden, but whose file could not be stat'ed. */
export interface UnreadableEntry {
  kind: 'unreadable';
  code: string;
}

/** Whether the spelling of this name allows it to be served from this folder. */
export function allowsName(folder: string, name: string, { root }: Confinement): boolean {
  return isServable(name) || (name === WELL_KNOWN && folder === root);
}

function isFileOrFolder({ kind }: ResolvedFile): boolean {
  return kind === 'file' || kind === 'folder';
}

/** Resolves a share's target, and checks whether it lies inside Porchlight's own files. Rejects if it is missing. */
export async function statRoot(
  target: string,
  secrets: SecretFiles,
): Promise<ResolvedFile & { isPrivate: boolean }> {
  const root = await statRealPath(target);
  let step = root;
  while (!isSecret(step, secrets) && dirname(step.path) !== step.path)
    step = await statRealPath(dirname(step.path));
  return { ...root, isPrivate: isSecret(step, secrets) };
}

/** Undefined both for a missing file and for one that may not be served, so that clients cannot tell them apart. */
export async function find(path: string, { root, secrets }: Confinement): Promise<ResolvedFile | undefined> {
  try {
    const found = await statRealPath(path);
    const inside = relative(root, found.path);
    const names = inside ? inside.split(sep) : [];
    if (isAbsolute(inside) || !areServable(names) || !isFileOrFolder(found)) return undefined;
    for (let step = found; step.path.length > root.length; step = await lstatPath(dirname(step.path))) {
      const folder = dirname(step.path);
      const name = basename(step.path);
      const isHidden = await hiddenNameTest(folder, [step]);
      if (isSecret(step, secrets) || isHidden(name) || (await isAccountData(folder, name))) return undefined;
    }
    return found;
  } catch (error) {
    // A client must not take a failure for a missing file. Reporting any other error could reveal a hidden file.
    if (isSystemFailure(error)) throw error;
    return undefined;
  }
}

async function lstatEntry(path: string): Promise<ResolvedFile | UnreadableEntry | undefined> {
  try {
    return await lstatPath(path);
  } catch (error) {
    return isMissing(error) ? undefined : { kind: 'unreadable', code: toProblem(error).code };
  }
}

/**
 * Like `find`, for names that were read from a folder that `find` has returned. Never pass names from a request:
 * these are not resolved to their real spelling, so an alias of a hidden name would pass.
 */
export async function findAll(
  folder: string,
  names: string[],
  confinement: Confinement,
): Promise<(ResolvedFile | UnreadableEntry | undefined)[]> {
  const entries: (ResolvedFile | UnreadableEntry | undefined)[] = [];
  for (const name of names) entries.push(await lstatEntry(join(folder, name)));
  const stats = entries.filter((entry) => entry !== undefined && entry.kind !== 'unreadable');
  const isHidden = await hiddenNameTest(folder, stats);
  const { secrets } = confinement;
  const check = async (name: string, entry: (typeof entries)[number]): Promise<typeof entry> => {
    if (!entry || !allowsName(folder, name, confinement)) return undefined;
    if (isHidden(name) || (await isAccountData(folder, name))) return undefined;
    if (entry.kind === 'unreadable') return isSecretPath(join(folder, name), secrets) ? undefined : entry;
    if (entry.kind === 'link') return find(entry.path, confinement);
    return isFileOrFolder(entry) && !isSecret(entry, secrets) ? entry : undefined;
  };
  for (const [index, name] of names.entries()) entries[index] = await check(name, entries[index]);
  return entries;
}

/** Those of a folder's subfolders whose URL gives a site's page instead of a listing. */
export async function findSiteFolders(
  folder: string,
  names: string[],
  confinement: Confinement,
): Promise<string[]> {
  const sites: string[] = [];
  for (const name of names) {
    for (const page of [...INDEX_FILES.map((index) => join(name, index)), `${name}.html`]) {
      const path = join(folder, page);
      // Most folders have no page, and one `lstat` is much cheaper than `find`.
      if (!(await lstatEntry(path)) || (await find(path, confinement))?.kind !== 'file') continue;
      sites.push(name);
      break;
    }
  }
  return sites;
}
