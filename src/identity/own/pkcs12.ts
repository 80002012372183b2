// Opens .p12 and .pfx files (RFC 7292). Node's own reader does not expose the key, and rejects older ciphers.
import { createDecipheriv, pbkdf2 } from 'node:crypto';
import { promisify } from 'node:util';
import type Forge from 'node-forge';
import { itemAt, bytesOf, type DerCodec, itemsOf, numberOf, type Asn1Value } from './der.js';

const OID = {
  data: '1.2.840.113549.1.7.1',
  encryptedData: '1.2.840.113549.1.7.6',
  keyBag: '1.2.840.113549.1.12.10.1.1',
  encryptedKeyBag: '1.2.840.113549.1.12.10.1.2',
  certificateBag: '1.2.840.113549.1.12.10.1.3',
  pbes2: '1.2.840.113549.1.5.13',
  pbkdf2: '1.2.840.113549.1.5.12',
};

/** Each cipher's name and key length in bytes. */
const CIPHERS: Partial<Record<string, [string, number]>> = {
  '2.16.840.1.101.3.4.1.2': ['aes-128-cbc', 16],
  '2.16.840.1.101.3.4.1.22': ['aes-192-cbc', 24],
  '2.16.840.1.101.3.4.1.42': ['aes-256-cbc', 32],
  '1.2.840.113549.3.7': ['des-ede3-cbc', 24],
};

const DIGESTS: Partial<Record<string, string>> = {
  '1.2.840.113549.2.7': 'sha1',
  '1.2.840.113549.2.8': 'sha224',
  '1.2.840.113549.2.9': 'sha256',
  '1.2.840.113549.2.10': 'sha384',
  '1.2.840.113549.2.11': 'sha512',
};

/** PKCS#12's own schemes, by the last number of their identifier: the cipher, and the length of its key. */
const LEGACY_SCHEME = '1.2.840.113549.1.12.1.';
const LEGACY_CIPHERS: Partial<Record<string, ['3des' | 'rc2', number]>> = {
  3: ['3des', 24],
  4: ['3des', 16],
  5: ['rc2', 16],
  6: ['rc2', 5],
};

const MAX_ROUNDS = 10_000_000;
/** Lower, because the legacy key derivation runs in JavaScript and blocks the event loop. */
const MAX_LEGACY_ROUNDS = 200_000;
/** For schemes that Node decrypts, on the event loop. OpenSSL's default for scrypt comes to about 2 ** 17. */
const MAX_FOREIGN_COST = 2 ** 23;
const MAX_SALT_BYTES = 1024;
/** Exporters write two: the certificates and the key. */
const MAX_ENCRYPTED_PARTS = 8;
const INTEGER_TAG = 2;

/** The file cannot be opened with any passphrase. */
export class UnsupportedEncryptionError extends Error {}
export class TooExpensiveError extends UnsupportedEncryptionError {}

export interface Pkcs12Contents {
  /** DER. */
  certificates: Buffer[];
  /** PKCS#8, DER. */
  keys: Buffer[];
}

function roundsOf(value: Asn1Value, max: number): number {
  const rounds = numberOf(value);
  if (rounds <= max) return rounds;
  throw new TooExpensiveError(`more than ${max} rounds of hashing`);
}

function saltOf(value: Asn1Value): Buffer {
  const salt = bytesOf(value);
  if (salt.length <= MAX_SALT_BYTES) return salt;
  throw new TooExpensiveError(`a salt of more than ${MAX_SALT_BYTES} bytes`);
}

/** In every scheme, the work is at most the product of the numbers among its parameters. */
function costOf(value: Asn1Value): number {
  if (value.constructed) return itemsOf(value).reduce((product, item) => product * costOf(item), 1);
  return value.type.valueOf() === INTEGER_TAG ? numberOf(value) || 1 : 1;
}

/** Throws if a scheme that is not implemented here could take too long. */
export function checkForeignCost(algorithm: Asn1Value): void {
  if (costOf(algorithm) > MAX_FOREIGN_COST)
    throw new TooExpensiveError('too many rounds of an unusual scheme');
}

function decipher(name: string, key: Buffer, iv: Buffer, data: Buffer): Buffer {
  const cipher = createDecipheriv(name, key, iv);
  return Buffer.concat([cipher.update(data), cipher.final()]);
}

async function decryptPbes2(
  der: DerCodec,
  scheme: Asn1Value,
  data: Buffer,
  passphrase: string,
): Promise<Buffer> {
  const [derivation, encryption] = [itemAt(scheme, 0), itemAt(scheme, 1)];
  const cipher = CIPHERS[der.oid(itemAt(encryption, 0))];
  if (!cipher || der.oid(itemAt(derivation, 0)) !== OID.pbkdf2)
    throw new UnsupportedEncryptionError('an unusual cipher');
  const last = itemAt(derivation, 1, -1);
  const digest = last.constructed ? DIGESTS[der.oid(itemAt(last, 0))] : 'sha1';
  if (!digest) throw new UnsupportedEncryptionError('an unusual hash');
  const [salt, rounds] = [saltOf(itemAt(derivation, 1, 0)), roundsOf(itemAt(derivation, 1, 1), MAX_ROUNDS)];
  const key = await promisify(pbkdf2)(passphrase, salt, rounds, cipher[1], digest);
  return decipher(cipher[0], key, bytesOf(itemAt(encryption, 1)), data);
}

function decryptLegacy(
  { forge }: DerCodec,
  id: string,
  scheme: Asn1Value,
  data: Buffer,
  passphrase: string | null,
): Buffer {
  const cipher = id.startsWith(LEGACY_SCHEME) ? LEGACY_CIPHERS[id.slice(LEGACY_SCHEME.length)] : undefined;
  if (!cipher) throw new UnsupportedEncryptionError('an unusual cipher');
  const [name, keyLength] = cipher;
  const buffer = (bytes: Buffer): Forge.util.ByteStringBuffer =>
    forge.util.createBuffer(bytes.toString('binary'));
  const rounds = roundsOf(itemAt(scheme, 1), MAX_LEGACY_ROUNDS);
  const derive = (purpose: number, length: number): Buffer => {
    const salt = buffer(saltOf(itemAt(scheme, 0)));
    return Buffer.from(
      forge.pkcs12.generateKey(passphrase, salt, purpose, rounds, length).getBytes(),
      'binary',
    );
  };
  const [key, iv] = [derive(1, keyLength), derive(2, 8)];
  if (name === '3des') return decipher('des-ede3-cbc', Buffer.concat([key, key], 24), iv, data);
  const rc2 = forge.rc2.createDecryptionCipher(buffer(key), keyLength * 8);
  rc2.start(buffer(iv));
  rc2.update(buffer(data));
  rc2.finish();
  return Buffer.from(rc2.output.getBytes(), 'binary');
}

/** `null` means no passphrase, which the legacy schemes distinguish from an empty one. */
async function decrypt(
  der: DerCodec,
  algorithm: Asn1Value,
  data: Asn1Value,
  passphrase: string | null,
): Promise<Buffer> {
  const [id, scheme] = [der.oid(itemAt(algorithm, 0)), itemAt(algorithm, 1)];
  return id === OID.pbes2
    ? decryptPbes2(der, scheme, bytesOf(data), passphrase ?? '')
    : decryptLegacy(der, id, scheme, bytesOf(data), passphrase);
}

/** Takes an encrypted PKCS#8 key, and returns the plain one. */
export function decryptKey(der: DerCodec, key: Asn1Value, passphrase: string | null): Promise<Buffer> {
  return decrypt(der, itemAt(key, 0), itemAt(key, 1), passphrase);
}

export function isPkcs12(der: DerCodec, file: Asn1Value): boolean {
  try {
    return numberOf(itemAt(file, 0)) === 3 && der.oid(itemAt(file, 1, 0)) === OID.data;
  } catch {
    return false;
  }
}

/** With a wrong passphrase this throws, or returns bytes that are not a key. The file's MAC is not verified. */
export async function openPkcs12(
  der: DerCodec,
  file: Asn1Value,
  passphrase: string | null,
): Promise<Pkcs12Contents> {
  const found: Pkcs12Contents = { certificates: [], keys: [] };
  let encryptedParts = 0;
  const decryptPart = (algorithm: Asn1Value, data: Asn1Value): Promise<Buffer> => {
    if (++encryptedParts > MAX_ENCRYPTED_PARTS)
      throw new UnsupportedEncryptionError(`more than ${MAX_ENCRYPTED_PARTS} encrypted parts`);
    return decrypt(der, algorithm, data, passphrase);
  };
  for (const part of itemsOf(der.decode(bytesOf(itemAt(file, 1, 1, 0))))) {
    const [kind, content] = [der.oid(itemAt(part, 0)), itemAt(part, 1, 0)];
    if (kind !== OID.data && kind !== OID.encryptedData) throw new UnsupportedEncryptionError('another key');
    const plain =
      kind === OID.data ? bytesOf(content) : await decryptPart(itemAt(content, 1, 1), itemAt(content, 1, 2));
    for (const bag of itemsOf(der.decode(plain))) {
      const [type, value] = [der.oid(itemAt(bag, 0)), itemAt(bag, 1, 0)];
      if (type === OID.certificateBag) found.certificates.push(bytesOf(itemAt(value, 1, 0)));
      if (type === OID.keyBag) found.keys.push(der.encode(value));
      if (type === OID.encryptedKeyBag)
        found.keys.push(await decryptPart(itemAt(value, 0), itemAt(value, 1)));
    }
  }
  return found;
}
