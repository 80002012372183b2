import { createHash, X509Certificate } from 'node:crypto';
import { TlsError } from './errors.js';
import { normalizeIp } from './names.js';

/** PEM (the first certificate counts), DER, or one already parsed. */
export type CertificateInput = string | Uint8Array | X509Certificate;

export interface CertificateInfo {
  fingerprint: string;
  pin: string;
  /** The DNS names and IP addresses that the certificate is for. */
  names: string[];
  notBefore: Date;
  notAfter: Date;
}

export function parseCertificate(input: CertificateInput): X509Certificate {
  try {
    return input instanceof X509Certificate ? input : new X509Certificate(input);
  } catch {
    throw new TlsError('no_certificate', 'This is not a certificate in PEM or DER form.');
  }
}

/** SHA-256 of the certificate, as upper-case hex pairs joined by colons. */
export function fingerprintOf(certificate: CertificateInput): string {
  return parseCertificate(certificate).fingerprint256;
}

/** The fingerprint after `SHA256:`, which names the digest for a reader. `parseFingerprint` takes it back. */
export function prefixedFingerprintOf(certificate: CertificateInput): string {
  return `SHA256:${fingerprintOf(certificate)}`;
}

/** SHA-256 of the public key, as `sha256//BASE64`. It stays the same when a certificate is reissued. */
export function pinOf(certificate: CertificateInput): string {
  const der = parseCertificate(certificate).publicKey.export({ type: 'spki', format: 'der' });
  return `sha256//${createHash('sha256').update(der).digest('base64')}`;
}

/** A pin's digest in the form of a fingerprint. Chrome shows it so, as "Public Key", next to the real fingerprint. */
export function pinAsHex(pin: string): string {
  const digest = Buffer.from(pin.slice('sha256//'.length), 'base64');
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, '0').toUpperCase()).join(':');
}

export function describeCertificate(certificate: CertificateInput): CertificateInfo {
  const parsed = parseCertificate(certificate);
  const entries = (parsed.subjectAltName ?? '').matchAll(/(?:^|, )(?:DNS|IP Address):([^,"]+)/g);
  return {
    fingerprint: fingerprintOf(parsed),
    pin: pinOf(parsed),
    names: Array.from(entries, ([, name = '']) => normalizeIp(name) ?? name),
    notBefore: new Date(parsed.validFrom),
    notAfter: new Date(parsed.validTo),
  };
}
