import { createPrivateKey, type X509Certificate } from 'node:crypto';
import type { Home } from '../store/index.js';
import { type CertificateAuthority, describeCertificate, parseCertificate } from '../tls/internal.js';
import { isCurrent } from './validity.js';

export const CERTIFICATE_FILE = 'certificate.pem';
/** Trusted mode has a file of its own, so that turning it off brings back the old fingerprint. */
export const TRUSTED_FILE = 'certificate-trusted.pem';
/** Replaced certificates of both kinds, newest first, which may be needed again if the clock is corrected. */
const HISTORY_FILE = 'certificate-history.pem';
const MAX_HISTORY = 16;

const REMEDY = 'Run "porchlight cert reissue" for a new one with the same key.';

export function certificateFileName(authority: CertificateAuthority | undefined): string {
  return authority ? TRUSTED_FILE : CERTIFICATE_FILE;
}

function isSignedBy(certificate: X509Certificate, authority: CertificateAuthority | undefined): boolean {
  return certificate.verify((authority ? parseCertificate(authority.intermediate) : certificate).publicKey);
}

/**
 * Reads the server certificate that `authority` signed, or the self-signed one if there is no authority. Returns
 * undefined if the file is missing, and throws if it is damaged.
 */
export function readCertificate(
  home: Home,
  authority?: CertificateAuthority,
  key?: string,
): X509Certificate | undefined {
  const parse = (text: string): X509Certificate => {
    if (!text.includes('-----END CERTIFICATE-----')) throw new Error('it holds no complete certificate');
    const certificate = parseCertificate(text);
    if (key && !certificate.checkPrivateKey(createPrivateKey(key))) throw new Error('it is for another key');
    if (!isSignedBy(certificate, authority)) throw new Error('its signature is wrong');
    return certificate;
  };
  return home.read(certificateFileName(authority), parse, REMEDY);
}

/** Like `readCertificate`, but returns undefined for a damaged file. */
export function readCertificateIfValid(
  home: Home,
  authority?: CertificateAuthority,
): X509Certificate | undefined {
  try {
    return readCertificate(home, authority);
  } catch {
    return undefined;
  }
}

/** The history is not needed while the clock is right, so a damaged file is treated as empty. */
function readHistory(home: Home): X509Certificate[] {
  const parse = (text: string): X509Certificate[] =>
    (text.match(/-----BEGIN[^-]+-----[^-]+-----END[^-]+-----/g) ?? []).map(parseCertificate);
  try {
    return home.read(HISTORY_FILE, parse, REMEDY)?.slice(0, MAX_HISTORY) ?? [];
  } catch {
    return [];
  }
}

function prependIfMissing(certificate: X509Certificate, list: X509Certificate[]): X509Certificate[] {
  return list.some(({ raw }) => raw.equals(certificate.raw)) ? list : [certificate, ...list];
}

/** The stored certificate and the earlier ones for the same key and issuer, newest first. */
export function withHistory(
  home: Home,
  stored: X509Certificate,
  authority?: CertificateAuthority,
): X509Certificate[] {
  const hasSameKeyAndIssuer = (other: X509Certificate): boolean =>
    other.publicKey.equals(stored.publicKey) && isSignedBy(other, authority);
  return prependIfMissing(stored, readHistory(home).filter(hasSameKeyAndIssuer));
}

/**
 * Returns the files to write in order to install new certificates. A replaced certificate goes into the history
 * unless it is still current, which means that it was replaced on purpose.
 */
export function filesToInstall(
  home: Home,
  issued: { cert: string; authority: CertificateAuthority | undefined }[],
  now: number,
): Record<string, string> {
  let history = readHistory(home);
  const files: Record<string, string> = {};
  let needsHistory = history.length > 0;
  for (const { cert, authority } of issued) {
    const old = readCertificateIfValid(home, authority);
    const kept = (old ? prependIfMissing(old, history) : history).filter(
      (one) => !isSignedBy(one, authority) || !isCurrent(describeCertificate(one), now),
    );
    needsHistory ||= kept.some((one) => isSignedBy(one, authority));
    history = [parseCertificate(cert), ...kept];
    files[certificateFileName(authority)] = cert;
  }
  // The history goes first, so that a crash between the two loses no certificate.
  return needsHistory ? { [HISTORY_FILE]: history.slice(0, MAX_HISTORY).join(''), ...files } : files;
}

/** Backs up and removes a damaged certificate file, so that a command can replace it. */
export function backUpIfDamaged(home: Home, authority?: CertificateAuthority): void {
  try {
    readCertificate(home, authority);
  } catch {
    home.backUpDamagedFile(home.file(certificateFileName(authority)));
    home.remove(certificateFileName(authority));
  }
}

export function removeCertificates(home: Home): void {
  for (const name of [HISTORY_FILE, TRUSTED_FILE, CERTIFICATE_FILE]) home.remove(name);
}
