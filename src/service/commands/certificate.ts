// The commands on the server's certificate and on trusted mode.
import { PorchlightError } from '../../common/index.js';
import {
  type CertificateManager,
  type CertificateView,
  type PublicCertificate,
  toCertificateView,
} from '../../identity/index.js';
import { fingerprintOf, isPin, parseFingerprint, parsePin } from '../../tls/internal.js';
import type { Components } from '../components.js';
import { getState } from '../state.js';
import { command, evenWithBadSettings, FlagSchema, TextSchema } from './command.js';

function requireCertificate(certificates: CertificateManager): PublicCertificate {
  const certificate = certificates.current();
  if (certificate) return certificate;
  throw new PorchlightError(
    'no_certificate',
    'There is no certificate yet. Start Porchlight once to make one.',
  );
}

async function switchTrust(
  components: Components,
  to: 'on' | 'off',
): Promise<{ certificate?: CertificateView }> {
  const { certificates, server, report } = components;
  const next = await (to === 'on' ? certificates.enableTrustedMode() : certificates.disableTrustedMode());
  if (next) server.setCertificate(next);
  certificates.renewalNotice = undefined;
  report({ kind: 'change', text: `Trusted mode was turned ${to}` });
  return { certificate: getState(components).certificate };
}

export const CERTIFICATE_COMMANDS = {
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

  'trust.on': command('changes', {}, (components) => switchTrust(components, 'on')),
  'trust.off': evenWithBadSettings(command('changes', {}, (components) => switchTrust(components, 'off'))),
  'trust.export': command('reads', {}, ({ identity }) => {
    const pem = identity.read()?.trust?.root;
    if (pem) return { fingerprint: fingerprintOf(pem), pem };
    throw new PorchlightError(
      'not_trusted',
      'Trusted mode is off, so there is no root. Run "porchlight trust on".',
    );
  }),
};
