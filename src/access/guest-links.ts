import { digestOf, newToken } from '../auth/internal.js';
import { LIMITS, PorchlightError, type ReportActivity } from '../common/index.js';
import type { SettingsStore, Share } from '../store/index.js';
import type { Invitation } from './device-file.js';
import type { DeviceStore } from './device-store.js';
import { buildLink, Deadline, type LinkTarget } from './links.js';

interface GuestLinksOptions {
  /** A function, because the store is loaded on first use. */
  devices: () => DeviceStore;
  settings: SettingsStore;
  report: ReportActivity;
  now: () => number;
}

/** A guest link as commands and the panel show it. */
export interface InvitationView {
  id: string;
  /** The share's name. */
  share: string;
  expiresAt: string;
  uploads: boolean;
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

/** The owner's commands for guest links: creating, listing and revoking them. */
export class GuestLinks {
  constructor(private readonly options: GuestLinksOptions) {}

  /** Only this result holds the link, because just the digest of its secret is stored. */
  invite(
    share: Share,
    target: LinkTarget,
    request: { for: string; uploads: boolean },
  ): InvitationView & { link: string } {
    const { devices, report, now } = this.options;
    const secret = newToken();
    const invitation = devices().addInvitation({
      shareId: share.id,
      uploads: request.uploads,
      digest: digestOf(secret),
      deadline: new Deadline(now() + parseLinkDuration(request.for), now),
    });
    report({ kind: 'change', text: `Guest link ${invitation.id} was made for ${share.name}` });
    const link = buildLink({ ...target, sharePort: share.port }, secret, true);
    return { ...this.#toView(invitation, share), link };
  }

  list(): InvitationView[] {
    const invitations = this.options.devices().listInvitations();
    return invitations.flatMap((invitation) => {
      const share = this.#shareOf(invitation);
      return share ? [this.#toView(invitation, share)] : [];
    });
  }

  revoke(id: string): void {
    const devices = this.options.devices();
    const matches = devices
      .listInvitations()
      .filter((invitation) => invitation.id === id.trim().toLowerCase());
    // A retry after a full disk finds the link gone, and only has to save.
    if (matches.length === 0 && !devices.hasUnsavedRevocation) {
      const message = `No guest link has the ID "${id}". See "porchlight guest list".`;
      throw new PorchlightError('no_such_invitation', message);
    }
    devices.revoke(matches, 'was revoked');
  }

  /** Ends the links of shares that no longer exist. Settings that could not be read say nothing about that. */
  endOrphans(): void {
    const { settings, devices } = this.options;
    const invitations = devices().listInvitations();
    if (invitations.length === 0) return;
    if (!settings.isServing) settings.tryReload();
    if (!settings.isServing && settings.problem) return;
    const orphans = invitations.filter((invitation) => !this.#shareOf(invitation));
    devices().remove(orphans, 'ended with its share');
  }

  #shareOf({ shareId }: Invitation): Share | undefined {
    return this.options.settings.current.shares.find(({ id }) => id === shareId);
  }

  #toView(invitation: Invitation, { name }: Share): InvitationView {
    const { id, uploads, deadline } = invitation;
    const guests = this.options.devices().guestsOf(invitation);
    const expiresAt = new Date(deadline.at).toISOString();
    return { id, share: name, expiresAt, uploads, devices: guests.map((device) => device.id) };
  }
}
