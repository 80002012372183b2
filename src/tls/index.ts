// The public API of `porchlight/tls`. Exports must not be removed or renamed.
export { pinnedAgent, pinnedFetch } from './client.js';
export { TlsError, type TlsErrorCode } from './errors.js';
export {
  type CertificateInfo,
  type CertificateInput,
  describeCertificate,
  fingerprintOf,
  pinOf,
  prefixedFingerprintOf,
} from './fingerprint.js';
export { type Certificate, generateCertificate, type GenerateOptions, type KeyType } from './generate.js';
export { parseFingerprint, parsePin } from './parse-digests.js';
export {
  type CertificatePaths,
  checkKeyPermissions,
  type KeyPermissions,
  loadCertificate,
  saveCertificate,
} from './pem-files.js';
export type { Trust } from './trust.js';
