import * as v from 'valibot';
import { errorCode, PorchlightError, type Problem, toProblem } from '../common/index.js';
import { type Home, StoredFile } from '../store/index.js';
import { NOT_ANSWERING } from './worker/protocol.js';
import type { DiskWorkerPool } from './worker/pool.js';
import { fileIdOf, isOutOfResources } from './worker/stat.js';
import { collectSecretFiles } from './worker/secrets.js';
import { type DiskClient, RootedFs } from './rooted-fs.js';

const FOLDER_GONE = 'folder_gone';
export const PRIVATE_FOLDER = 'private_folder';

const Schema = v.object({ targets: v.record(v.string(), v.picklist(['disk', 'file'])) });

const REMEDY =
  'Shared folders may not open, because it records which are mounted disks or single files. Restore it, or connect every shared disk and then delete it.';

/** `disk` is a mount point. Only `disk` and `file` are stored; `folder` is the default. */
type TargetKind = 'disk' | 'file' | 'folder';

const GONE_MESSAGES: Record<TargetKind, string> = {
  disk: 'Its disk is gone. Connect or mount it again. To serve the folder without that disk, share it again.',
  file: 'The file is not there. Put it back, or share it again.',
  folder: 'The folder is not there. Connect its drive, or share it again.',
};

/**
 * Opens the shares' targets, and remembers what kind each was when it was shared. That keeps two things from being
 * served by mistake: the empty mount point of an unmounted disk, and a folder that has replaced a shared file.
 */
export class TargetResolver {
  readonly #file: StoredFile<typeof Schema>;
  readonly #seen = new Map<string, { identity: string; kind: TargetKind }>();
  /** The kinds seen since the start. They apply even if they could not be saved. */
  readonly #kinds = new Map<string, TargetKind>();

  constructor(
    home: Home,
    private readonly privatePaths: string[],
    private readonly workers: DiskWorkerPool,
  ) {
    this.#file = new StoredFile(home, 'folders.json', Schema, REMEDY);
  }

  /** Set while the file cannot be read. */
  get problem(): Problem | undefined {
    try {
      this.#file.read();
      return undefined;
    } catch (error) {
      return toProblem(error);
    }
  }

  /**
   * Fails with `folder_gone`, `private_folder` or `not_answering`. While the file cannot be read, a target that has
   * not been opened or shared since the start fails with `damaged_file` or `newer_format`.
   */
  async open(target: string, client?: DiskClient): Promise<RootedFs> {
    const expected = this.#kinds.get(target) ?? this.#saved()[target] ?? 'folder';
    const [rootedFs, kind] = await this.#inspect(target, expected, client);
    if (expected !== 'folder' && kind !== expected)
      throw new PorchlightError(FOLDER_GONE, GONE_MESSAGES[expected]);
    this.#kinds.set(target, kind);
    return rootedFs;
  }

  /** Opens a target that is being shared, and records its current kind as the expected one. */
  async adopt(target: string): Promise<RootedFs> {
    this.#seen.delete(target);
    const [rootedFs, kind] = await this.#inspect(target, 'folder');
    this.#kinds.set(target, kind);
    return rootedFs;
  }

  /** Saves the kinds of these targets and forgets all others. The caller must hold the home's lock. */
  save(targets: string[]): void {
    for (const known of [this.#seen, this.#kinds])
      for (const target of known.keys()) if (!targets.includes(target)) known.delete(target);
    try {
      const saved = this.#saved();
      const entries = targets.map((target) => [target, this.#kinds.get(target) ?? saved[target] ?? 'folder']);
      const wanted = Object.fromEntries(entries.filter(([, kind]) => kind !== 'folder')) as object;
      if (JSON.stringify(wanted) !== JSON.stringify(saved)) this.#file.write({ targets: wanted });
    } catch {
      // The kinds stay in memory, and the next save retries. A file that cannot be read is left untouched.
    }
  }

  /** Throws if the file cannot be read. */
  #saved(): Partial<Record<string, TargetKind>> {
    return this.#file.read()?.targets ?? {};
  }

  async #inspect(target: string, expected: TargetKind, client?: DiskClient): Promise<[RootedFs, TargetKind]> {
    const disk = this.workers.diskFor(target, client?.isGuest);
    const secrets = collectSecretFiles(this.privatePaths);
    const root = await disk.statRoot(target, secrets).catch((error: unknown) => {
      if (errorCode(error) === NOT_ANSWERING || isOutOfResources(error)) throw error;
    });
    if (!root || root.kind === 'other') throw new PorchlightError(FOLDER_GONE, GONE_MESSAGES[expected]);
    if (root.isPrivate)
      throw new PorchlightError(
        PRIVATE_FOLDER,
        "It holds Porchlight's own secrets, so it is not served. Remove it.",
      );
    const identity = `${fileIdOf(root)} ${root.kind} ${root.path}`;
    let seen = this.#seen.get(target);
    if (seen?.identity !== identity) {
      const isDisk = root.kind === 'folder' && (await disk.isMountPoint(root.path));
      seen = { identity, kind: root.kind === 'file' ? 'file' : isDisk ? 'disk' : 'folder' };
      this.#seen.set(target, seen);
    }
    return [new RootedFs(disk, root, secrets, client), seen.kind];
  }
}
