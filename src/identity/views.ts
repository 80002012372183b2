import { type CertificateAuthority, type CertificateInfo, describeCertificate } from '../tls/internal.js';

/** A certificate without its key. */
export interface PublicCertificate extends CertificateInfo {
  /** PEM, with the chain if there is one. */
  cert: string;
  source: 'self-signed' | 'trusted' | 'ephemeral' | 'own';
  /** In trusted mode. */
  authority?: CertificateAuthority;
}

export interface ServedCertificate extends PublicCertificate {
  key: string;
  /** Undefined in ephemeral mode, where sessions must not outlive the process. */
  cookieKey: Buffer | undefined;
  warnings?: string[];
}

/** A certificate as commands and the panel show it. */
export interface CertificateView extends Pick<PublicCertificate, 'fingerprint' | 'pin' | 'names' | 'source'> {
  notAfter: string;
  /** In trusted mode: the fingerprint to compare, since it stays the same across reissues. */
  rootFingerprint?: string;
}

const roots = new WeakMap<CertificateAuthority, CertificateInfo>();

/** Cached, because every state snapshot needs it. */
export function describeRoot(authority: CertificateAuthority): CertificateInfo {
  const info = roots.get(authority) ?? describeCertificate(authority.root);
  roots.set(authority, info);
  return info;
}

export function toCertificateView(certificate: PublicCertificate): CertificateView {
  const { fingerprint, pin, names, notAfter, source, authority } = certificate;
  const rootFingerprint = authority && describeRoot(authority).fingerprint;
  return { fingerprint, pin, names, notAfter: notAfter.toISOString(), source, rootFingerprint };
}
