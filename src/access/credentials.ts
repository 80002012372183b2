import {
  defaultTokenPath,
  defaultUserPath,
  digestOf,
  HashFileVerifier,
  parseHashFile,
  parseUser,
  type User,
} from '../auth/internal.js';
import { CachedFile } from '../files/index.js';

export type SignInMethod = 'pairing' | 'password' | 'token' | 'guest';

type TokenHash = ReturnType<typeof parseHashFile>;

/**
 * A parser for successive versions of the token file. A file that is cut off inside the hash still parses, as a
 * shorter hash. This parser reports it as damaged, so that a half-written file is not taken for a rotation.
 */
function createTokenParser(): (text: string) => TokenHash {
  let previous = Buffer.alloc(0) as Buffer;
  return (text) => {
    const parsed = parseHashFile(text);
    const { hash } = parsed;
    if (hash.length < previous.length && hash.equals(previous.subarray(0, hash.length)))
      throw new Error('the hash is truncated');
    previous = hash;
    return parsed;
  };
}

/** Tells one API token from another, and is safe to show and to store. */
export function tokenIdOf(revision: string): string {
  return digestOf(revision).slice(0, 12);
}

/** The API token and the password, read from their files on every use. */
export class Credentials {
  readonly token: HashFileVerifier;
  readonly user: CachedFile<User>;
  /** Tells a damaged file from a changed one in a single read. The verifier would need two, which could disagree. */
  readonly #tokenFile: CachedFile<TokenHash>;

  constructor(private readonly home: string) {
    this.token = new HashFileVerifier(defaultTokenPath(home));
    this.#tokenFile = new CachedFile(defaultTokenPath(home), createTokenParser());
    this.user = new CachedFile(defaultUserPath(home), parseUser);
  }

  /** A message for each file that exists and cannot be used. */
  *damagedFiles(): Generator<string, undefined> {
    const reason = this.token.problem();
    if (reason) {
      yield `Cannot use ${defaultTokenPath(this.home)}, so every API token is refused. Rotate the token. (${reason})`;
    }
    const user = this.user.read();
    if (user.state === 'damaged') {
      yield `Cannot use ${this.user.path}, so every password is refused. Set the password again. (${user.reason})`;
    }
  }

  /** Compares the current credential with the revision that a device signed in with. */
  compare(
    via: 'password' | 'token',
    revision: string | undefined,
  ): 'same' | 'changed' | 'missing' | 'damaged' {
    const file = via === 'token' ? this.#tokenFile.read() : this.user.read();
    if (file.state !== 'present') return file.state;
    return file.revision === revision ? 'same' : 'changed';
  }

  /** Whether the API token with this id has been replaced or removed. A damaged file leaves that unknown. */
  hasTokenEnded(tokenId: string): boolean {
    const file = this.#tokenFile.read();
    return file.state === 'present' ? tokenIdOf(file.revision) !== tokenId : file.state === 'missing';
  }

  /** Changes when the password does, and is undefined while there is none. */
  passwordRevision(): string | undefined {
    const file = this.user.read();
    return file.state === 'present' ? file.revision : undefined;
  }
}
