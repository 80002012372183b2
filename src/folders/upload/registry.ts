import { createHash } from 'node:crypto';
import * as v from 'valibot';
import { type Problem, toProblem } from '../../common/index.js';
import { type Home, StoredFile } from '../../store/index.js';
import type { ResolvedFile } from '../worker/stat.js';

/** Three for each file, which keeps the ledger under the size of a stored file. */
const MAX_FINGERPRINTS = 30_000;

const Schema = v.object({ files: v.array(v.string()) });

const REMEDY = 'Until it is mended or deleted, no page or script in a shared folder runs.';

function digest(...parts: (string | number)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 12);
}

/** These follow a file that is renamed or moved, and the second one that is edited in place too. */
function fileFingerprints({ size, modifiedMs, inode, bornMs }: ResolvedFile): string[] {
  return [digest('time', size, modifiedMs), ...(bornMs > 0 ? [digest('inode', inode, bornMs)] : [])];
}

/** This holds on a disk whose inodes and times shift each time that it is mounted. */
function pathFingerprint({ path, size }: ResolvedFile): string {
  return digest('place', path, size);
}

/** The uploads that a browser could run as a page or a part of one. It outlasts every share and every switch. */
export class UploadRegistry {
  readonly #file: StoredFile<typeof Schema>;
  #cache: { files: string[] | undefined; signs: Set<string> } = { files: undefined, signs: new Set() };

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

  /** While the ledger is damaged, any file may be one. */
  has(found: ResolvedFile): boolean {
    try {
      const signs = this.#fingerprints();
      return (
        signs.size > 0 && [...fileFingerprints(found), pathFingerprint(found)].some((sign) => signs.has(sign))
      );
    } catch {
      return true;
    }
  }

  /** Call before the file gets its name. False if it could not be written down. */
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
    if (files !== this.#cache.files) this.#cache = { files, signs: new Set(files) };
    return this.#cache.signs;
  }
}
