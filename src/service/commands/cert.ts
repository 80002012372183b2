import { PorchlightError } from '../../common/index.js';
import { type CertificateManager, type PublicCertificate, toCertificateView } from '../../identity/index.js';
import { isPin, parseFingerprint, parsePin } from '../../tls/internal.js';
import { command, FlagSchema, TextSchema } from './command.js';

function requireCertificate(certificates: CertificateManager): PublicCertificate {
  const certificate = certificates.current();
  if (certificate) return certificate;
  throw new PorchlightError(
    'no_certificate',
    'There is no certificate yet. Start Porchlight once to make one.',
  );
}

export const CERT_COMMANDS = {
  'cert.show': command('reads', {}, ({ certificates }) =>
    toCertificateView(requireCertificate(certificates)),
  ),
  'cert.export': command('reads', {}, ({ certificates }) => {
    const certificate = requireCertificate(certificates);
    return { ...toCertificateView(certificate), pem: certificate.cert };
  }),
  'cert.reissue': command(
    'changes',
    { newKey: FlagSchema, rsa: FlagSchema },
    async ({ certificates, server, report }, { newKey, rsa }) => {
      const certificate = await certificates.reissue(rsa ? 'rsa4096' : newKey ? 'p256' : undefined);
      server.setCertificate(certificate);
      certificates.renewalNotice = undefined;
      report({
        kind: 'change',
        text: `The certificate was reissued${rsa || newKey ? ' with a new key' : ''}`,
      });
      return toCertificateView(certificate);
    },
  ),
  'cert.compare': command('reads', { text: TextSchema }, ({ certificates }, { text }) => {
    const { fingerprint, pin, rootFingerprint } = toCertificateView(requireCertificate(certificates));
    const pasted = isPin(text) ? parsePin(text) : parseFingerprint(text);
    if (pasted === rootFingerprint) return 'root';
    return pasted === fingerprint || pasted === pin ? 'server' : 'neither';
  }),
};
