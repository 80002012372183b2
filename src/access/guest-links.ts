import { PorchlightError, type ReportActivity } from '../common/index.js';
import type { SettingsStore, Share } from '../store/index.js';
import { parseLinkDuration } from './duration.js';
import type { Invitation } from './invitations.js';
import { buildLink, type LinkTarget } from './links.js';
import type { Roster } from './roster.js';

interface GuestLinksOptions {
  roster: () => Roster;
  settings: SettingsStore;
  report: ReportActivity;
}

/** A guest link as commands and the panel show it. */
export interface InvitationView {
  id: string;
  /** The share's name. */
  share: string;
  expiresAt: string;
  uploads: boolean;
  /** The ids of the devices that are in by it. */
  devices: string[];
}

/** The owner's side of guest links: making, listing and ending them. */
export class GuestLinks {
  constructor(private readonly options: GuestLinksOptions) {}

  /** The link is in this answer only, since just its digest is kept. */
  invite(
    share: Share,
    place: LinkTarget,
    wish: { for: string; uploads: boolean },
  ): InvitationView & { link: string } {
    const { invitations } = this.options.roster();
    const { invitation, secret } = invitations.add(share.id, parseLinkDuration(wish.for), wish.uploads);
    this.options.report({ kind: 'change', text: `Guest link ${invitation.id} was made for ${share.name}` });
    const link = buildLink({ ...place, sharePort: share.port }, secret, true);
    return { ...this.#view(invitation, share), link };
  }

  list(): InvitationView[] {
    const { invitations } = this.options.roster();
    return invitations.list().flatMap((invitation) => {
      const share = this.#shareOf(invitation);
      return share ? [this.#view(invitation, share)] : [];
    });
  }

  revoke(id: string): void {
    const { invitations, ledger } = this.options.roster();
    const [invitation] = invitations.among([id.trim().toLowerCase()]);
    if (invitation) invitations.end(invitation, 'was revoked');
    // A second try, after a full disk, finds the link gone and has only the saving left to do.
    else if (!ledger.hasUnsavedRevocation) {
      const message = `No guest link has the ID "${id}". See "porchlight guest list".`;
      throw new PorchlightError('no_such_invitation', message);
    }
    ledger.saveRevocations();
  }

  /** Ends the links of shares that are gone. Settings that were never read say nothing about that. */
  sweep(): void {
    const { settings, roster } = this.options;
    const { invitations } = roster();
    const all = invitations.list();
    if (all.length === 0) return;
    if (!settings.isServing) settings.tryReload();
    if (!settings.isServing && settings.problem) return;
    for (const invitation of all)
      if (!this.#shareOf(invitation)) invitations.end(invitation, 'ended with its share');
  }

  #shareOf({ shareId }: Invitation): Share | undefined {
    return this.options.settings.current.shares.find(({ id }) => id === shareId);
  }

  #view(invitation: Invitation, { name }: Share): InvitationView {
    const { id, uploads, deadline } = invitation;
    const devices = this.options.roster().devices.guestsOf(invitation);
    const expiresAt = new Date(deadline.at).toISOString();
    return { id, share: name, expiresAt, uploads, devices: devices.map((device) => device.id) };
  }
}
