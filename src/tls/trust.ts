import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import * as tls from 'node:tls';
import { TlsError } from './errors.js';
import {
  type CertificateInput,
  describeCertificate,
  fingerprintOf,
  parseCertificate,
  pinOf,
} from './fingerprint.js';
import { parseFingerprint, parsePin } from './parse-digests.js';

/**
 * Which server to accept: give exactly one. A fingerprint or a pin is the whole check, so names and dates are
 * not looked at. A certificate is trusted beside the system's roots, and names and dates then count.
 */
export type Trust = { fingerprint: string } | { pin: string } | { certificate: CertificateInput };

export interface ServerVerifier {
  /** The roots to verify the chain against. Absent when a fingerprint or pin is the only check. */
  secureContext?: tls.SecureContext;
  /** Throws unless the server that finished this handshake is accepted. */
  verify(socket: tls.TLSSocket, host: string): void;
}

/** The certificates that the server sent, starting with its own. */
export function presentedChain(socket: tls.TLSSocket): X509Certificate[] {
  const seen = new Set<Partial<tls.DetailedPeerCertificate>>();
  let link: Partial<tls.DetailedPeerCertificate> | undefined = socket.getPeerCertificate(true);
  for (; link && !seen.has(link); link = link.issuerCertificate) seen.add(link);
  return [...seen].flatMap(({ raw }) => (raw ? [new X509Certificate(raw)] : []));
}

function leafOf(socket: tls.TLSSocket): X509Certificate {
  const [leaf] = presentedChain(socket);
  if (leaf) return leaf;
  throw new TlsError('untrusted_certificate', 'The server presented no certificate. Nothing was sent.');
}

function digestVerifier(kind: 'fingerprint' | 'pin', expected: string): ServerVerifier {
  return {
    verify(socket) {
      const found = (kind === 'pin' ? pinOf : fingerprintOf)(leafOf(socket));
      if (found === expected) return;
      const advice = 'Nothing was sent. Compare both with what the server itself shows.';
      throw new TlsError(
        `${kind}_mismatch`,
        `Expected the ${kind} ${expected}, but the server has ${found}. ${advice}`,
      );
    },
  };
}

/** Before version 22, Node can list only its bundled roots and those in `NODE_EXTRA_CA_CERTS`. */
function systemRoots(): string[] {
  const { getCACertificates } = tls as { getCACertificates?: (kind: string) => string[] };
  if (getCACertificates) return [...getCACertificates('default'), ...getCACertificates('system')];
  try {
    return [...tls.rootCertificates, readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? '', 'utf8')];
  } catch {
    return [...tls.rootCertificates];
  }
}

/** BoringSSL, and so Electron, does not accept a server certificate as its own root. This makes the same checks. */
function isTrustedLeaf(socket: tls.TLSSocket, host: string, trusted: X509Certificate): boolean {
  const { notBefore, notAfter } = describeCertificate(trusted);
  const isInDate = notBefore.getTime() <= Date.now() && Date.now() <= notAfter.getTime();
  const isSame = leafOf(socket).raw.equals(trusted.raw);
  return isSame && isInDate && tls.checkServerIdentity(host, socket.getPeerCertificate()) === undefined;
}

/** Accepts a chain that leads to `certificate`, or to one of `otherRoots`. */
export function chainVerifier(certificate: CertificateInput, otherRoots: string[] = []): ServerVerifier {
  const trusted = parseCertificate(certificate);
  const pem = typeof certificate === 'string' ? certificate : trusted.toString();
  return {
    secureContext: tls.createSecureContext({ ca: [pem, ...otherRoots] }),
    verify(socket, host) {
      if (socket.authorized || isTrustedLeaf(socket, host, trusted)) return;
      const values = `Trusted is ${fingerprintOf(trusted)}; the server has ${fingerprintOf(leafOf(socket))}.`;
      const message = `The certificate of ${host} was refused (${String(socket.authorizationError)}). ${values} Nothing was sent.`;
      throw new TlsError('untrusted_certificate', message);
    },
  };
}

/** Throws at once for a value that no server could match. */
export function createVerifier(trust: Trust): ServerVerifier {
  const { fingerprint, pin, certificate } = trust as {
    fingerprint?: string;
    pin?: string;
    certificate?: CertificateInput;
  };
  if ([fingerprint, pin, certificate].filter((value) => value !== undefined).length === 1) {
    if (fingerprint !== undefined) return digestVerifier('fingerprint', parseFingerprint(fingerprint));
    if (pin !== undefined) return digestVerifier('pin', parsePin(pin));
    if (certificate !== undefined) return chainVerifier(certificate, systemRoots());
  }
  throw new TlsError('invalid_option', 'Give exactly one of fingerprint, pin and certificate.');
}
