import { join } from 'node:path';
import { ignore, PorchlightError } from '../common/index.js';
import { areServable } from './paths.js';
import type { Confinement, UnreadableEntry } from './worker/confinement.js';
import { type FileOperations, fileOperations } from './worker/handles.js';
import { OpenFile } from './worker/open-file.js';
import type { Disk } from './worker/protocol.js';
import type { ScannedNames, ScanQuery } from './worker/scan.js';
import type { SecretFiles } from './worker/secrets.js';
import { fileIdOf, type FileStat, type ResolvedFile } from './worker/stat.js';

/** The error code with which work on a whole folder stops when its client has gone. */
export const CLIENT_GONE = 'client_gone';

const NAMES_PER_CALL = 256;

/** Who the disk is read for. An `Exchange` is one. */
export interface DiskClient {
  readonly isGuest: boolean;
  readonly closed: boolean;
}

/** A name in a folder that is served, or that would be if it could be stat'ed. */
export interface FolderEntry {
  name: string;
  found: ResolvedFile | UnreadableEntry;
}

let scansStarted = 0;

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
    private readonly client?: DiskClient,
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

  /** Yields a folder's matching names in batches. Pass them to `findAll` to learn which are served. */
  async *scan(folder: ResolvedFile, query: ScanQuery): AsyncGenerator<ScannedNames> {
    const key = `scan ${++scansStarted}`;
    this.throwIfClientGone();
    try {
      let step = await this.disk.startScan(folder.path, key, query, this.#confinement);
      while (!step.done) {
        if (step.value) yield step.value;
        this.throwIfClientGone();
        step = await this.disk.continueScan(folder.path, key);
      }
    } finally {
      // This fails only if the worker has gone, and the scan with it.
      this.disk.endScan(folder.path, key).catch(ignore);
    }
  }

  /** The entries that are served, in the given order. The names must come from the disk, never from a request. */
  async findAll(folder: ResolvedFile, names: string[]): Promise<FolderEntry[]> {
    const entries: FolderEntry[] = [];
    for (let from = 0; from < names.length; from += NAMES_PER_CALL) {
      this.throwIfClientGone();
      const batch = names.slice(from, from + NAMES_PER_CALL);
      const results = await this.disk.findAll(folder.path, batch, this.#confinement);
      batch.forEach((name, index) => {
        const found = results[index];
        if (found) entries.push({ name, found });
      });
    }
    return entries;
  }

  /** Yields a folder's entries in batches, in bounded memory. */
  async *entries(folder: ResolvedFile, query: ScanQuery): AsyncGenerator<FolderEntry[]> {
    for await (const { names } of this.scan(folder, query)) yield await this.findAll(folder, names);
  }

  /** The names of the subfolders among `entries` whose URL gives a site's page instead of a listing. */
  async findSiteFolders(folder: ResolvedFile, entries: FolderEntry[]): Promise<Set<string>> {
    const names = entries.filter(({ found }) => found.kind === 'folder').map(({ name }) => name);
    return new Set(
      names.length > 0 ? await this.disk.findSiteFolders(folder.path, names, this.#confinement) : [],
    );
  }

  throwIfClientGone(): void {
    if (this.client?.closed) throw new PorchlightError(CLIENT_GONE, 'The client has closed the request.');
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
