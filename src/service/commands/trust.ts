import { PorchlightError } from '../../common/index.js';
import type { CertificateView } from '../../identity/index.js';
import { fingerprintOf } from '../../tls/internal.js';
import { getState } from '../state.js';
import type { Components } from '../components.js';
import { command, evenWithBadSettings } from './command.js';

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

export const TRUST_COMMANDS = {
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
