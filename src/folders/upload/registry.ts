import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { mkdir, open } from 'node:fs/promises';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import * as v from 'valibot';
import { errorCode, type Problem, toProblem } from '../../common/index.js';
import { type Home, StoredFile } from '../../store/index.js';
import type { ResolvedFile } from '../worker/stat.js';

const FOLDER = join('uploads', 'registry');
const FINGERPRINT_BYTES = 9;
const CACHE_BYTES = 8 * 2 ** 20;

/** The registry of format 2, which is read but no longer written. */
const LegacySchema = v.object({ files: v.array(v.string()) });
const LEGACY_REMEDY = 'Until it is repaired or deleted, no page or script in a shared folder runs.';

function digest(...parts: (string | number)[]): Buffer {
  return createHash('sha256').update(JSON.stringify(parts)).digest().subarray(0, FINGERPRINT_BYTES);
}

/** Matches after a rename, a move and an edit in place. Without a birth time, a reused inode would match too. */
function inodeFingerprints({ inode, bornMs }: ResolvedFile): Buffer[] {
  return bornMs > 0 ? [digest('inode', inode, bornMs)] : [];
}

/**
 * Matches after a rename on disks whose inode numbers change. A modification time that the client chose could equal
 * that of the owner's own page and stop it from running, so it counts only together with the birth time.
 */
function timeFingerprint({ size, modifiedMs, bornMs }: ResolvedFile, isDatedByClient: boolean): Buffer {
  return isDatedByClient ? digest('times', size, modifiedMs, bornMs) : digest('time', size, modifiedMs);
}

/** Matches on disks whose inode numbers and times change at every mount. */
function pathFingerprint({ path, size }: ResolvedFile): Buffer {
  return digest('place', path, size);
}

function bucketOf(fingerprint: Buffer): string {
  return fingerprint.toString('hex', 0, 1);
}

/**
 * Remembers every uploaded file, so that none is served as a page, script or style, whatever it is renamed to.
 *
 * Nothing is ever forgotten, because a deleted file cannot be told from a moved one. To keep the cost constant, the
 * fingerprints are appended to 256 files, chosen by their first byte. A lookup searches one file at any offset, so a
 * write that a crash cut short does no harm.
 */
export class UploadRegistry {
  readonly #legacyFile: StoredFile<typeof LegacySchema>;
  #legacy: { files: string[] | undefined; fingerprints: Set<string> } = {
    files: undefined,
    fingerprints: new Set(),
  };
  readonly #buckets = new LRUCache<string, Buffer>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ length }) => length + 1,
  });
  #readProblem: Problem | undefined;
  #writeProblem: Problem | undefined;

  constructor(private readonly home: Home) {
    this.#legacyFile = new StoredFile(home, 'uploads.json', LegacySchema, LEGACY_REMEDY);
  }

  get problem(): Problem | undefined {
    return this.#legacyProblem() ?? this.#readProblem ?? this.#writeProblem;
  }

  /** While the registry cannot be read, every file is treated as an upload. */
  has(file: ResolvedFile): boolean {
    if (this.#legacyProblem()) return true;
    const fingerprints = [
      ...inodeFingerprints(file),
      timeFingerprint(file, false),
      timeFingerprint(file, true),
      pathFingerprint(file),
    ];
    try {
      const isUpload = fingerprints.some(
        (one) =>
          this.#legacy.fingerprints.has(one.toString('base64url')) ||
          this.#bucket(bucketOf(one)).includes(one),
      );
      this.#readProblem = undefined;
      return isUpload;
    } catch (error) {
      const message = `Cannot read ${this.home.file(FOLDER)} (${String(errorCode(error))}), so pages and scripts in shared folders do not run. Check its permissions.`;
      this.#readProblem = { code: 'damaged_file', message };
      return true;
    }
  }

  /**
   * Call before the file gets its final name. Resolves to false if the registry cannot be relied on. `sync` makes the
   * entry survive a power cut.
   */
  async add(file: ResolvedFile, { isDatedByClient = false, sync = true } = {}): Promise<boolean> {
    const isSaved = await this.#append(
      [...inodeFingerprints(file), timeFingerprint(file, isDatedByClient)],
      sync,
    );
    return isSaved && !this.#legacyProblem();
  }

  /** Call once the file has its final name. */
  async addPath(file: ResolvedFile): Promise<void> {
    await this.#append([pathFingerprint(file)], true);
  }

  async #append(fingerprints: Buffer[], sync: boolean): Promise<boolean> {
    try {
      this.home.requireLock();
      await mkdir(this.home.file(FOLDER), { recursive: true, mode: 0o700 });
      for (const fingerprint of fingerprints) {
        const file = await open(this.home.file(join(FOLDER, bucketOf(fingerprint))), 'a', 0o600);
        try {
          await file.appendFile(fingerprint);
          if (sync) await file.sync();
        } finally {
          this.#buckets.delete(bucketOf(fingerprint));
          await file.close();
        }
      }
      return true;
    } catch (error) {
      const { code, message } = toProblem(this.home.toSaveError(error));
      const consequence =
        'Some uploads were not recorded, and would run if you renamed them to a page or script.';
      this.#writeProblem = { code, message: `${consequence} ${message}` };
      return false;
    }
  }

  #bucket(name: string): Buffer {
    let bytes = this.#buckets.get(name);
    if (bytes) return bytes;
    try {
      bytes = readFileSync(this.home.file(join(FOLDER, name)));
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') throw error;
      bytes = Buffer.alloc(0);
    }
    this.#buckets.set(name, bytes);
    return bytes;
  }

  /** Also refreshes `#legacy`. */
  #legacyProblem(): Problem | undefined {
    try {
      const files = this.#legacyFile.read()?.files;
      if (files !== this.#legacy.files) this.#legacy = { files, fingerprints: new Set(files) };
      return undefined;
    } catch (error) {
      return toProblem(error);
    }
  }
}
