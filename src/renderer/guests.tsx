import type { JSX } from 'preact';
import type { InvitationView } from '../access/index.js';
import type { PanelState } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { call, useAction } from './ipc.js';
import { ConfirmButton, BackButton, Card, CopyButton, ActionError, ExpiryTime } from './controls.js';
import { Fingerprint } from './fingerprint.js';
import { QrCode } from './qr-code.js';
import type { Navigate } from './routes.js';

const DURATIONS = {
  '5m': '5 minutes',
  '30m': '30 minutes',
  '1h': '1 hour',
  '4h': '4 hours',
  '1d': '1 day',
  '3d': '3 days',
  '7d': '7 days',
};

interface GuestsProps {
  share: ShareView;
  state: PanelState;
  goTo: Navigate;
}

function Invite({ share, goTo }: GuestsProps): JSX.Element {
  const invite = async (field: (name: string) => string): Promise<void> => {
    const wish = { share: share.name, for: field('for'), uploads: field('uploads') !== '' };
    const { id, link } = await call('guest.add', wish);
    goTo({ name: 'Invitation', shareId: share.id, id, link });
  };
  return (
    <ConfirmButton
      label="Invite"
      title={`Invite guests to ${share.name}`}
      confirm="Make link"
      onConfirm={invite}
    >
      {share.kind === 'app' ? (
        <p class="banner">
          A guest can do all that this app can. If it holds a secret or a shell, you hand that over.
        </p>
      ) : (
        <p>A guest can read all that this share serves.</p>
      )}
      <label>
        The link lasts
        <select name="for">
          {Object.entries(DURATIONS).map(([value, words]) => (
            <option key={value} value={value} selected={value === '1h' || undefined}>
              {words}
            </option>
          ))}
        </select>
      </label>
      {share.uploads && (
        <label class="check">
          <input type="checkbox" name="uploads" /> Let guests add files
        </label>
      )}
    </ConfirmButton>
  );
}

function GuestList({ invitation, state }: { invitation: InvitationView; state: PanelState }): JSX.Element {
  const guests = state.devices.filter(({ id }) => invitation.devices.includes(id));
  if (guests.length === 0) return <p class="quiet">Nobody has come yet.</p>;
  return (
    <ul aria-label="Guests who are in">
      {guests.map(({ id, name, address }) => (
        <li key={id} class="quiet">
          <span class="dot up" />
          {name} · {address}
        </li>
      ))}
    </ul>
  );
}

export function GuestsCard(props: GuestsProps): JSX.Element {
  const { share, state } = props;
  const invitations = state.invitations.filter((invitation) => invitation.share === share.name);
  // Kept here, since an ended link's row goes even when saving that fails.
  const ending = useAction();
  return (
    <Card title="Guests" actions={state.phase === 'on' && <Invite {...props} />}>
      {invitations.length === 0 ? (
        <p class="quiet">Let others open this for a while, and nothing else.</p>
      ) : (
        <ul class="rows">
          {invitations.map((invitation) => (
            <li key={invitation.id} class="row top">
              <div class="grow">
                <p>
                  Link until <ExpiryTime time={invitation.expiresAt} />
                  {invitation.uploads && ', with uploads'}
                </p>
                <GuestList invitation={invitation} state={state} />
              </div>
              <button
                aria-label={`End guest link ${invitation.id}`}
                onClick={() => ending.run(() => call('guest.revoke', { id: invitation.id }))}
              >
                End
              </button>
            </li>
          ))}
        </ul>
      )}
      <ActionError of={ending} />
    </Card>
  );
}

/** A separate view, so that the owner's QR code is never on screen while a guest scans. */
export function InvitationPage(props: GuestsProps & { id: string; link: string }): JSX.Element {
  const { share, state, goTo, id, link } = props;
  const invitation = state.invitations.find((other) => other.id === id);
  return (
    <>
      <div class="row">
        <BackButton onClick={() => goTo({ name: 'Share', shareId: share.id })} />
        <h2 class="title">Guest link to {share.name}</h2>
      </div>
      {invitation ? (
        <>
          <section class="card invitation">
            <QrCode text={link} of="the guest link" />
            <p>
              Anyone with it can open this share until <ExpiryTime time={invitation.expiresAt} />.
            </p>
            <p class="quiet">It is not shown again once you leave this page.</p>
            <CopyButton what="guest link" text={link} isSpelledOut />
          </section>
          <Card title="Who is in">
            <GuestList invitation={invitation} state={state} />
          </Card>
          {state.certificate && (
            <Card title="Fingerprint, for their browser's warning">
              <Fingerprint value={state.certificate.fingerprint} />
            </Card>
          )}
        </>
      ) : (
        <p class="empty">This link has ended, and its guests are out.</p>
      )}
    </>
  );
}
