// Extracts certificates and keys from a file. The format is detected from the contents, never from the name.
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { PorchlightError } from '../../common/index.js';
import { pemBlocks } from '../../tls/internal.js';
import { itemAt, DerCodec, encodedLength, itemsOf, type Asn1Value } from './der.js';
import {
  checkForeignCost,
  decryptKey,
  isPkcs12,
  openPkcs12,
  TooExpensiveError,
  UnsupportedEncryptionError,
} from './pkcs12.js';

export interface CertificateFileContents {
  certificates: X509Certificate[];
  keys: KeyObject[];
}

interface ParseContext {
  der: DerCodec;
  path: string;
  /** The variants of the passphrase to try. Empty if none was given. */
  passphrases: string[];
  /** How many certificates and keys have been found so far, and how many parts were encrypted. */
  items: number;
  encryptedItems: number;
}

const SIGNED_DATA = '1.2.840.113549.1.7.2';
const SEQUENCE_TAG = 0x30;
/** A system's whole bundle of roots fits. Ordering a chain takes quadratic time. */
const MAX_ITEMS = 256;
/** Each can take seconds to decrypt. */
const MAX_ENCRYPTED_ITEMS = 4;

function tooLarge({ path }: ParseContext, limit: string): PorchlightError {
  const message = `${path} holds more than ${limit}. Give a file with only the server's certificate, its chain and its key.`;
  return new PorchlightError('file_unreadable', message);
}

function countItems(source: ParseContext, count: number): void {
  source.items += count;
  if (source.items > MAX_ITEMS) throw tooLarge(source, `${MAX_ITEMS} certificates and keys`);
}

function countEncryptedItem(source: ParseContext): void {
  if (++source.encryptedItems > MAX_ENCRYPTED_ITEMS)
    throw tooLarge(source, `${MAX_ENCRYPTED_ITEMS} encrypted parts`);
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function plainKey(key: Buffer): KeyObject {
  for (const type of ['pkcs8', 'pkcs1', 'sec1'] as const) {
    const found = attempt(() => createPrivateKey({ key, format: 'der', type }));
    if (found) return found;
  }
  throw new Error('The data is not a private key.');
}

/** Many files that look protected have an empty passphrase, so that is tried too. */
async function unlock<T>(
  { path, passphrases }: ParseContext,
  open: (passphrase: string | null) => T | Promise<T>,
): Promise<T> {
  for (const passphrase of [...passphrases, '', null]) {
    try {
      return await open(passphrase);
    } catch (error) {
      if (error instanceof PorchlightError) throw error;
      // A wrong passphrase can fail in any way, since it decrypts to random bytes.
      if (!(error instanceof UnsupportedEncryptionError)) continue;
      const message = `${path} is protected with ${error.message}, which Porchlight does not read. Export it again with AES and a passphrase.`;
      throw new PorchlightError('unknown_cipher', message);
    }
  }
  if (passphrases.length > 0) {
    const message = `The passphrase does not open ${path}. Check the passphrase, and that the file is complete.`;
    throw new PorchlightError('wrong_passphrase', message);
  }
  const message = `${path} is encrypted with a passphrase. Name a file that holds it with --tls-passphrase-file, or start in a terminal to type it.`;
  throw new PorchlightError('key_encrypted', message);
}

function encryptedKey(source: ParseContext, value: Asn1Value): Promise<KeyObject> {
  countEncryptedItem(source);
  const key = source.der.encode(value);
  return unlock(source, (passphrase) =>
    decryptKey(source.der, value, passphrase).then(plainKey, (error: unknown) => {
      if (!(error instanceof UnsupportedEncryptionError) || error instanceof TooExpensiveError) throw error;
      checkForeignCost(itemAt(value, 0));
      // Node may support the scheme, for example scrypt.
      return createPrivateKey({ key, format: 'der', type: 'pkcs8', passphrase: passphrase ?? '' });
    }),
  );
}

/** The certificates of a .p7b file, as Windows exports a chain. */
function pkcs7Items(der: DerCodec, value: Asn1Value): Asn1Value[] | undefined {
  return der.oid(itemAt(value, 0)) === SIGNED_DATA ? itemsOf(itemAt(value, 1, 0, 3)) : undefined;
}

/** Reads DER certificates that follow one another, and returns them with the bytes after the last. */
function leadingCertificates(
  source: ParseContext,
  bytes: Buffer,
): { found: X509Certificate[]; rest: Buffer } {
  const found: X509Certificate[] = [];
  let rest = bytes;
  while (rest[0] === SEQUENCE_TAG) {
    // Only its own bytes, or the whole remainder would be searched for PEM each time.
    const certificate = attempt(() => new X509Certificate(rest.subarray(0, encodedLength(rest))));
    if (!certificate) break;
    countItems(source, 1);
    found.push(certificate);
    rest = rest.subarray(encodedLength(rest));
  }
  return { found, rest };
}

/** Undefined if the data is truncated or in an unknown format. */
async function fromDer(source: ParseContext, bytes: Buffer): Promise<CertificateFileContents | undefined> {
  const { found, rest } = leadingCertificates(source, bytes);
  if (found.length > 0 && rest[0] !== SEQUENCE_TAG) return { certificates: found, keys: [] };
  const more = await fromContainer(source, rest);
  return more && { ...more, certificates: [...found, ...more.certificates] };
}

/** PKCS#12, PKCS#7 or a key. */
async function fromContainer(
  source: ParseContext,
  bytes: Buffer,
): Promise<CertificateFileContents | undefined> {
  const { der } = source;
  const value = attempt(() => der.decode(bytes));
  if (!value) return undefined;
  if (isPkcs12(der, value)) {
    countEncryptedItem(source);
    return unlock(source, async (passphrase) => {
      const { certificates, keys } = await openPkcs12(der, value, passphrase);
      countItems(source, certificates.length + keys.length);
      return { certificates: certificates.map((raw) => new X509Certificate(raw)), keys: keys.map(plainKey) };
    });
  }
  const items = attempt(() => pkcs7Items(der, value));
  countItems(source, items?.length ?? 1);
  if (items)
    return attempt(() => ({
      certificates: items.map((item) => new X509Certificate(der.encode(item))),
      keys: [],
    }));
  const isEncrypted = attempt(
    () => itemsOf(value).length === 2 && itemAt(value, 0, 1).constructed && !itemAt(value, 1).constructed,
  );
  const key = isEncrypted ? await encryptedKey(source, value) : attempt(() => plainKey(bytes));
  return key && { certificates: [], keys: [key] };
}

/** OpenSSL's older form of an encrypted key, which names its cipher in a header. */
async function fromLegacyPem(
  source: ParseContext,
  label: string,
  header: string,
  body: string,
): Promise<CertificateFileContents> {
  countEncryptedItem(source);
  const lines = body.replace(/[^A-Za-z0-9+/=]/g, '').match(/.{1,64}/g) ?? [];
  const head = [`-----BEGIN ${label}-----`, 'Proc-Type: 4,ENCRYPTED', `DEK-Info: ${header}`, ''];
  const key = [...head, ...lines, `-----END ${label}-----\n`].join('\n');
  const opened = await unlock(source, (passphrase) =>
    createPrivateKey({ key, passphrase: passphrase ?? '' }),
  );
  return { certificates: [], keys: [opened] };
}

async function fromBlock(
  source: ParseContext,
  label: string,
  body: string,
): Promise<CertificateFileContents | undefined> {
  if (!/(CERTIFICATE|PRIVATE KEY|PKCS7|PKCS12)$/.test(label)) return { certificates: [], keys: [] };
  const [, header, rest = ''] = /DEK-Info:\s*([\w-]+,[\dA-Fa-f]+)([\s\S]*)/.exec(body) ?? [];
  if (header) return fromLegacyPem(source, label, header, rest);
  const bytes = Buffer.from(body.replace(/[^A-Za-z0-9+/=]/g, ''), 'base64');
  // Trust settings may follow the certificate in its block.
  if (label !== 'TRUSTED CERTIFICATE') return fromDer(source, bytes);
  countItems(source, 1);
  return attempt(() => ({ certificates: [new X509Certificate(bytes)], keys: [] }));
}

/** Accepts PEM, DER, PKCS#7 and PKCS#12. If any part is truncated, the result is empty. */
export async function parseCertificateFile(
  path: string,
  bytes: Buffer,
  passphrases: string[],
): Promise<CertificateFileContents> {
  const source = { der: await DerCodec.load(), path, passphrases, items: 0, encryptedItems: 0 };
  const binary = bytes[0] === SEQUENCE_TAG ? await fromDer(source, bytes) : undefined;
  if (binary) return binary;
  const { blocks, isComplete } = pemBlocks(bytes);
  if (blocks.length > MAX_ITEMS) throw tooLarge(source, `${MAX_ITEMS} PEM blocks`);
  const parts: (CertificateFileContents | undefined)[] = [];
  for (const { label, body } of blocks) parts.push(await fromBlock(source, label, body));
  // Secret stores export a .pfx file as bare base64.
  if (blocks.length === 0) parts.push(await fromDer(source, Buffer.from(bytes.toString('latin1'), 'base64')));
  const all = isComplete && !parts.includes(undefined) ? (parts as CertificateFileContents[]) : [];
  return { certificates: all.flatMap((part) => part.certificates), keys: all.flatMap((part) => part.keys) };
}
