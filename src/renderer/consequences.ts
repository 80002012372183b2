// What a change will break, and what an earlier one has broken, worked out from the state.
import type { InvitationView } from '../access/index.js';
import type { PanelState } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';

const IP_ADDRESS = /^(?:[\d.]+|\[.*\])$/;
const LOOPBACK = /^(?:127\.|\[::1\])/;

/** "1 guest", "2 guests". */
export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function invitationsTo({ name }: ShareView, { invitations }: PanelState): InvitationView[] {
  return invitations.filter(({ share }) => share === name);
}

/** A companion port that is another share's app lets this share's guests into that app. */
export function sharedCompanionWarning(
  shares: ShareView[],
  share: Pick<ShareView, 'id' | 'name'>,
  ports: number[],
): string {
  return shares
    .filter(({ id, appPort }) => id !== share.id && appPort !== undefined && ports.includes(appPort))
    .map(
      ({ name, appPort = 0 }) =>
        `Port ${appPort} is the app of your share ${name}, so guests of ${share.name} can use that app too.`,
    )
    .join(' ');
}

/** Whether the server still answers on a host that a link names. A host name is assumed to resolve as before. */
function answersOn(host: string, { url = '', addresses }: PanelState): boolean {
  if (host === new URL(url).hostname || !IP_ADDRESS.test(host)) return true;
  // The list is empty when the server listens on one address only.
  if (LOOPBACK.test(host)) return addresses.length > 0;
  return addresses.some(({ address }) => host === address || host === `[${address}]`);
}

/** Why a guest link that has not ended does not open now. Undefined if it does. */
export function guestLinkProblem(
  invitation: InvitationView,
  share: ShareView,
  state: PanelState,
): string | undefined {
  if (state.phase !== 'on' || !state.url) return 'It does not open while Porchlight is off.';
  if (share.problem) return "It does not open while the share's port is closed.";
  if (!invitation.url) return undefined;
  const sent = new URL(invitation.url);
  const advice = 'Guests who are already in stay. Invite again for a link that works.';
  if (sent.port !== new URL(state.url).port)
    return `It no longer opens: it was made for port ${sent.port || 443}. ${advice}`;
  if (!answersOn(sent.hostname, state))
    return `It does not open: Porchlight is no longer at ${sent.hostname}. Invite again for a link that works.`;
  return undefined;
}

/** What stops working when the main port changes. */
export function portChangeConsequences({ invitations, devices }: PanelState): string[] {
  const links = invitations.length;
  return [
    links > 0 &&
      `${plural(links, 'guest link')} that you made will stop opening. Guests who are already in stay.`,
    'Bookmarks of the list of shares, scripts and firewall rules need the new port.',
    devices.length > 0 &&
      'Devices stay signed in and shares keep their addresses, but open connections are cut.',
  ].filter((line) => line !== false);
}

/** What follows when links name another address. `address` is undefined for "Automatic". */
export function addressChangeConsequences(address: string | undefined, state: PanelState): string[] {
  const { devices, invitations, certificate, url } = state;
  const isUnnamed =
    address !== undefined && certificate !== undefined && !certificate.names.includes(address);
  const old = url ? new URL(url).hostname : 'the old address';
  return [
    devices.length > 0 &&
      'A browser stays signed in at one address only. At a new one, each device must pair again.',
    `Bookmarks${invitations.length > 0 ? ' and guest links' : ''} keep using ${old}, and work only while this computer has it.`,
    isUnnamed && `The certificate does not name ${address}. Reissuing it changes the fingerprint.`,
  ].filter((line) => line !== false);
}
