// Finds the files and folders that go into a zip.
import { join } from 'node:path';
import { errorCode } from '../../common/index.js';
import type { FolderEntry, RootedFs } from '../rooted-fs.js';
import type { ResolvedFile } from '../worker/stat.js';
import { affectsOneEntry, type MissingFiles, NOT_SHARED } from './missing-files.js';

/** A rough size of what is remembered about a folder, beside its name. */
const FOLDER_BYTES = 64;
const FOLDERS_PER_CALL = 64;

export interface ZipItem {
  /** The path inside the zip. A folder's ends in a slash. */
  name: string;
  found: ResolvedFile;
}

interface WalkPosition {
  /** The real paths of the folders above. */
  ancestors: string[];
  isBehindLink: boolean;
}

/** Rewrites a name that Windows would unpack outside the destination folder. */
function safeEntryName(name: string): string {
  return /^\\|\\\.\.|^[a-z]:/i.test(name) ? name.replace(/[\\:]/g, '_') : name;
}

/** Yields every served file and every empty folder below one folder, and records what cannot be read. */
export class FolderWalk {
  /** The real paths of the folders that links have led to so far. */
  readonly #linked = new Set<string>();
  /** The paths inside the zip of the entries whose names were rewritten. */
  readonly #rewritten = new Set<string>();

  /** `reserve` is told of memory that the walk needs, and throws if there is none. */
  constructor(
    private readonly rootedFs: RootedFs,
    private readonly missing: MissingFiles,
    private readonly reserve: (bytes: number) => void,
  ) {}

  /** The entries of `folder` whose names match the filter, each folder with all its contents. */
  all(folder: ResolvedFile, filter: string): AsyncGenerator<ZipItem> {
    return this.#walk({ name: '', found: folder }, { ancestors: [], isBehindLink: false }, filter);
  }

  /** The named entries of the folder at `path`. A hidden name is reported in the same way as a missing one. */
  async *selected(path: string[], folder: ResolvedFile, names: string[]): AsyncGenerator<ZipItem> {
    const position = { ancestors: [folder.path], isBehindLink: false };
    for (const name of names) {
      this.rootedFs.throwIfClientGone();
      const found = await this.rootedFs.find([...path, name]);
      if (found) yield* this.#visit({ name: '', found: folder }, { name, found }, position);
      else this.missing.add(name, NOT_SHARED);
    }
  }

  async *#walk(
    folder: ZipItem,
    { ancestors, isBehindLink }: WalkPosition,
    filter = '',
  ): AsyncGenerator<ZipItem> {
    const position = { ancestors: [...ancestors, folder.found.path], isBehindLink };
    // Subfolders wait until this folder has been read, so that only one folder is open at a time.
    const subfolders: string[] = [];
    let isEmpty = true;
    try {
      const query = { sort: 'name', isDescending: false, filter } as const;
      for await (const entries of this.rootedFs.entries(folder.found, query)) {
        for (const entry of entries) {
          if (entry.found.kind === 'folder') {
            subfolders.push(entry.name);
            this.reserve(entry.name.length + FOLDER_BYTES);
          } else if (yield* this.#visit(folder, entry, position)) isEmpty = false;
        }
      }
      while (subfolders.length > 0)
        for (const entry of await this.rootedFs.findAll(folder.found, subfolders.splice(0, FOLDERS_PER_CALL)))
          if (yield* this.#visit(folder, entry, position)) isEmpty = false;
    } catch (error) {
      const code = errorCode(error);
      if (!folder.name || !affectsOneEntry(code)) throw error;
      this.missing.add(folder.name, code);
      return;
    }
    if (isEmpty && folder.name) yield folder;
  }

  /** A rewritten name gets underscores in front until it is unique: unpacking would lose one of two equal names. */
  async #nameInZip(parent: ZipItem, name: string): Promise<string> {
    let safe = safeEntryName(name);
    if (safe === name) return name;
    const isOnDisk = async (): Promise<boolean> =>
      (await this.rootedFs.findAll(parent.found, [safe])).some(({ found }) => found.kind !== 'unreadable');
    while (this.#rewritten.has(parent.name + safe) || (await isOnDisk())) safe = `_${safe}`;
    this.#rewritten.add(parent.name + safe);
    this.reserve(parent.name.length + safe.length);
    return safe;
  }

  /**
   * Returns false for a link that is skipped. One to an ancestor would loop. Behind one link, a second is followed
   * only to an unvisited folder, because a few folders that link to each other form countless paths.
   */
  async *#visit(
    parent: ZipItem,
    entry: FolderEntry,
    position: WalkPosition,
  ): AsyncGenerator<ZipItem, boolean> {
    const { found } = entry;
    const name = parent.name + (await this.#nameInZip(parent, entry.name));
    if (found.kind === 'unreadable') {
      this.missing.add(name, found.code);
    } else if (found.kind === 'file') {
      yield { name, found };
    } else {
      const { ancestors, isBehindLink } = position;
      const isLink = found.path !== join(parent.found.path, entry.name);
      if (ancestors.includes(found.path) || (isLink && isBehindLink && this.#linked.has(found.path)))
        return false;
      if (isLink) this.#linked.add(found.path);
      yield* this.#walk({ name: `${name}/`, found }, { ancestors, isBehindLink: isBehindLink || isLink });
    }
    return true;
  }
}
