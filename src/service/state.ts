import type { DeviceView, InvitationView, PairingLink } from '../access/index.js';
import { type Problem, toProblem, type Warning } from '../common/index.js';
import { type CertificateView, type KeyStoreKind, toCertificateView } from '../identity/index.js';
import type { MessageSummary } from '../messages/index.js';
import type { LocalAddress } from '../network/index.js';
import type { PortRequestView, ShareView } from '../shares/index.js';
import type { ActivityEntry, Settings } from '../store/index.js';
import type { ServerPhase } from './server.js';
import { collectWarnings } from './warnings.js';
import type { Components } from './components.js';

/** The one snapshot that the tray's menu, the panel and `status` all show. */
export interface ServiceState {
  phase: ServerPhase;
  /** Why the phase is `failed`. */
  problem?: Problem;
  url?: string;
  pairing?: PairingLink;
  /** By share id: the pairing link that opens that share after pairing. */
  shareLinks: Record<string, string | undefined>;
  certificate?: CertificateView;
  keyStore?: KeyStoreKind;
  /** The addresses that links can use; empty when the server listens on a single one. */
  addresses: LocalAddress[];
  /** The address of the last remote client on any port. */
  lastVisitor?: string;
  settings: Omit<Settings, 'shares'>;
  /** Changes whenever the API token does. It is not a secret. */
  tokenId?: string;
  username?: string;
  shares: ShareView[];
  /** Ports that pages have requested, and that wait for the owner's decision. */
  questions: PortRequestView[];
  /** By share id: the errors logged since its inspector was last open. */
  newErrors: Record<string, number>;
  messages: MessageSummary;
  devices: DeviceView[];
  invitations: InvitationView[];
  /** A signed-in device has a connection open. */
  isInUse: boolean;
  activity: ActivityEntry[];
  warnings: Warning[];
}

/** Never throws: a file that cannot be read becomes a warning. */
export function getState(components: Components): ServiceState {
  const problems: Problem[] = [];
  const attempt = <T>(read: () => T): T | undefined => {
    try {
      return read();
    } catch (error) {
      problems.push(toProblem(error));
      return undefined;
    }
  };
  const { server, access, certificates, identity, networkState, shares, activity } = components;
  const { listeners, url, problem, phase } = server;
  const { enabled, listen, port, address, ephemeral, keepAwake } = components.settings.current;
  const certificate = attempt(() => certificates.current());
  const keyStore = ephemeral ? undefined : attempt(() => identity.keyStore());
  const devices = attempt(() => access.listDevices()) ?? [];
  const invitations = attempt(() => access.guests.list()) ?? [];
  const linkTo = (sharePort?: number): PairingLink | undefined =>
    url && certificate ? access.pairing.link({ url, pin: certificate.pin, sharePort }) : undefined;
  const warnings = collectWarnings(components, { certificate, keyStore, problems });
  return {
    phase,
    problem,
    url,
    pairing: linkTo(),
    shareLinks: Object.fromEntries(shares.list().map((share) => [share.id, linkTo(share.port)?.link])),
    certificate: certificate && toCertificateView(certificate),
    keyStore,
    addresses: networkState.choices,
    lastVisitor: listeners?.connections.lastRemoteAddress,
    settings: { enabled, listen, port, address, ephemeral, keepAwake },
    tokenId: access.tokenId,
    username: access.username,
    shares: shares.list(),
    questions: shares.portRequests(),
    newErrors: components.inspector.newErrors(),
    messages: components.messages.summary(),
    devices,
    invitations,
    isInUse: [...(listeners?.connections ?? [])].some(({ principal }) => principal),
    activity: activity.entries,
    warnings: warnings.filter(({ message }) => message !== problem?.message),
  };
}

/** Calls `listener` with the state now, and after every change to it. */
export function watchState(components: Components, listener: (state: ServiceState) => void): void {
  let last: string | undefined;
  let isQueued = false;
  const push = (): void => {
    isQueued = false;
    const state = getState(components);
    const text = JSON.stringify(state);
    if (text !== last) listener(state);
    last = text;
  };
  components.events.on('change', () => {
    if (!isQueued) setImmediate(push);
    isQueued = true;
  });
  push();
}
