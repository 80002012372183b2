// Decides which files may be served. This runs in the worker, so that each lookup takes one message.
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { areServable } from '../paths.js';
import type { ResolvedFile } from './stat.js';
import { hiddenTestFor } from './hidden.js';
import { lstatPath, statRealPath } from './lookup.js';
import { isSecret, type SecretFiles } from './secrets.js';

export interface Confinement {
  /** The real path of the shared folder. */
  root: string;
  secrets: SecretFiles;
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
      const isHidden = await hiddenTestFor(dirname(step.path), [step]);
      if (isSecret(step, secrets) || (await isHidden(basename(step.path)))) return undefined;
    }
    return found;
  } catch {
    return undefined;
  }
}

/** Like `find`, for many servable names in a folder that `find` has returned. */
export async function findAll(
  folder: string,
  names: string[],
  confinement: Confinement,
): Promise<(ResolvedFile | undefined)[]> {
  const all: (ResolvedFile | undefined)[] = [];
  for (const name of names) all.push(await lstatPath(join(folder, name)).catch(() => undefined));
  const isHidden = await hiddenTestFor(folder, all);
  for (const [at, found] of all.entries()) {
    if (!found) continue;
    if (await isHidden(basename(found.path))) all[at] = undefined;
    else if (found.kind === 'link') all[at] = await find(found.path, confinement);
    else if (!isFileOrFolder(found) || isSecret(found, confinement.secrets)) all[at] = undefined;
  }
  return all;
}
