// Extracts certificates and keys from a file. The format is detected from the contents, never from the name.
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { PorchlightError } from '../../common/index.js';
import { pemBlocks } from '../../tls/internal.js';
import { itemAt, DerCodec, itemsOf, type Asn1Value } from './der.js';
import {
  decryptKey,
  isPkcs12,
  openPkcs12,
  TooManyIterationsError,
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
}

const SIGNED_DATA = '1.2.840.113549.1.7.2';
const SEQUENCE_TAG = 0x30;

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
  const key = source.der.encode(value);
  return unlock(source, (passphrase) =>
    decryptKey(source.der, value, passphrase).then(plainKey, (error: unknown) => {
      if (!(error instanceof UnsupportedEncryptionError) || error instanceof TooManyIterationsError)
        throw error;
      // Node may support the scheme, for example scrypt.
      return createPrivateKey({ key, format: 'der', type: 'pkcs8', passphrase: passphrase ?? '' });
    }),
  );
}

/** A .p7b file, as Windows exports a chain. */
function pkcs7Certificates(der: DerCodec, value: Asn1Value): X509Certificate[] | undefined {
  if (der.oid(itemAt(value, 0)) !== SIGNED_DATA) return undefined;
  return itemsOf(itemAt(value, 1, 0, 3)).map((item) => new X509Certificate(der.encode(item)));
}

/** Undefined if the data is truncated or in an unknown format. */
async function fromDer(source: ParseContext, bytes: Buffer): Promise<CertificateFileContents | undefined> {
  const { der } = source;
  const value = attempt(() => der.decode(bytes));
  if (!value) return undefined;
  if (isPkcs12(der, value)) {
    return unlock(source, async (passphrase) => {
      const { certificates, keys } = await openPkcs12(der, value, passphrase);
      return { certificates: certificates.map((raw) => new X509Certificate(raw)), keys: keys.map(plainKey) };
    });
  }
  const certificate = attempt(() => new X509Certificate(bytes));
  if (certificate) {
    const rest = bytes.subarray(certificate.raw.length);
    const more = rest[0] === SEQUENCE_TAG ? await fromDer(source, rest) : { certificates: [], keys: [] };
    return more && { ...more, certificates: [certificate, ...more.certificates] };
  }
  const certificates = attempt(() => pkcs7Certificates(der, value));
  if (certificates) return { certificates, keys: [] };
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
  return attempt(() => ({ certificates: [new X509Certificate(bytes)], keys: [] }));
}

/** Accepts PEM, DER, PKCS#7 and PKCS#12. If any part is truncated, the result is empty. */
export async function parseCertificateFile(
  path: string,
  bytes: Buffer,
  passphrases: string[],
): Promise<CertificateFileContents> {
  const source = { der: await DerCodec.load(), path, passphrases };
  const binary = bytes[0] === SEQUENCE_TAG ? await fromDer(source, bytes) : undefined;
  if (binary) return binary;
  const { blocks, isComplete: isWhole } = pemBlocks(bytes);
  const parts: (CertificateFileContents | undefined)[] = [];
  for (const { label, body } of blocks) parts.push(await fromBlock(source, label, body));
  // Secret stores export a .pfx file as bare base64.
  if (blocks.length === 0) parts.push(await fromDer(source, Buffer.from(bytes.toString('latin1'), 'base64')));
  const all = isWhole && !parts.includes(undefined) ? (parts as CertificateFileContents[]) : [];
  return { certificates: all.flatMap((part) => part.certificates), keys: all.flatMap((part) => part.keys) };
}
