import * as v from 'valibot';
import { errorCode, PorchlightError } from '../common/index.js';
import { type Home, StoredFile } from '../store/index.js';
import { NOT_ANSWERING } from './worker/disk.js';
import type { Disks } from './worker/disks.js';
import { identityOf } from './worker/facts.js';
import { secretsAt } from './worker/secrets.js';
import { Fence } from './fence.js';

const FOLDER_GONE = 'folder_gone';
export const PRIVATE = 'private_folder';

const Schema = v.object({ targets: v.record(v.string(), v.picklist(['disk', 'file'])) });

/** An ordinary folder is not written down. */
type Nature = 'disk' | 'file' | 'folder';

const GONE: Record<Nature, string> = {
  disk: 'Its disk is gone. Connect or mount it again. If the folder is meant to be without it, share it anew.',
  file: 'The file is not there. Put it back, or share it anew.',
  folder: 'The folder is not there. Connect its drive, or share it anew.',
};

/**
 * Finds the shares' targets, and remembers what each was. A disk that is unmounted leaves a folder behind, which
 * is not what was shared, and neither is a folder in the place of a file.
 */
export class Targets {
  readonly #file: StoredFile<typeof Schema>;
  readonly #seen = new Map<string, { identity: string; nature: Nature }>();
  /** What this run has learned, which holds even if it could not be saved. */
  readonly #natures = new Map<string, Nature>();

  constructor(
    home: Home,
    private readonly privatePaths: string[],
    private readonly disks: Disks,
  ) {
    this.#file = new StoredFile(home, 'folders.json', Schema, 'Delete it.');
  }

  /** Fails with `folder_gone`, `private_folder` or `not_answering`. */
  async fenceOf(target: string): Promise<Fence> {
    const was = this.#natures.get(target) ?? this.#saved()[target] ?? 'folder';
    const [fence, nature] = await this.#look(target, was);
    if (was !== 'folder' && nature !== was) throw new PorchlightError(FOLDER_GONE, GONE[was]);
    this.#natures.set(target, nature);
    return fence;
  }

  /** For a target that is being shared: whatever is there now is what is meant. */
  async adopt(target: string): Promise<Fence> {
    this.#seen.delete(target);
    const [fence, nature] = await this.#look(target, 'folder');
    this.#natures.set(target, nature);
    return fence;
  }

  /** Writes down what is known of these targets, and forgets all others. Only for the holder of the home's lock. */
  save(targets: string[]): void {
    const saved = this.#saved();
    for (const known of [this.#seen, this.#natures])
      for (const target of known.keys()) if (!targets.includes(target)) known.delete(target);
    const entries = targets.map((target) => [target, this.#natures.get(target) ?? saved[target] ?? 'folder']);
    const wanted = Object.fromEntries(entries.filter(([, nature]) => nature !== 'folder')) as object;
    try {
      if (JSON.stringify(wanted) !== JSON.stringify(saved)) this.#file.write({ targets: wanted });
    } catch {
      // It holds for this run, and the next save tries again.
    }
  }

  #saved(): Partial<Record<string, Nature>> {
    try {
      return this.#file.read()?.targets ?? {};
    } catch {
      // It is learned again from the disks.
      return {};
    }
  }

  async #look(target: string, was: Nature): Promise<[Fence, Nature]> {
    const [disk, secrets] = [this.disks.of(target), secretsAt(this.privatePaths)];
    const root = await disk.survey(target, secrets).catch((error: unknown) => {
      if (errorCode(error) === NOT_ANSWERING) throw error;
    });
    if (!root || root.kind === 'other') throw new PorchlightError(FOLDER_GONE, GONE[was]);
    if (root.isPrivate)
      throw new PorchlightError(
        PRIVATE,
        "It holds Porchlight's own secrets, so it is not served. Remove it.",
      );
    const identity = `${identityOf(root)} ${root.kind} ${root.path}`;
    let seen = this.#seen.get(target);
    if (seen?.identity !== identity) {
      const isDisk = root.kind === 'folder' && (await disk.isMountPoint(root.path));
      seen = { identity, nature: root.kind === 'file' ? 'file' : isDisk ? 'disk' : 'folder' };
      this.#seen.set(target, seen);
    }
    return [new Fence(disk, root, secrets), seen.nature];
  }
}
