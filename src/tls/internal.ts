// Exports for the rest of Porchlight. Unlike `index.ts`, these are not public API.
export { type CertificateAuthority, createAuthority, issuerOf, maySignFor } from './authority.js';
export { fetchVerifiedChain, pinnedFetch } from './client.js';
export { TlsError } from './errors.js';
export {
  type CertificateInfo,
  describeCertificate,
  fingerprintOf,
  parseCertificate,
  pinAsHex,
  pinOf,
} from './fingerprint.js';
export {
  type Certificate,
  exportKey,
  generateKey,
  type GenerateOptions,
  issueCertificate,
  type KeyType,
} from './generate.js';
export { normalizeDnsName, normalizeIp } from './names.js';
export { isPin, parseFingerprint, parsePin } from './parse-digests.js';
export {
  type CertificatePaths,
  checkKeyPermissions,
  validateKeyPair,
  pemBlocks,
  unreadableFileError,
} from './pem-files.js';
export { chainVerifier, createVerifier } from './trust.js';
export { DAY_MS } from './x509.js';
