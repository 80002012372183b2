import { randomBytes } from 'node:crypto';
import { digestOf, newToken } from '../auth/internal.js';
import { LIMITS, PorchlightError, type ReportActivity } from '../common/index.js';
import { Deadline } from './deadline.js';
import type { Ledger } from './ledger.js';

/** What stands behind a guest link. */
export interface Invitation {
  readonly id: string;
  /** Never a name or a port, which another share may come to have. */
  readonly shareId: string;
  readonly uploads: boolean;
  /** Of the link's secret. */
  readonly digest: string;
  readonly deadline: Deadline;
}

interface InvitationsOptions {
  saved: Invitation[];
  ledger: Ledger;
  report: ReportActivity;
  now: () => number;
}

/** The guest links that have not ended. One that has is gone for good, whatever the clock does next. */
export class Invitations {
  readonly #byId: Map<string, Invitation>;

  constructor(private readonly options: InvitationsOptions) {
    this.#byId = new Map(options.saved.map((invitation) => [invitation.id, invitation]));
  }

  list(): Invitation[] {
    return this.among([...this.#byId.keys()]);
  }

  /** Those of these that still hold. */
  among(ids: readonly string[]): Invitation[] {
    return ids.flatMap((id) => {
      const invitation = this.#byId.get(id);
      if (!invitation?.deadline.hasPassed()) return invitation ?? [];
      this.end(invitation, 'has expired');
      return [];
    });
  }

  withSecret(secret: string): Invitation | undefined {
    const digest = digestOf(secret);
    return this.list().find((invitation) => invitation.digest === digest);
  }

  add(shareId: string, lifeMs: number, uploads: boolean): { invitation: Invitation; secret: string } {
    const { ledger, now } = this.options;
    if (this.list().length >= LIMITS.guestLinks) {
      const message = `There can be ${LIMITS.guestLinks} guest links at most. Revoke one first.`;
      throw new PorchlightError('too_many_invitations', message);
    }
    const [id, secret] = [randomBytes(4).toString('hex'), newToken()];
    const deadline = new Deadline(now() + lifeMs, now);
    const invitation = { id, shareId, uploads, digest: digestOf(secret), deadline };
    this.#byId.set(id, invitation);
    ledger.added(invitation, () => this.#byId.delete(id));
    return { invitation, secret };
  }

  /** `what` follows the link's id in the activity log. */
  end(invitation: Invitation, what: string): void {
    this.#byId.delete(invitation.id);
    this.options.ledger.ended(invitation);
    this.options.report({ kind: 'revocation', text: `Guest link ${invitation.id} ${what}` });
  }
}
