// What may be served. These calls run beside the disk, so that each question takes one message.
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { areServable } from '../paths.js';
import type { Found } from './facts.js';
import { hiddenIn } from './hidden.js';
import { foundAt, locate } from './looking.js';
import { isSecret, type Secrets } from './secrets.js';

export interface Bounds {
  /** The real path of the shared folder. */
  root: string;
  secrets: Secrets;
}

function isPlain({ kind }: Found): boolean {
  return kind === 'file' || kind === 'folder';
}

/** What a share's target is. Fails if nothing is there. */
export async function survey(target: string, secrets: Secrets): Promise<Found & { isPrivate: boolean }> {
  const root = await locate(target);
  let step = root;
  while (!isSecret(step, secrets) && dirname(step.path) !== step.path)
    step = await locate(dirname(step.path));
  return { ...root, isPrivate: isSecret(step, secrets) };
}

/** Undefined for all that is missing or may not be served, so that the two cannot be told apart. */
export async function find(path: string, { root, secrets }: Bounds): Promise<Found | undefined> {
  try {
    const found = await locate(path);
    const inside = relative(root, found.path);
    const names = inside ? inside.split(sep) : [];
    if (isAbsolute(inside) || !areServable(names) || !isPlain(found)) return undefined;
    for (let step = found; step.path.length > root.length; step = await foundAt(dirname(step.path))) {
      const isHidden = await hiddenIn(dirname(step.path), [step]);
      if (isSecret(step, secrets) || (await isHidden(basename(step.path)))) return undefined;
    }
    return found;
  } catch {
    return undefined;
  }
}

/** As `find`, for servable names in a folder that was found. */
export async function findAll(
  folder: string,
  names: string[],
  bounds: Bounds,
): Promise<(Found | undefined)[]> {
  const all: (Found | undefined)[] = [];
  for (const name of names) all.push(await foundAt(join(folder, name)).catch(() => undefined));
  const isHidden = await hiddenIn(folder, all);
  for (const [at, found] of all.entries()) {
    if (!found) continue;
    if (await isHidden(basename(found.path))) all[at] = undefined;
    else if (found.kind === 'link') all[at] = await find(found.path, bounds);
    else if (!isPlain(found) || isSecret(found, bounds.secrets)) all[at] = undefined;
  }
  return all;
}
