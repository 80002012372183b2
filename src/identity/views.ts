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
  /** Undefined when nothing of this run may be stored. */
  cookieKey: Buffer | undefined;
  warnings?: string[];
}

/** A certificate as commands and the panel show it. */
export interface CertificateView extends Pick<PublicCertificate, 'fingerprint' | 'pin' | 'names' | 'source'> {
  notAfter: string;
  /** In trusted mode: the fingerprint to compare, since it outlives every reissue. */
  rootFingerprint?: string;
}

const roots = new WeakMap<CertificateAuthority, CertificateInfo>();

/** Parsed once, since every snapshot of the state asks. */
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
