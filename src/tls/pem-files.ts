import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { writeFilesAtomically } from '../files/index.js';
import { TlsError } from './errors.js';
import { describeCertificate } from './fingerprint.js';
import type { Certificate } from './generate.js';

export interface CertificatePaths {
  certPath: string;
  keyPath: string;
}

export interface KeyPermissions {
  mode: number;
  /** Set when the group or others have access. Never set on Windows, where file modes do not reflect access. */
  warning?: string;
}

const BOUNDARY = /-----(BEGIN|END) ([A-Z0-9 ]{1,64})-----/g;

export function unreadableFileError(what: string, path: string, error: unknown): TlsError {
  const { code } = error as NodeJS.ErrnoException;
  const reason = code === 'ENOENT' ? 'does not exist' : `cannot be read (${String(code)})`;
  return new TlsError('file_unreadable', `The ${what} file ${path} ${reason}. Check the path.`);
}

/** `isComplete` is false if a block has a BEGIN line but no matching END line. */
export function pemBlocks(bytes: Buffer): { blocks: { label: string; body: string }[]; isComplete: boolean } {
  // PEM is ASCII, so dropping the zero bytes also reads UTF-16 of either byte order.
  const text = bytes.toString('latin1').replaceAll('\0', '');
  const blocks: { label: string; body: string }[] = [];
  // One pass over the boundaries. Searching for an END from each BEGIN would be quadratic.
  const bodyStarts = new Map<string, number>();
  for (const { 0: line, 1: kind, 2: label = '', index } of text.matchAll(BOUNDARY)) {
    const start = bodyStarts.get(label);
    if (start === undefined && kind === 'BEGIN') bodyStarts.set(label, index + line.length);
    if (start === undefined || kind === 'BEGIN') continue;
    blocks.push({ label, body: text.slice(start, index) });
    bodyStarts.clear();
  }
  return { blocks, isComplete: text.split('-----BEGIN').length - 1 === blocks.length };
}

/** The PEM blocks whose label ends in `label`, without any text or whitespace that an editor or email added. */
async function readBlocks(what: string, path: string, label: string): Promise<string[]> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw unreadableFileError(what, path, error);
  });
  return pemBlocks(bytes).blocks.flatMap(({ label: found, body }) => {
    if (!found.endsWith(label)) return [];
    if (found.startsWith('ENCRYPTED') || body.includes('Proc-Type: 4,ENCRYPTED')) {
      const fix = `Decrypt it with: openssl pkey -in ${path} -out plain.key`;
      throw new TlsError('key_encrypted', `The key in ${path} is encrypted with a passphrase. ${fix}`);
    }
    const lines = body.replace(/[^A-Za-z0-9+/=]/g, '').match(/.{1,64}/g) ?? [];
    return [[`-----BEGIN ${found}-----`, ...lines, `-----END ${found}-----\n`].join('\n')];
  });
}

async function readChain(path: string): Promise<X509Certificate[]> {
  const blocks = await readBlocks('certificate', path, 'CERTIFICATE');
  try {
    if (blocks.length > 0) return blocks.map((block) => new X509Certificate(block));
  } catch {
    // Refused below, without OpenSSL's wording.
  }
  const hint = 'It needs a complete "BEGIN CERTIFICATE" block; convert DER with: openssl x509 -inform der';
  throw new TlsError('no_certificate', `${path} holds no readable certificate. ${hint}`);
}

async function readKey(path: string): Promise<KeyObject> {
  const [block = ''] = await readBlocks('key', path, 'PRIVATE KEY');
  try {
    return createPrivateKey(block);
  } catch {
    throw new TlsError(
      'no_key',
      `${path} holds no readable private key. It needs a complete "PRIVATE KEY" block.`,
    );
  }
}

/** Fails for a missing file. A loose mode is only a warning, since it may be deliberate. */
export async function checkKeyPermissions(keyPath: string): Promise<KeyPermissions> {
  const stats = await stat(keyPath).catch((error: unknown) => {
    throw unreadableFileError('key', keyPath, error);
  });
  const mode = stats.mode & 0o777;
  if (process.platform === 'win32' || (mode & 0o077) === 0) return { mode };
  const warning = `The key file ${keyPath} is readable by group or others (mode ${mode.toString(8)}). Run chmod 600 on it.`;
  return { mode, warning };
}

/** Checks that a chain and a key belong together, and that the key's certificate is in date. */
export function validateKeyPair(
  chain: X509Certificate[],
  key: KeyObject,
  { certPath, keyPath }: CertificatePaths,
  now: number,
): Certificate {
  const leaf = chain.find((certificate) => certificate.checkPrivateKey(key));
  if (!leaf) {
    const message = `The key in ${keyPath} does not match the certificate in ${certPath}. Use the pair that was made together.`;
    throw new TlsError('key_mismatch', message);
  }
  const info = describeCertificate(leaf);
  if (info.notAfter.getTime() < now) {
    const message = `The certificate in ${certPath} expired on ${info.notAfter.toISOString()}. Renew it.`;
    throw new TlsError('certificate_expired', message);
  }
  if (info.notBefore.getTime() > now) {
    const message = `The certificate in ${certPath} is not valid until ${info.notBefore.toISOString()}. Check this computer's clock.`;
    throw new TlsError('certificate_not_yet_valid', message);
  }
  return {
    ...info,
    cert: [leaf, ...chain.filter((other) => other !== leaf)].join(''),
    key: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}

/**
 * Loads a certificate or chain and its PKCS#1, SEC1 or PKCS#8 key; the two paths may be one file. Checks that
 * they belong together and that the certificate is in date. It does not check who issued it.
 */
export async function loadCertificate({
  certPath,
  keyPath,
  now = Date.now,
}: CertificatePaths & { now?: () => number }): Promise<Certificate & { warnings: string[] }> {
  const chain = await readChain(certPath);
  const key = await readKey(keyPath);
  const pair = validateKeyPair(chain, key, { certPath, keyPath }, now());
  const { warning } = await checkKeyPermissions(keyPath);
  return { ...pair, warnings: warning ? [warning] : [] };
}

/** Writes both files with mode 0600, making their folders. Neither is replaced until both are on disk. */
export function saveCertificate(
  { cert, key }: Pick<Certificate, 'cert' | 'key'>,
  { certPath, keyPath }: CertificatePaths,
): Promise<void> {
  const isOneFile = resolve(certPath) === resolve(keyPath);
  const files = isOneFile ? { [certPath]: cert + key } : { [keyPath]: key, [certPath]: cert };
  return Promise.resolve(files).then(writeFilesAtomically);
}
