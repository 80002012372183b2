export { removeCertificates } from './certificate-files.js';
export { CertificateManager } from './certificate-manager.js';
export { Identity, type KeyStoreKind } from './identity.js';
export { type OwnCertificateFiles, readOwnCertificate, readPassphrase } from './own/read.js';
export {
  type CertificateView,
  type PublicCertificate,
  type ServedCertificate,
  toCertificateView,
} from './views.js';
export { dateWarnings } from './warnings.js';
