import type { X509Certificate } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { createSecureContext } from 'node:tls';
import { PorchlightError, toProblem } from '../../common/index.js';
import { decodeText } from '../../files/index.js';
import {
  type Certificate,
  type CertificatePaths,
  checkKeyPermissions,
  validateKeyPair,
  unreadableFileError,
} from '../../tls/internal.js';
import { browserWarnings } from './browser-warnings.js';
import { type CertificateFileContents, parseCertificateFile } from './parse-file.js';

/** The user's own certificate. The two paths may be one file. */
export interface OwnCertificateFiles extends CertificatePaths {
  /** Read again whenever the certificate and key are reloaded. */
  passphrasePath?: string;
  /** As typed, or as read from a pipe. */
  passphrase?: string;
}

export type OwnCertificate = Certificate & { warnings: string[] };

const MAX_FILE_BYTES = 1024 * 1024;
const MAX_PASSPHRASE_BYTES = 4096;

async function readFileBytes(
  what: string,
  path: string,
  maxBytes: number,
  mayBePipe = false,
): Promise<Buffer> {
  const refuse = (reason: string): PorchlightError =>
    new PorchlightError('file_unreadable', `The ${what} file ${path} ${reason}. Check the path.`);
  const fail = (error: unknown): never => {
    throw unreadableFileError(what, path, error);
  };
  const stats = await stat(path).catch(fail);
  if (!stats.isFile() && !mayBePipe) throw refuse('is not a regular file');
  const bytes = await buffer(createReadStream(path, { end: maxBytes })).catch(fail);
  if (bytes.length > maxBytes) throw refuse(`is larger than ${maxBytes / 1024} KiB`);
  return bytes;
}

/** The first line that is not empty. */
export async function readPassphrase(path: string): Promise<string> {
  const bytes = await readFileBytes('passphrase', path, MAX_PASSPHRASE_BYTES, true);
  let text: string;
  try {
    text = decodeText(bytes);
  } catch {
    // A wrong guess at the code page opens nothing, so it does no harm.
    text = new TextDecoder('windows-1252').decode(bytes);
  }
  return text.split(/[\r\n]+/).find(Boolean) ?? '';
}

/** Windows' `echo` adds a space, and systems differ in how they compose accents. */
function passphraseVariants(passphrase: string | undefined): string[] {
  if (passphrase === undefined) return [];
  const trimmed = passphrase.trim();
  return [...new Set([passphrase, trimmed, trimmed.normalize('NFC'), trimmed.normalize('NFD')])];
}

/** Puts each issuer after the certificate that it signed, as clients expect. Unrelated certificates follow. */
function orderChain(leaf: X509Certificate, all: X509Certificate[]): X509Certificate[] {
  const chain = [leaf];
  const rest = new Map(all.map((one) => [one.fingerprint256, one]));
  rest.delete(leaf.fingerprint256);
  for (const link of chain) {
    const issuer = [...rest.values()].find((other) => link.checkIssued(other));
    if (!issuer) break;
    chain.push(issuer);
    rest.delete(issuer.fingerprint256);
  }
  return [...chain, ...rest.values()];
}

async function permissionWarnings({ keyPath, passphrasePath }: OwnCertificateFiles): Promise<string[]> {
  const key = await checkKeyPermissions(keyPath);
  const passphrase = passphrasePath === undefined ? undefined : await checkKeyPermissions(passphrasePath);
  return [key.warning, passphrase?.warning?.replace('The key file', 'The passphrase file')].filter(
    (warning) => warning !== undefined,
  );
}

/** Checks that the certificate and key match, are within their dates and can be served. The issuer is not checked. */
export async function readOwnCertificate(files: OwnCertificateFiles, now: number): Promise<OwnCertificate> {
  const { certPath, keyPath, passphrasePath } = files;
  const passphrases = passphraseVariants(
    passphrasePath ? await readPassphrase(passphrasePath) : files.passphrase,
  );
  const read = async (what: string, path: string): Promise<CertificateFileContents> =>
    parseCertificateFile(path, await readFileBytes(what, path, MAX_FILE_BYTES), passphrases);
  const first = await read('certificate', certPath);
  const { certificates } = first;
  if (certificates.length === 0) {
    const message = `${certPath} holds no readable certificate. It must be a complete file in PEM, DER, .p7b, .p12 or .pfx form.`;
    throw new PorchlightError('no_certificate', message);
  }
  const { keys } = keyPath === certPath ? first : await read('key', keyPath);
  const key = keys.find((one) => certificates.some((other) => other.checkPrivateKey(one))) ?? keys[0];
  if (!key) {
    const message = `${keyPath} holds no readable private key. It must be a complete file in PEM, DER, .p12 or .pfx form.`;
    throw new PorchlightError('no_key', message);
  }
  const leaf = certificates.find((one) => one.checkPrivateKey(key));
  const chain = leaf ? orderChain(leaf, certificates) : certificates;
  const pair = validateKeyPair(chain, key, files, now);
  const refusals = await browserWarnings(chain);
  try {
    createSecureContext(pair);
  } catch (error) {
    const reason = (error as { reason?: string }).reason ?? toProblem(error).message;
    const advice = refusals.join(' ') || 'Get one with a P-256 key, signed with SHA-256.';
    throw new PorchlightError('weak_certificate', `${certPath} cannot be served (${reason}). ${advice}`);
  }
  return { ...pair, warnings: [...refusals, ...(await permissionWarnings(files))] };
}
