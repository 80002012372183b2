import { randomBytes } from 'node:crypto';
import { CachedFile } from '../files/index.js';
import { digestOf } from './digest.js';
import { AuthError, requirePositive } from './errors.js';
import { parseUser, type User } from './user.js';

export const DEFAULT_SESSION_TTL_MS = 30 * 24 * 60 * 60 * 1000;

/** Holds no secret, so it can be listed and saved as it is. */
export interface Session<Data = undefined> {
  /** SHA-256 of the session's token. */
  readonly digest: string;
  readonly username: string;
  readonly createdAt: number;
  expiresAt: number;
  readonly data: Data;
}

export interface SessionStoreOptions<Data> {
  ttlMs?: number;
  /** Default 1,000. */
  maxSessions?: number;
  /** The path of a user file. The store is wiped when that file goes or changes, and holds nothing without it. */
  userFile?: string;
  /** Sessions from an earlier `list()`. */
  sessions?: Iterable<Session<Data>>;
  now?: () => number;
}

export interface NewSessionOptions<Data> {
  ttlMs?: number;
  data?: Data;
  /** A token agreed beforehand, in place of a random one. */
  token?: string;
}

/** Sessions in memory, by the digests of their tokens. */
export class SessionStore<Data = undefined> {
  readonly #sessions = new Map<string, Session<Data>>();
  readonly #ttlMs: number;
  readonly #maxSessions: number;
  readonly #now: () => number;
  readonly #userFile: CachedFile<User> | undefined;
  #userRevision: string | undefined;

  constructor(options: SessionStoreOptions<Data> = {}) {
    this.#ttlMs = requirePositive('ttlMs', options.ttlMs ?? DEFAULT_SESSION_TTL_MS);
    this.#maxSessions = requirePositive('maxSessions', options.maxSessions ?? 1000);
    this.#now = options.now ?? Date.now;
    this.#userFile = options.userFile === undefined ? undefined : new CachedFile(options.userFile, parseUser);
    this.#wipeIfUserChanged();
    for (const session of options.sessions ?? []) this.#sessions.set(session.digest, session);
  }

  /** How many sessions are held, counting expired ones that have not been removed yet. */
  get size(): number {
    return this.#sessions.size;
  }

  /** The token is 32 random bytes in base64url. Throws `too_many_sessions` when the store is full. */
  create(username: string, options: NewSessionOptions<Data> = {}): { token: string; session: Session<Data> } {
    const { token = randomBytes(32).toString('base64url'), ttlMs = this.#ttlMs } = options;
    if (!token) throw new AuthError('invalid_option', 'A session token cannot be empty.');
    if (this.list().length >= this.#maxSessions) {
      throw new AuthError('too_many_sessions', `There are ${this.#maxSessions} sessions. Revoke one first.`);
    }
    const createdAt = this.#now();
    const expiresAt = createdAt + requirePositive('ttlMs', ttlMs);
    const session = { digest: digestOf(token), username, createdAt, expiresAt, data: options.data as Data };
    this.#sessions.set(session.digest, session);
    return { token, session };
  }

  lookup(token: string): Session<Data> | undefined {
    const session = this.#sessions.get(digestOf(token));
    return session && this.has(session) ? session : undefined;
  }

  /** Whether a session from `create`, `lookup` or `list` is still valid. */
  has(session: Session<Data>): boolean {
    this.#wipeIfUserChanged();
    if (session.expiresAt <= this.#now()) this.revoke(session);
    return this.#sessions.get(session.digest) === session;
  }

  list(): Session<Data>[] {
    this.#wipeIfUserChanged();
    const now = this.#now();
    for (const session of this.#sessions.values()) if (session.expiresAt <= now) this.revoke(session);
    return [...this.#sessions.values()];
  }

  /** Takes a token or a session. An unknown one is not an error. */
  revoke(session: string | Session<Data>): void {
    this.#sessions.delete(typeof session === 'string' ? digestOf(session) : session.digest);
  }

  wipe(): void {
    this.#sessions.clear();
  }

  #wipeIfUserChanged(): void {
    if (!this.#userFile) return;
    const file = this.#userFile.read();
    const revision = file.state === 'present' ? file.revision : undefined;
    if (revision === undefined || revision !== this.#userRevision) this.wipe();
    this.#userRevision = revision;
  }
}
