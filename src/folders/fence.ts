import { join } from 'node:path';
import type { Disk } from './worker/disk.js';
import { type Facts, type Found, identityOf } from './worker/facts.js';
import type { Bounds } from './worker/finding.js';
import { type FileCalls, onFiles } from './worker/handles.js';
import { OpenFile } from './worker/open-file.js';
import type { Secrets } from './worker/secrets.js';
import { areServable, isServable, WELL_KNOWN } from './paths.js';

const NAMES_IN_A_CALL = 256;

/** The names in a folder that have no dot in front. Only `findAll` can say whether one is served. */
export interface Contents {
  folders: string[];
  /** Files, and links to either kind. */
  others: string[];
}

/**
 * What may be read under one shared folder, as the disk is for one request. Every call fails with the code
 * `not_answering` when the disk hangs.
 */
export class Fence {
  readonly #bounds: Bounds;

  constructor(
    readonly disk: Disk,
    readonly root: Found,
    readonly secrets: Secrets,
  ) {
    this.#bounds = { root: root.path, secrets };
  }

  /** Undefined for all that is missing or may not be served, so that the two cannot be told apart. */
  async find(names: string[]): Promise<Found | undefined> {
    if (names.length === 0) return this.root;
    return areServable(names) ? this.disk.find(join(this.root.path, ...names), this.#bounds) : undefined;
  }

  /** Whether this name in this folder could be served, by its spelling. */
  admits(folder: Found, name: string): boolean {
    return isServable(name) || (name === WELL_KNOWN && folder.path === this.root.path);
  }

  /** In no order. It does not look at each name, so a huge folder is quick. */
  async list(folder: Found, filter?: string): Promise<Contents> {
    const { names, kinds } = await this.disk.list(folder.path, filter);
    const contents: Contents = { folders: [], others: [] };
    names.split('/').forEach((name, at) => {
      if (kinds[at] !== 'o' && this.admits(folder, name))
        contents[kinds[at] === 'd' ? 'folders' : 'others'].push(name);
    });
    return contents;
  }

  /** Those of a folder's names that are served, in the same order, a few hundred at a time. */
  async *findAll(folder: Found, names: string[]): AsyncGenerator<[name: string, found: Found][]> {
    for (let from = 0; from < names.length; from += NAMES_IN_A_CALL) {
      const some = names.slice(from, from + NAMES_IN_A_CALL).filter((name) => this.admits(folder, name));
      const all = await this.disk.findAll(folder.path, some, this.#bounds);
      yield some.flatMap((name, at) => (all[at] ? [[name, all[at]]] : []));
    }
  }

  /** Undefined if the file was swapped since it was found: for a link, say, or a pipe that would block. */
  async open(found: Found): Promise<OpenFile | undefined> {
    const file = await OpenFile.at(this.filesOn(found), found.path);
    if (file?.facts.kind === 'file' && identityOf(file.facts) === identityOf(found)) return file;
    file?.close();
    return undefined;
  }

  /** Nothing works while the disk of Porchlight's home hangs, so bytes on that one need not go through the helper. */
  filesOn({ device, isInCloud }: Facts): FileCalls {
    return device === this.secrets.homeDevice && !isInCloud ? onFiles : this.disk;
  }
}
