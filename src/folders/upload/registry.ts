import { createHash } from 'node:crypto';
import * as v from 'valibot';
import { type Problem, toProblem } from '../../common/index.js';
import { type Home, StoredFile } from '../../store/index.js';
import type { ResolvedFile } from '../worker/stat.js';

/** Each file has three fingerprints. This keeps the registry within the size limit of a stored file. */
const MAX_FINGERPRINTS = 30_000;

const Schema = v.object({ files: v.array(v.string()) });

const REMEDY = 'Until it is repaired or deleted, no page or script in a shared folder runs.';

function digest(...parts: (string | number)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 12);
}

/** Both still match after a rename or a move. The inode fingerprint also matches after an edit in place. */
function fileFingerprints({ size, modifiedMs, inode, bornMs }: ResolvedFile): string[] {
  return [digest('time', size, modifiedMs), ...(bornMs > 0 ? [digest('inode', inode, bornMs)] : [])];
}

/** Matches on disks whose inode numbers and times change at every mount. */
function pathFingerprint({ path, size }: ResolvedFile): string {
  return digest('place', path, size);
}

/** Remembers uploaded pages, scripts and styles, so that they are never served as such, in any share. */
export class UploadRegistry {
  readonly #file: StoredFile<typeof Schema>;
  #cache: { files: string[] | undefined; fingerprints: Set<string> } = {
    files: undefined,
    fingerprints: new Set(),
  };

  constructor(home: Home) {
    this.#file = new StoredFile(home, 'uploads.json', Schema, REMEDY);
  }

  get problem(): Problem | undefined {
    try {
      this.#fingerprints();
      return undefined;
    } catch (error) {
      return toProblem(error);
    }
  }

  /** While the registry is damaged, every file is treated as an upload. */
  has(found: ResolvedFile): boolean {
    try {
      const fingerprints = this.#fingerprints();
      return (
        fingerprints.size > 0 &&
        [...fileFingerprints(found), pathFingerprint(found)].some((fingerprint) =>
          fingerprints.has(fingerprint),
        )
      );
    } catch {
      return true;
    }
  }

  /** Call before the file gets its final name. Returns false if the registry could not be saved. */
  add(found: ResolvedFile): boolean {
    return this.#write(fileFingerprints(found));
  }

  addPath(found: ResolvedFile): void {
    this.#write([pathFingerprint(found)]);
  }

  #write(more: string[]): boolean {
    try {
      const files = [...new Set([...this.#fingerprints(), ...more])];
      if (files.length > MAX_FINGERPRINTS) return false;
      this.#file.write({ files });
      return true;
    } catch {
      return false;
    }
  }

  #fingerprints(): Set<string> {
    const files = this.#file.read()?.files;
    if (files !== this.#cache.files) this.#cache = { files, fingerprints: new Set(files) };
    return this.#cache.fingerprints;
  }
}
