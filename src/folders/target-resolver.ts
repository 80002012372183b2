import * as v from 'valibot';
import { errorCode, PorchlightError } from '../common/index.js';
import { type Home, StoredFile } from '../store/index.js';
import { NOT_ANSWERING } from './worker/protocol.js';
import type { DiskWorkerPool } from './worker/pool.js';
import { fileIdOf } from './worker/stat.js';
import { collectSecretFiles } from './worker/secrets.js';
import { RootedFs } from './rooted-fs.js';

const FOLDER_GONE = 'folder_gone';
export const PRIVATE_FOLDER = 'private_folder';

const Schema = v.object({ targets: v.record(v.string(), v.picklist(['disk', 'file'])) });

/** An ordinary folder is not written down. */
type TargetKind = 'disk' | 'file' | 'folder';

const GONE_MESSAGES: Record<TargetKind, string> = {
  disk: 'Its disk is gone. Connect or mount it again. If the folder is meant to be without it, share it anew.',
  file: 'The file is not there. Put it back, or share it anew.',
  folder: 'The folder is not there. Connect its drive, or share it anew.',
};

/**
 * Finds the shares' targets, and remembers what each was. A disk that is unmounted leaves a folder behind, which
 * is not what was shared, and neither is a folder in the place of a file.
 */
export class TargetResolver {
  readonly #file: StoredFile<typeof Schema>;
  readonly #seen = new Map<string, { identity: string; kind: TargetKind }>();
  /** What this run has learned, which holds even if it could not be saved. */
  readonly #kinds = new Map<string, TargetKind>();

  constructor(
    home: Home,
    private readonly privatePaths: string[],
    private readonly workers: DiskWorkerPool,
  ) {
    this.#file = new StoredFile(home, 'folders.json', Schema, 'Delete it.');
  }

  /** Fails with `folder_gone`, `private_folder` or `not_answering`. */
  async open(target: string): Promise<RootedFs> {
    const expected = this.#kinds.get(target) ?? this.#saved()[target] ?? 'folder';
    const [rootedFs, kind] = await this.#inspect(target, expected);
    if (expected !== 'folder' && kind !== expected)
      throw new PorchlightError(FOLDER_GONE, GONE_MESSAGES[expected]);
    this.#kinds.set(target, kind);
    return rootedFs;
  }

  /** For a target that is being shared: whatever is there now is what is meant. */
  async adopt(target: string): Promise<RootedFs> {
    this.#seen.delete(target);
    const [rootedFs, kind] = await this.#inspect(target, 'folder');
    this.#kinds.set(target, kind);
    return rootedFs;
  }

  /** Writes down what is known of these targets, and forgets all others. Only for the holder of the home's lock. */
  save(targets: string[]): void {
    const saved = this.#saved();
    for (const known of [this.#seen, this.#kinds])
      for (const target of known.keys()) if (!targets.includes(target)) known.delete(target);
    const entries = targets.map((target) => [target, this.#kinds.get(target) ?? saved[target] ?? 'folder']);
    const wanted = Object.fromEntries(entries.filter(([, kind]) => kind !== 'folder')) as object;
    try {
      if (JSON.stringify(wanted) !== JSON.stringify(saved)) this.#file.write({ targets: wanted });
    } catch {
      // It holds for this run, and the next save tries again.
    }
  }

  #saved(): Partial<Record<string, TargetKind>> {
    try {
      return this.#file.read()?.targets ?? {};
    } catch {
      // It is learned again from the disks.
      return {};
    }
  }

  async #inspect(target: string, expected: TargetKind): Promise<[RootedFs, TargetKind]> {
    const [disk, secrets] = [this.workers.diskFor(target), collectSecretFiles(this.privatePaths)];
    const root = await disk.survey(target, secrets).catch((error: unknown) => {
      if (errorCode(error) === NOT_ANSWERING) throw error;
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
    return [new RootedFs(disk, root, secrets), seen.kind];
  }
}
