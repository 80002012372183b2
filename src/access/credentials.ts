import {
  defaultTokenPath,
  defaultUserPath,
  HashFileVerifier,
  parseHashFile,
  parseUser,
  type User,
} from '../auth/internal.js';
import { CachedFile } from '../files/index.js';

/** How a device signed in. */
export type SignInMethod = 'pairing' | 'password' | 'token' | 'guest';

type TokenHash = ReturnType<typeof parseHashFile>;

/** A file that breaks off inside the hash can still be read, as a shorter one. */
function isTruncated({ hash }: TokenHash, whole: TokenHash): boolean {
  return hash.length < whole.hash.length && hash.equals(whole.hash.subarray(0, hash.length));
}

/** The API token and the password, as their files have them at this moment. */
export class Credentials {
  readonly token: HashFileVerifier;
  readonly user: CachedFile<User>;
  /** One reading must tell a damaged file from a changed one, which the verifier's two would not. */
  readonly #tokenFile: CachedFile<TokenHash>;
  #lastToken: TokenHash | undefined;

  constructor(private readonly home: string) {
    this.token = new HashFileVerifier(defaultTokenPath(home));
    this.#tokenFile = new CachedFile(defaultTokenPath(home), parseHashFile);
    this.user = new CachedFile(defaultUserPath(home), parseUser);
  }

  /** A message for each file that is there and cannot be used. */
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

  /** How the credential stands to the revision that a device signed in with. None at all counts as changed. */
  check(via: 'password' | 'token', revision: string | undefined): 'same' | 'damaged' | 'changed' {
    const file = via === 'token' ? this.#tokenFile.read() : this.user.read();
    if (file.state !== 'present') return file.state === 'damaged' ? 'damaged' : 'changed';
    const token = 'username' in file.value ? undefined : file.value;
    if (file.revision === revision) {
      this.#lastToken = token ?? this.#lastToken;
      return 'same';
    }
    return token && this.#lastToken && isTruncated(token, this.#lastToken) ? 'damaged' : 'changed';
  }

  /** Changes when the password does, and is undefined while there is none. */
  passwordRevision(): string | undefined {
    const file = this.user.read();
    return file.state === 'present' ? file.revision : undefined;
  }
}
