import { randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { errorCode, PorchlightError, toProblem } from '../common/index.js';
import {
  formatStoredJson,
  type Home,
  type KeyStore,
  MasterKey,
  type SealPurpose,
  StoredFile,
} from '../store/index.js';
import { exportKey, generateKey, parseCertificate } from '../tls/internal.js';
import { CERTIFICATE_FILE } from './certificate-files.js';

export type KeyStoreKind = 'keychain' | 'file';

const IDENTITY_FILE = 'identity.json';

const RESET_ADVICE =
  'If it is gone for good, "porchlight reset" makes a new identity; every device then pairs again.';
const REMEDY = `Restore it from a backup. ${RESET_ADVICE}`;

const IdentityFile = v.object({
  /** The account name in the keychain. It does not depend on the home's path, so the home can be moved. */
  id: v.pipe(v.string(), v.regex(/^[0-9a-f]{16}$/)),
  keyStore: v.picklist(['keychain', 'file']),
  sealedKey: v.string(),
  /** Present in trusted mode. Its `sealedKey` is the intermediate's private key. */
  trust: v.optional(
    v.pipe(
      v.object({
        root: v.string(),
        intermediate: v.string(),
        names: v.array(v.string()),
        sealedKey: v.string(),
      }),
      v.check(({ root, intermediate }) =>
        [root, intermediate].every((pem) => parseCertificate(pem).verify(parseCertificate(root).publicKey)),
      ),
    ),
  ),
});

type IdentityRecord = v.InferOutput<typeof IdentityFile>;

function keyFile(id: string): string {
  return `master-${id}.key`;
}

function parseKey(text: string): string {
  if (/^[\w+/]{43}=$/.test(text.trim())) return text.trim();
  throw new Error('it does not hold a complete key');
}

function fileStore(home: Home): KeyStore {
  const asPromise = <T>(work: () => T): Promise<T> => Promise.resolve().then(work);
  return {
    get: (id) => asPromise(() => home.read(keyFile(id), parseKey, REMEDY)),
    set: (id, secret) => asPromise(() => home.write({ [keyFile(id)]: `${secret}\n` })),
    delete: (id) => asPromise(() => home.remove(keyFile(id))),
  };
}

/** Manages the master key, the store that holds it, and the private keys that it encrypts. */
export class Identity {
  readonly #stores: Record<KeyStoreKind, KeyStore>;
  readonly #file: StoredFile<typeof IdentityFile>;
  #unlocked: { id: string; master: MasterKey } | undefined;

  constructor(
    private readonly home: Home,
    keychain: KeyStore,
  ) {
    this.#stores = { keychain, file: fileStore(home) };
    this.#file = new StoredFile(home, IDENTITY_FILE, IdentityFile, REMEDY);
  }

  /** Undefined before the first start. Needs no keychain. */
  read(): IdentityRecord | undefined {
    const record = this.#file.read();
    if (record || !this.home.has(CERTIFICATE_FILE)) return record;
    throw new PorchlightError('damaged_file', `${this.home.file(IDENTITY_FILE)} is missing. ${REMEDY}`);
  }

  /**
   * Which store holds the master key. Throws if the key file is gone, which a running server would otherwise miss.
   */
  keyStore(): KeyStoreKind | undefined {
    const record = this.read();
    if (record?.keyStore === 'file' && !this.home.has(keyFile(record.id))) throw this.#keyMissing(record);
    return record?.keyStore;
  }

  /**
   * Loads the master key, creating the identity on the first start. After that, an unavailable key is an error, and
   * never a reason to create a new identity.
   */
  async unlock(preferred: KeyStoreKind | undefined): Promise<{ record: IdentityRecord; master: MasterKey }> {
    const record = this.read() ?? (await this.#create(preferred));
    if (this.#unlocked?.id === record.id) return { record, master: this.#unlocked.master };
    const master = await this.readMasterKey(record);
    this.#unlocked = { id: record.id, master };
    // An interrupted move to the keychain can leave the key file behind.
    if (record.keyStore === 'keychain') await this.#stores.file.delete(record.id);
    return { record, master };
  }

  /** Reads the master key from its store, and checks that it decrypts the identity. */
  async readMasterKey(record: IdentityRecord): Promise<MasterKey> {
    const text = await this.#stores[record.keyStore].get(record.id);
    if (text === undefined) throw this.#keyMissing(record);
    const master = new MasterKey(text);
    this.unseal(master, 'tls key', record.sealedKey);
    return master;
  }

  unseal(master: MasterKey, purpose: SealPurpose, sealed: string): string {
    const key = master.unseal(purpose, sealed);
    if (key) return key;
    const message = `The key from the keychain or key file does not open ${this.home.file(IDENTITY_FILE)}, so one of the two was changed. ${REMEDY}`;
    throw new PorchlightError('damaged_file', message);
  }

  /** `extraFiles` are written in the same atomic step. */
  write(record: IdentityRecord, extraFiles: Record<string, string> = {}, beforeReplacing?: () => void): void {
    this.home.write({ [IDENTITY_FILE]: formatStoredJson(record), ...extraFiles }, beforeReplacing);
  }

  /** Moves the master key to another store. The old copy is deleted only after the new one is in use. */
  async moveKey(to: KeyStoreKind): Promise<void> {
    const from = this.read()?.keyStore;
    if (from === undefined || from === to) return;
    const { record, master } = await this.unlock(to);
    await this.#stores[to].set(record.id, master.text).catch((error: unknown) => {
      const { code, message } = toProblem(error);
      throw new PorchlightError(
        code,
        `${message} To leave the key where it is, run "porchlight config keyStore ${from}".`,
      );
    });
    this.write({ ...record, keyStore: to });
    await this.#stores[from].delete(record.id);
  }

  /**
   * Creates a new identity. `beforeReplacing` runs once the new key is stored, and removes the old identity's data.
   */
  async replace(preferred: KeyStoreKind | undefined, beforeReplacing: () => void): Promise<void> {
    let old: IdentityRecord | undefined;
    try {
      old = this.read();
    } catch (error) {
      if (errorCode(error) !== 'damaged_file') throw error;
      if (this.home.has(IDENTITY_FILE)) this.home.backUpDamagedFile(this.home.file(IDENTITY_FILE));
    }
    await this.#create(preferred, beforeReplacing);
    // The keychain may be unavailable, which is one reason to reset. The old entry no longer decrypts anything.
    if (old) await this.#stores[old.keyStore].delete(old.id).catch(() => undefined);
  }

  #keyMissing(record: IdentityRecord): PorchlightError {
    // macOS asks for permission again after each update of an unsigned app.
    const keychainAdvice =
      process.platform === 'darwin'
        ? 'access was denied, or it has lost the entry. Try again and choose Always Allow.'
        : 'it is locked, or has lost the entry. Unlock it, then try again.';
    const cause =
      record.keyStore === 'keychain'
        ? `The keychain did not give Porchlight's key: ${keychainAdvice}`
        : `The key file ${this.home.file(keyFile(record.id))} is missing. Restore it, then try again.`;
    return new PorchlightError('key_missing', `${cause} ${RESET_ADVICE}`);
  }

  async #create(preferred: KeyStoreKind | undefined, beforeReplacing?: () => void): Promise<IdentityRecord> {
    const id = randomBytes(8).toString('hex');
    const master = new MasterKey();
    const sealedKey = master.seal('tls key', exportKey(await generateKey('p256')));
    const record = { id, keyStore: await this.#saveMasterKey(id, master, preferred), sealedKey };
    try {
      this.write(record, {}, beforeReplacing);
    } catch (error) {
      await this.#stores[record.keyStore].delete(id).catch(() => undefined);
      throw error;
    }
    this.#unlocked = { id, master };
    return record;
  }

  /** Falls back to a file only if there is no keychain at all. A locked keychain or a broken keytar is an error. */
  async #saveMasterKey(
    id: string,
    master: MasterKey,
    preferred: KeyStoreKind | undefined,
  ): Promise<KeyStoreKind> {
    const kind = preferred ?? 'keychain';
    try {
      await this.#stores[kind].set(id, master.text);
      return kind;
    } catch (error) {
      if (kind === 'file' || !(error instanceof PorchlightError)) throw error;
      if (error.code === 'keychain_absent' && !preferred) return this.#saveMasterKey(id, master, 'file');
      const advice = 'To keep the key in a file instead, run "porchlight config keyStore file".';
      throw new PorchlightError(error.code, `${error.message} ${advice}`);
    }
  }
}
