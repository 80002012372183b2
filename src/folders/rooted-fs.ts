import { join } from 'node:path';
import type { Disk } from './worker/protocol.js';
import { type FileStat, type ResolvedFile, fileIdOf } from './worker/stat.js';
import type { Confinement } from './worker/confinement.js';
import { type FileOperations, fileOperations } from './worker/handles.js';
import { OpenFile } from './worker/open-file.js';
import type { SecretFiles } from './worker/secrets.js';
import { areServable, isServable, WELL_KNOWN } from './paths.js';

const NAMES_PER_CALL = 256;

/** The names in a folder that have no dot in front. Only `findAll` can say whether one is served. */
export interface FolderNames {
  folders: string[];
  /** Files, and links to either kind. */
  others: string[];
}

/**
 * What may be read under one shared folder, as the disk is for one request. Every call fails with the code
 * `not_answering` when the disk hangs.
 */
export class RootedFs {
  readonly #confinement: Confinement;

  constructor(
    readonly disk: Disk,
    readonly root: ResolvedFile,
    readonly secrets: SecretFiles,
  ) {
    this.#confinement = { root: root.path, secrets };
  }

  /** Undefined for all that is missing or may not be served, so that the two cannot be told apart. */
  async find(names: string[]): Promise<ResolvedFile | undefined> {
    if (names.length === 0) return this.root;
    return areServable(names) ? this.disk.find(join(this.root.path, ...names), this.#confinement) : undefined;
  }

  /** Whether this name in this folder could be served, by its spelling. */
  allowsName(folder: ResolvedFile, name: string): boolean {
    return isServable(name) || (name === WELL_KNOWN && folder.path === this.root.path);
  }

  /** In no order. It does not look at each name, so a huge folder is quick. */
  async list(folder: ResolvedFile, filter?: string): Promise<FolderNames> {
    const { names, kinds } = await this.disk.list(folder.path, filter);
    const contents: FolderNames = { folders: [], others: [] };
    names.split('/').forEach((name, at) => {
      if (kinds[at] !== 'o' && this.allowsName(folder, name))
        contents[kinds[at] === 'd' ? 'folders' : 'others'].push(name);
    });
    return contents;
  }

  /** Those of a folder's names that are served, in the same order, a few hundred at a time. */
  async *findAll(
    folder: ResolvedFile,
    names: string[],
  ): AsyncGenerator<[name: string, found: ResolvedFile][]> {
    for (let from = 0; from < names.length; from += NAMES_PER_CALL) {
      const some = names.slice(from, from + NAMES_PER_CALL).filter((name) => this.allowsName(folder, name));
      const all = await this.disk.findAll(folder.path, some, this.#confinement);
      yield some.flatMap((name, at) => (all[at] ? [[name, all[at]]] : []));
    }
  }

  /** Undefined if the file was swapped since it was found: for a link, say, or a pipe that would block. */
  async open(found: ResolvedFile): Promise<OpenFile | undefined> {
    const file = await OpenFile.open(this.fileOpsFor(found), found.path);
    if (file?.stat.kind === 'file' && fileIdOf(file.stat) === fileIdOf(found)) return file;
    file?.close();
    return undefined;
  }

  /** Nothing works while the disk of Porchlight's home hangs, so bytes on that one need not go through the helper. */
  fileOpsFor({ device, isInCloud }: FileStat): FileOperations {
    return device === this.secrets.homeDevice && !isInCloud ? fileOperations : this.disk;
  }
}
