// The commands on the server's certificate and on trusted mode.
import { PorchlightError } from '../../common/index.js';
import {
  type CertificateManager,
  type CertificateView,
  type PublicCertificate,
  toCertificateView,
} from '../../identity/index.js';
import { fingerprintOf, isPin, parseFingerprint, parsePin, pinAsHex } from '../../tls/internal.js';
import type { Components } from '../components.js';
import { getState } from '../state.js';
import {
  type CommandChange,
  evenWithBadSettings,
  FlagSchema,
  mutation,
  query,
  TextSchema,
} from './command.js';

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
  const { certificates, server } = components;
  const next = await (to === 'on' ? certificates.enableTrustedMode() : certificates.disableTrustedMode());
  if (next) server.setCertificate(next);
  certificates.renewalNotice = undefined;
  return { certificate: getState(components).certificate };
}

function describeTrustChange({ before, after }: CommandChange<unknown>): string | undefined {
  if (before.certificate?.rootFingerprint === after.certificate?.rootFingerprint) return undefined;
  return `Trusted mode was turned ${after.certificate?.rootFingerprint ? 'on' : 'off'}`;
}

export const CERTIFICATE_COMMANDS = {
  'cert.show': query({}, ({ certificates }) => toCertificateView(requireCertificate(certificates))),
  'cert.export': query({}, ({ certificates }) => {
    const certificate = requireCertificate(certificates);
    return { ...toCertificateView(certificate), pem: certificate.cert };
  }),
  'cert.reissue': mutation(
    { newKey: FlagSchema, rsa: FlagSchema },
    async ({ certificates, server }, { newKey, rsa }) => {
      const certificate = await certificates.reissue(rsa ? 'rsa4096' : newKey ? 'p256' : undefined);
      server.setCertificate(certificate);
      certificates.renewalNotice = undefined;
      return toCertificateView(certificate);
    },
    ({ before: { certificate: before }, after: { certificate: after } }) =>
      before?.fingerprint === after?.fingerprint
        ? undefined
        : `The certificate was reissued${before?.pin === after?.pin ? '' : ' with a new key'}`,
  ),
  'cert.compare': query({ text: TextSchema }, ({ certificates }, { text }) => {
    const { fingerprint, pin, rootFingerprint } = toCertificateView(requireCertificate(certificates));
    const pasted = isPin(text) ? parsePin(text) : parseFingerprint(text);
    if (pasted === rootFingerprint) return 'root';
    return [fingerprint, pin, pinAsHex(pin)].includes(pasted) ? 'server' : 'neither';
  }),

  /** Throws if `trust.on` would be refused, so that nobody is asked to confirm it first. */
  'trust.check': query({}, ({ certificates }) => certificates.requireStored()),
  'trust.on': mutation({}, (components) => switchTrust(components, 'on'), describeTrustChange),
  'trust.off': evenWithBadSettings(
    mutation({}, (components) => switchTrust(components, 'off'), describeTrustChange),
  ),
  'trust.export': query({}, ({ identity }) => {
    const pem = identity.read()?.trust?.root;
    if (pem) return { fingerprint: fingerprintOf(pem), pem };
    throw new PorchlightError(
      'not_trusted',
      'Trusted mode is off, so there is no root. Run "porchlight trust on".',
    );
  }),
};
