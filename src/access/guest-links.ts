import { digestOf, newToken } from '../auth/internal.js';
import { LIMITS, PorchlightError } from '../common/index.js';
import { servedIdentity, type SettingsStore, type Share } from '../store/index.js';
import type { Invitation } from './device-file.js';
import type { DeviceStore } from './device-store.js';
import { buildLink, Deadline, type LinkTarget } from './links.js';

interface GuestLinksOptions {
  /** A function, because the store is loaded on first use. */
  devices: () => DeviceStore;
  /** For work that follows a change to the shares, which a damaged device file must not stop. */
  devicesIfReadable: () => DeviceStore | undefined;
  settings: SettingsStore;
  /** Undefined while the server is off. */
  frontDoorPort: () => number | undefined;
  now: () => number;
}

/** A guest link as commands and the panel show it. */
export interface InvitationView {
  id: string;
  /** The share's name. */
  share: string;
  expiresAt: string;
  uploads: boolean;
  uploadsOnly: boolean;
  /** `off` while the server is off, and `moved` if the link names a port that the server no longer uses. */
  status: 'open' | 'off' | 'moved';
  /** The front door's origin and the pin that are written in the link. A link from an earlier release has neither. */
  url?: string;
  pin?: string;
  /** The ids of the devices that have joined with it. */
  devices: string[];
}

const DURATION_UNITS: [name: RegExp, ms: number][] = [
  [/^s(?:ec(?:ond)?s?)?$/, 1000],
  [/^m(?:in(?:ute)?s?)?$/, 60_000],
  [/^h(?:(?:ou)?rs?)?$/, 3_600_000],
  [/^d(?:ays?)?$/, 86_400_000],
  [/^w(?:eeks?)?$/, 7 * 86_400_000],
];

const DURATION_PART = /(\d{1,9}(?:\.\d{1,9})?) ?([a-z]+) ?/gy;

/** How long a guest link lasts, in milliseconds, from text like `90m`, `1h30m` or `2 days`. */
function parseLinkDuration(typed: string): number {
  const text = typed.trim().toLowerCase().replace(/\s+/g, ' ');
  const parts = [...text.matchAll(DURATION_PART)];
  const ms = parts.reduce(
    (sum, [, count, unit = '']) =>
      sum + Number(count) * (DURATION_UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN),
    0,
  );
  if (!text || parts.map(([part]) => part).join('') !== text || Number.isNaN(ms))
    throw new PorchlightError('usage', 'Give the time as a number with a unit, like 90m, 2h or 1d.');
  if (ms >= LIMITS.shortestGuestLinkMs && ms <= LIMITS.longestGuestLinkMs) return Math.round(ms);
  throw new PorchlightError('usage', 'A guest link lasts from five minutes to seven days. Give 5m to 7d.');
}

const targetDigests = new WeakMap<Share, string>();

/** Identifies what a share serves. It is a digest, because a target's URL may hold the app's own token. */
function targetDigest(share: Share): string {
  let digest = targetDigests.get(share);
  if (digest === undefined) targetDigests.set(share, (digest = digestOf(servedIdentity(share))));
  return digest;
}

/** Creates, lists and revokes guest links, and ties each to its share and to what that share serves. */
export class GuestLinks {
  constructor(private readonly options: GuestLinksOptions) {}

  /** Only this result holds the link, because just the digest of its secret is stored. */
  invite(
    share: Share,
    linkTarget: LinkTarget,
    { for: duration, uploads, uploadsOnly = false }: { for: string; uploads: boolean; uploadsOnly?: boolean },
  ): InvitationView & { link: string } {
    const { devices, now } = this.options;
    const secret = newToken();
    const invitation = devices().addInvitation({
      shareId: share.id,
      shareName: share.name,
      // From the settings' own record, which is what later requests are compared with.
      target: targetDigest(this.#findShare(share.id) ?? share),
      uploads: uploads || uploadsOnly,
      uploadsOnly,
      url: linkTarget.url,
      pin: linkTarget.pin,
      digest: digestOf(secret),
      deadline: new Deadline(now() + parseLinkDuration(duration), now),
    });
    const link = buildLink({ ...linkTarget, sharePort: share.port }, secret, true);
    return { ...this.#toView(invitation, share), link };
  }

  list(): InvitationView[] {
    const invitations = this.options.devices().listInvitations();
    return invitations.flatMap((invitation) => {
      const share = this.#findShare(invitation.shareId);
      return share ? [this.#toView(invitation, share)] : [];
    });
  }

  revoke(typedId: string): void {
    const devices = this.options.devices();
    const id = typedId.trim().toLowerCase();
    const matches = devices.listInvitations().filter((invitation) => invitation.id === id);
    // A retry after a full disk finds the link gone, and only has to save.
    if (matches.length === 0 && !devices.isRemovalUnsaved(id)) {
      const message = `No guest link has the ID "${typedId}". See "porchlight guest list".`;
      throw new PorchlightError('no_such_invitation', message);
    }
    devices.revoke(matches);
  }

  /** Checked at every request, so a guest never sees the new target, however the share was repointed. */
  isRepointed({ shareId, target }: Invitation): boolean {
    const share = this.#findShare(shareId);
    return share !== undefined && target !== undefined && target !== targetDigest(share);
  }

  /**
   * Keeps a share's guests through a change that describes the same app differently, such as switching `--follow`.
   * Call it synchronously after saving the settings, before anything can find the links repointed.
   */
  rebind(before: Share, after: Share): void {
    const devices = this.options.devicesIfReadable();
    const invitations = devices?.invitationsBoundTo(before.id, targetDigest(before)) ?? [];
    if (invitations.length > 0) devices?.bindInvitations(invitations, targetDigest(after));
  }

  /** Ends the links of shares that are gone, and binds those from an earlier release to their share's target. */
  syncWithShares(): void {
    const { settings } = this.options;
    const devices = this.options.devicesIfReadable();
    if (!devices?.hasInvitations) return;
    if (!settings.isServing) settings.tryReload();
    // Settings that could not be read say nothing about which shares exist.
    if (!settings.isServing && settings.problem) return;
    for (const invitation of devices.listInvitations()) {
      const share = this.#findShare(invitation.shareId);
      if (!share) {
        devices.remove([invitation], 'ended because the share was removed or replaced');
        continue;
      }
      invitation.shareName = share.name;
      // In memory only, so that merely opening an older home changes no file. The next save stores it.
      invitation.target ??= targetDigest(share);
    }
  }

  #findShare(id: string): Share | undefined {
    return this.options.settings.current.shares.find((share) => share.id === id);
  }

  #statusOf({ url }: Invitation): InvitationView['status'] {
    const port = this.options.frontDoorPort();
    if (port === undefined) return 'off';
    const linkPort = url === undefined ? port : Number(/:(\d{1,5})$/.exec(url)?.[1] ?? 443);
    return linkPort === port ? 'open' : 'moved';
  }

  #toView(invitation: Invitation, { name }: Share): InvitationView {
    const { id, uploads, uploadsOnly = false, url, pin, deadline } = invitation;
    const guests = this.options.devices().guestsOf(invitation);
    return {
      id,
      share: name,
      expiresAt: new Date(deadline.at).toISOString(),
      uploads,
      uploadsOnly,
      status: this.#statusOf(invitation),
      url,
      pin,
      devices: guests.map((device) => device.id),
    };
  }
}
