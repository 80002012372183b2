import { join } from 'node:path';
import type { Disk } from './worker/protocol.js';
import { type FileStat, type ResolvedFile, fileIdOf } from './worker/stat.js';
import type { Confinement } from './worker/confinement.js';
import { type FileOperations, fileOperations } from './worker/handles.js';
import { OpenFile } from './worker/open-file.js';
import type { SecretFiles } from './worker/secrets.js';
import { areServable, isServable, WELL_KNOWN } from './paths.js';

const NAMES_PER_CALL = 256;

/** A folder's names, without dotfiles. Only `findAll` decides whether a name is served. */
export interface FolderNames {
  folders: string[];
  /** Files, and links to either kind. */
  others: string[];
}

/**
 * Read access that is confined to one shared folder, for the duration of one request. This is the only way from a
 * request's path to a file. Every call rejects with the code `not_answering` when the disk hangs.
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

  /**
   * Undefined both for a missing file and for one that may not be served, so that clients cannot tell them apart.
   */
  async find(names: string[]): Promise<ResolvedFile | undefined> {
    if (names.length === 0) return this.root;
    return areServable(names) ? this.disk.find(join(this.root.path, ...names), this.#confinement) : undefined;
  }

  /** Whether the spelling of this name allows it to be served from this folder. */
  allowsName(folder: ResolvedFile, name: string): boolean {
    return isServable(name) || (name === WELL_KNOWN && folder.path === this.root.path);
  }

  /** Unsorted. It does not stat the entries, so it is fast for a large folder. */
  async list(folder: ResolvedFile, filter?: string): Promise<FolderNames> {
    const { names, kinds } = await this.disk.list(folder.path, filter);
    const contents: FolderNames = { folders: [], others: [] };
    names.split('/').forEach((name, at) => {
      if (kinds[at] !== 'o' && this.allowsName(folder, name))
        contents[kinds[at] === 'd' ? 'folders' : 'others'].push(name);
    });
    return contents;
  }

  /** Yields the names that may be served, in the given order, in batches. */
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

  /** Undefined if the file was replaced after it was found, for example by a link or by a pipe that would block. */
  async open(found: ResolvedFile): Promise<OpenFile | undefined> {
    const file = await OpenFile.open(this.fileOpsFor(found), found.path);
    if (file?.stat.kind === 'file' && fileIdOf(file.stat) === fileIdOf(found)) return file;
    file?.close();
    return undefined;
  }

  /** Files on the same disk as Porchlight's home bypass the worker: if that disk hangs, nothing works anyway. */
  fileOpsFor({ device, isInCloud }: FileStat): FileOperations {
    return device === this.secrets.homeDevice && !isInCloud ? fileOperations : this.disk;
  }
}
