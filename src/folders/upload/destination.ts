// Finds the folder that an upload goes to, and makes the part of it that does not exist yet.
import { join } from 'node:path';
import { isServable, WELL_KNOWN } from '../paths.js';
import { DISK_FULL } from '../refusals.js';
import type { RootedFs } from '../rooted-fs.js';
import type { ResolvedFile } from '../worker/stat.js';
import type { DiskQuota } from './disk-quota.js';
import { FOLDER_NAME_TAKEN, NO_SUCH_FOLDER, UploadRefusedError } from './refusals.js';
import { safeName } from './safe-name.js';

export const MAX_FOLDER_DEPTH = 32;
/** What an empty folder takes on most disks. */
const FOLDER_BYTES = 4096;
const MAX_FOLDER_NUMBER = 100;

/** Folders are made only when the file is complete, so that an unfinished upload shows nothing. */
export interface UploadDestination {
  /** The path, below the share, of the deepest folder that exists. The temporary file is kept there. */
  existing: string[];
  /** The real path of that folder. */
  realPath: string;
  /** The folders still to be made below it. */
  missing: string[];
}

/** Files in `.well-known` apply to the whole site, so uploads are refused there, also through a symlink. */
export async function findUploadFolder(
  rootedFs: RootedFs,
  segments: string[],
): Promise<ResolvedFile | undefined> {
  const folder = await rootedFs.find(segments);
  if (folder?.kind !== 'folder' || segments[0] === WELL_KNOWN) return undefined;
  return join(folder.path, '/').startsWith(join(rootedFs.root.path, WELL_KNOWN, '/')) ? undefined : folder;
}

/**
 * Splits a path into the folders that exist and those to make. A name that something else has is refused, unless
 * `hidesConflicts`: an upload-only guest must not learn of it, and gets a numbered folder later.
 */
export async function planDestination(
  rootedFs: RootedFs,
  segments: string[],
  hidesConflicts: boolean,
): Promise<{ destination: UploadDestination; folder: ResolvedFile }> {
  // The same rule on every system: what only Windows forbids is replaced by `safeName`.
  if (segments.length > MAX_FOLDER_DEPTH || !segments.every((name) => isServable(name, 'linux')))
    throw new UploadRefusedError(NO_SUCH_FOLDER);
  const existing: string[] = [];
  let folder = rootedFs.root;
  for (const wanted of segments) {
    let child: ResolvedFile | undefined;
    for (const name of new Set([wanted, safeName(wanted)])) {
      child = await findUploadFolder(rootedFs, [...existing, name]);
      if (!child) continue;
      existing.push(name);
      break;
    }
    if (!child) break;
    folder = child;
  }
  const missing = segments.slice(existing.length).map(safeName);
  const [first] = missing;
  if (first && !hidesConflicts && (await rootedFs.disk.isNameTaken(folder.path, first, rootedFs.secrets)))
    throw new UploadRefusedError(FOLDER_NAME_TAKEN);
  return { destination: { existing, realPath: folder.path, missing }, folder };
}

/** The folder that holds the temporary file. An upload can take hours, and it may have been moved or swapped. */
export async function recheckDestination(
  rootedFs: RootedFs,
  { existing, realPath }: UploadDestination,
): Promise<ResolvedFile> {
  const folder = await findUploadFolder(rootedFs, existing);
  if (folder?.path !== realPath) throw new UploadRefusedError(NO_SUCH_FOLDER);
  return folder;
}

/** Undefined if something that is not a served folder has the name. */
async function findOrMakeFolder(
  rootedFs: RootedFs,
  quota: DiskQuota,
  parent: { segments: string[]; folder: ResolvedFile },
  name: string,
): Promise<ResolvedFile | undefined> {
  const { disk, secrets } = rootedFs;
  const segments = [...parent.segments, name];
  const found = await findUploadFolder(rootedFs, segments);
  if (found) return found;
  if (!(await quota.hasSpace(disk, { folder: parent.folder, bytes: FOLDER_BYTES })))
    throw new UploadRefusedError(DISK_FULL);
  const isNew = await disk.makeFolder(parent.folder.path, name, secrets);
  // Another upload may have made it meanwhile. Or the parent's `.hidden` may list it.
  const folder = await findUploadFolder(rootedFs, segments);
  if (isNew && !folder) await disk.removeEmptyFolder(join(parent.folder.path, name));
  return folder;
}

/** Makes the missing folders below `start`, and returns the last one. */
export async function makeDestination(
  rootedFs: RootedFs,
  quota: DiskQuota,
  { existing, missing }: UploadDestination,
  start: ResolvedFile,
  hidesConflicts: boolean,
): Promise<ResolvedFile> {
  let parent = { segments: existing, folder: start };
  for (const wanted of missing) {
    let child: typeof parent | undefined;
    for (let number = 1; !child && number <= (hidesConflicts ? MAX_FOLDER_NUMBER : 1); number++) {
      const name = number === 1 ? wanted : `${wanted} (${number})`;
      const folder = await findOrMakeFolder(rootedFs, quota, parent, name);
      child = folder && { segments: [...parent.segments, name], folder };
    }
    if (!child) throw new UploadRefusedError(FOLDER_NAME_TAKEN);
    parent = child;
  }
  return parent.folder;
}
