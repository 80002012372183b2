import { timingSafeEqual } from 'node:crypto';
import { CachedFile } from '../files/index.js';
import { type ArgonHash, type HashOptions, matchesHash } from './argon.js';
import { sha256 } from './digest.js';
import { AuthError } from './errors.js';
import { defaultTokenPath } from './paths.js';
import { parsePhc } from './phc.js';
import { hashToken, newToken, writeHashFile } from './token.js';

export interface Verifier {
  verify(token: string): boolean | Promise<boolean>;
  /** A value that changes when the accepted token does. Cookies from a login end with it. */
  revision?(): string | undefined;
}

/** Compares with a fixed token in constant time. */
export class PlainVerifier implements Verifier {
  readonly #digest: Buffer;

  constructor(token: string) {
    if (!token) throw new AuthError('invalid_option', 'The token is empty. Make one with newToken().');
    this.#digest = sha256(token);
  }

  verify(token: string): boolean {
    return timingSafeEqual(sha256(token), this.#digest);
  }
}

export function parseHashFile(text: string): ArgonHash {
  return parsePhc(text.trim());
}

const MAX_REMEMBERED_CHECKS = 256;

/**
 * Checks tokens against the argon2id hash in a file, which it checks for changes on every call. A missing, unreadable
 * or malformed file refuses everything. It does not limit guesses: put a `Limiter` in front.
 */
export class HashFileVerifier implements Verifier {
  readonly #file: CachedFile<ArgonHash>;
  /** The digest of the token that matched, so that later checks need no hash. */
  #verified: { revision: string; digest: Buffer } | undefined;
  /** Pending and failed checks from before that, so that repeating a token costs no further hash. */
  readonly #checks = new Map<string, Promise<boolean>>();

  constructor(path: string = defaultTokenPath()) {
    this.#file = new CachedFile(path, parseHashFile);
  }

  revision(): string | undefined {
    const file = this.#file.read();
    return file.state === 'present' ? file.revision : undefined;
  }

  /** Why the file cannot be used, if it exists but is unusable. */
  problem(): string | undefined {
    const file = this.#file.read();
    return file.state === 'damaged' ? file.reason : undefined;
  }

  /** Rejects with `busy` when the hash queue is full. */
  async verify(token: string): Promise<boolean> {
    return (await this.match(token)) !== undefined;
  }

  /**
   * The revision that the token matches, or undefined. It returns a promise only when that takes a hash.
   * With `mayHash` off, it returns undefined in that case.
   */
  match(token: string, mayHash = true): string | undefined | Promise<string | undefined> {
    const file = this.#file.read();
    if (file.state !== 'present' || !token) return undefined;
    const { revision } = file;
    const digest = sha256(token);
    if (this.#verified?.revision === revision) {
      return timingSafeEqual(digest, this.#verified.digest) ? revision : undefined;
    }
    if (!mayHash) return undefined;
    return this.#check(`${revision} ${digest.toString('hex')}`, token, file.value).then((matches) => {
      // The file may have been replaced while the hash ran.
      if (!matches || this.revision() !== revision) return undefined;
      this.#verified = { revision, digest };
      return revision;
    });
  }

  /** Replaces the file with the hash of a new token, and returns that token. */
  async rotate(cost?: HashOptions): Promise<string> {
    const token = newToken();
    const phc = await hashToken(token, cost);
    writeHashFile(this.#file.path, phc);
    const file = this.#file.read();
    if (file.state === 'present' && file.value.hash.equals(parsePhc(phc).hash)) {
      this.#verified = { revision: file.revision, digest: sha256(token) };
    }
    return token;
  }

  #check(key: string, token: string, stored: ArgonHash): Promise<boolean> {
    let check = this.#checks.get(key);
    if (!check) {
      if (this.#checks.size >= MAX_REMEMBERED_CHECKS) this.#checks.clear();
      check = matchesHash(token, stored);
      this.#checks.set(key, check);
      check.catch(() => this.#checks.delete(key));
    }
    return check;
  }
}
