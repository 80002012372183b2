import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Problem, toProblem } from '../../common/index.js';
import { type OwnCertificate, type OwnCertificateFiles, readOwnCertificate } from './read.js';

/** How long to wait for a reload. Commands queue behind it, and the files may be on a disk that hangs. */
const RELOAD_WAIT_MS = 500;
/** Two writes this close together may leave the same timestamps. */
const TIMESTAMP_TICK_MS = 2000;
/** Errors that can go away without any change to the files. */
const TRANSIENT_ERRORS = ['certificate_not_yet_valid', 'certificate_expired', 'file_unreadable'];

/** Reloads the user's own certificate when its files change, and keeps the last valid one if they cannot be used. */
export class OwnCertificateWatcher {
  #latest: OwnCertificate | undefined;
  #stamp: string | undefined;
  #pendingReload: Promise<void> | undefined;
  #failure: { problem: Problem; isRepeated: boolean } | undefined;

  constructor(
    private readonly files: OwnCertificateFiles,
    private readonly now: () => number,
  ) {}

  /** Why the files on disk are not being served. The first failure is not reported: a renewal may be in progress. */
  get problem(): Problem | undefined {
    return this.#failure?.isRepeated ? this.#failure.problem : undefined;
  }

  /** Returns the same object until the files change. Throws only if they have never been valid. */
  async read(): Promise<OwnCertificate> {
    if (!this.#latest) return (this.#latest = await readOwnCertificate(this.files, this.now()));
    if (!this.#pendingReload) {
      this.#pendingReload = this.#reloadIfChanged().finally(() => (this.#pendingReload = undefined));
      await Promise.race([this.#pendingReload, sleep(RELOAD_WAIT_MS, undefined, { ref: false })]);
    }
    return this.#latest;
  }

  async #reloadIfChanged(): Promise<void> {
    const stamp = await this.#stampNow();
    if (stamp !== undefined && stamp === this.#stamp) {
      if (this.#failure) this.#failure.isRepeated = true;
      return;
    }
    this.#stamp = stamp;
    try {
      const found = await readOwnCertificate(this.files, this.now());
      if (JSON.stringify(found) !== JSON.stringify(this.#latest)) this.#latest = found;
      this.#failure = undefined;
    } catch (error) {
      const problem = toProblem(error);
      this.#failure = { problem, isRepeated: this.#failure !== undefined };
      if (TRANSIENT_ERRORS.includes(problem.code)) this.#stamp = undefined;
    }
  }

  /** A summary of the files' metadata, following symlinks. Undefined if it might miss the next change. */
  async #stampNow(): Promise<string | undefined> {
    const { certPath, keyPath, passphrasePath = keyPath } = this.files;
    let stamp = '';
    for (const path of new Set([certPath, keyPath, passphrasePath])) {
      const stats = await stat(path).catch(() => undefined);
      if (!stats || Math.abs(Date.now() - stats.ctimeMs) < TIMESTAMP_TICK_MS) return undefined;
      stamp += `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}\n`;
    }
    return stamp;
  }
}
