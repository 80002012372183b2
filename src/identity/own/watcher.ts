import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Problem, toProblem } from '../../common/index.js';
import { type OwnCertificate, type OwnCertificateFiles, readOwnCertificate } from './read.js';

/** Commands wait behind a look, and the files may be on a disk that hangs. */
const RELOAD_WAIT_MS = 500;
/** Two writes this close together may leave the same timestamps. */
const TIMESTAMP_TICK_MS = 2000;
/** Failures that can end with no change to the files. */
const TRANSIENT_ERRORS = ['certificate_not_yet_valid', 'certificate_expired', 'file_unreadable'];

/** The user's own certificate, as its files last held a whole one. */
export class OwnCertificateWatcher {
  #latest: OwnCertificate | undefined;
  #stamp: string | undefined;
  #pendingReload: Promise<void> | undefined;
  #failure: { problem: Problem; isRepeated: boolean } | undefined;

  constructor(
    private readonly files: OwnCertificateFiles,
    private readonly now: () => number,
  ) {}

  /** Why the files are not what is served. One failure is no news: a renewal may be under way. */
  get problem(): Problem | undefined {
    return this.#failure?.isRepeated ? this.#failure.problem : undefined;
  }

  /** The same object until the files change. Throws only if they have never been good. */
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

  /** Of the files that the links lead to. Undefined if it might not show the next change. */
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
