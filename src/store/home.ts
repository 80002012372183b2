import { chmodSync, copyFileSync, existsSync, mkdirSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type * as v from 'valibot';
import { errorCode, PorchlightError } from '../common/index.js';
import { readText, removeFile, writeFilesAtomically } from '../files/index.js';
import { restrictToOwner, needsAcl } from './home-acl.js';
import { MAX_STORED_BYTES, parseStoredJson, damagedFileError } from './json-file.js';

const DISK_REASONS: Partial<Record<string, string>> = {
  ENOSPC: 'the disk is full. Free some space',
  EDQUOT: 'the disk quota is used up. Free some space',
  EROFS: 'the disk is read-only. Make it writable',
  EACCES: 'permission was denied. Check who owns the folder',
  ENOTDIR: 'it is not a folder. Name a folder',
  EEXIST: 'it is not a folder. Name a folder',
  EBUSY: 'another program has a file open. Close that program',
  EPERM: 'permission was denied. Check who owns the folder',
};

const STICKY = 0o1000;

/**
 * Temporary files left by an interrupted write. Only Porchlight's file names match, as the folder may hold others.
 */
const TEMP_FILE_NAME =
  /^((settings|identity|devices|activity|user|share-history|networks|folders|(unfinished-)?uploads)\.json|certificate(-trusted|-history)?\.pem|master-\w+\.key|primary)\.[0-9a-f]{12}\.tmp$/;

/** The folder that holds all that Porchlight stores. Only the holder of its lock writes to it. */
export class Home {
  /** The name of the control socket that holds the lock for this process. */
  lockName: string | undefined;
  #isPrivate = false;

  constructor(readonly path: string) {}

  file(name: string): string {
    return join(this.path, name);
  }

  has(name: string): boolean {
    return existsSync(this.file(name));
  }

  /** Throws if the lock has been lost, in which case the folder has moved or another process may be writing. */
  requireLock(): void {
    if (this.lockName === undefined || this.has(this.lockName)) return;
    const message = `${this.path} was moved or cleared while Porchlight ran. Quit Porchlight and start it again.`;
    throw new PorchlightError('home_lost', message);
  }

  create(): void {
    this.guardWrite(() => {
      mkdirSync(this.path, { recursive: true, mode: 0o700 });
      const { mode } = statSync(this.path);
      if (mode & STICKY) {
        throw new PorchlightError(
          'shared_home',
          `${this.path} is shared with other users. Name a folder inside it.`,
        );
      }
      if ((mode & 0o777) !== 0o700) chmodSync(this.path, 0o700);
      if (process.platform !== 'win32' || this.#isPrivate) return;
      const real = realpathSync(this.path);
      if (needsAcl(real, homedir(), process.platform)) restrictToOwner(real);
      this.#isPrivate = true;
    });
  }

  /** Removes temporary files left by a crash. Call it with the lock held, so that no write is in progress. */
  removeTempFiles(): void {
    for (const folder of [this.path, this.file('tokens')].filter((path) => existsSync(path))) {
      for (const name of readdirSync(folder)) if (TEMP_FILE_NAME.test(name)) removeFile(join(folder, name));
    }
  }

  /** Returns undefined if the file does not exist. `remedy` tells the user how to fix a damaged file. */
  read<T>(name: string, parse: (text: string) => T, remedy: string): T | undefined {
    try {
      const text = readText(this.file(name), MAX_STORED_BYTES);
      return text === undefined ? undefined : parse(text);
    } catch (error) {
      throw damagedFileError(this.file(name), error, remedy);
    }
  }

  readJson<T extends v.GenericSchema>(name: string, schema: T, remedy: string): v.InferOutput<T> | undefined {
    return this.read(name, (text) => parseStoredJson(this.file(name), text, schema), remedy);
  }

  write(files: Record<string, string>, beforeReplacing?: () => void): void {
    for (const [name, text] of Object.entries(files)) {
      if (Buffer.byteLength(text) <= MAX_STORED_BYTES) continue;
      const message = `${this.file(name)} was not changed, because it would be too large to read again. Remove some of its entries.`;
      throw new PorchlightError('not_saved', message);
    }
    const byPath = Object.entries(files).map(([name, text]) => [this.file(name), text] as const);
    this.guardWrite(() => writeFilesAtomically(Object.fromEntries(byPath), beforeReplacing));
  }

  remove(name: string): void {
    this.guardWrite(() => removeFile(this.file(name)));
  }

  /** Copies a damaged file before it is replaced. */
  backUpDamagedFile(path: string): void {
    const copy = `${path}.damaged-${Date.now()}`;
    this.guardWrite(() => {
      copyFileSync(path, copy);
      chmodSync(copy, 0o600);
    });
  }

  guardWrite<T>(work: () => T): T {
    this.requireLock();
    try {
      return work();
    } catch (error) {
      throw this.toSaveError(error);
    }
  }

  /** Converts a file system error to a `not_saved` error with advice. Other errors are returned unchanged. */
  toSaveError(error: unknown): unknown {
    if (!(error instanceof Error && 'syscall' in error)) return error;
    const reason = DISK_REASONS[errorCode(error) ?? ''] ?? `${String(errorCode(error))}. Check the folder`;
    return new PorchlightError('not_saved', `Cannot save in ${this.path}: ${reason}, then try again.`);
  }
}
