import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { InvitationView } from '../access/index.js';
import type { PanelState } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { guestLinkProblem, invitationsTo, plural, sharedCompanionWarning } from './consequences.js';
import { BackButton, Card, CopyButton, ExpiryTime } from './controls.js';
import { Fingerprint } from './fingerprint.js';
import { ConfirmButton, ConfirmDialog, type FieldReader } from './forms.js';
import { call } from './ipc.js';
import { QrCode } from './qr-code.js';
import { useNavigate } from './routes.js';

const DURATIONS = {
  '5m': '5 minutes',
  '30m': '30 minutes',
  '1h': '1 hour',
  '4h': '4 hours',
  '1d': '1 day',
  '3d': '3 days',
  '7d': '7 days',
};

const FOLDER_ACCESS = {
  read: ['See the files', 'A guest can read all that this share serves.'],
  uploads: ['See and add files', 'A guest can read all that this share serves, and add files to it.'],
  uploadsOnly: ['Only add files', 'A guest can add files, and learns nothing of what is in the folder.'],
} as const;

type FolderAccess = keyof typeof FOLDER_ACCESS;

/** The links made since the panel was opened, by invitation id. The service keeps only their digests. */
const knownLinks = new Map<string, string>();

interface GuestsProps {
  share: ShareView;
  state: PanelState;
}

function FolderAccessField({ share }: { share: ShareView }): JSX.Element {
  const [access, setAccess] = useState<FolderAccess>('read');
  if (!share.uploads)
    return <p>{FOLDER_ACCESS.read[1]} To let guests add files, switch on "Take uploads" first.</p>;
  return (
    <>
      <label>
        Guests can
        <select
          name="access"
          value={access}
          onChange={({ currentTarget }) => setAccess(currentTarget.value as FolderAccess)}
        >
          {Object.entries(FOLDER_ACCESS).map(([value, [label]]) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
      </label>
      <p>{FOLDER_ACCESS[access][1]}</p>
    </>
  );
}

function InviteButton({ share, state }: GuestsProps): JSX.Element {
  const navigate = useNavigate();
  const [duration, setDuration] = useState('1h');
  const invite = async (field: FieldReader): Promise<void> => {
    const access = { uploads: field('access') === 'uploads', uploadsOnly: field('access') === 'uploadsOnly' };
    const { id, link } = await call('guest.add', { share: share.name, for: duration, ...access });
    knownLinks.set(id, link);
    navigate({ name: 'Invitation', shareId: share.id, id });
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
          A guest can do all that this app can. If it holds a secret or a shell, you hand that over.{' '}
          <strong>{sharedCompanionWarning(state.shares, share, share.with)}</strong>
        </p>
      ) : (
        <FolderAccessField share={share} />
      )}
      <label>
        The link lasts
        <select value={duration} onChange={({ currentTarget }) => setDuration(currentTarget.value)}>
          {Object.entries(DURATIONS).map(([value, label]) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
      </label>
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
          <span class={state.phase === 'on' ? 'dot up' : 'dot'} />
          {name} · {address}
        </li>
      ))}
    </ul>
  );
}

function describeRights({ uploads, uploadsOnly }: InvitationView, share: ShareView): string {
  if (!uploads && !uploadsOnly) return '';
  return `, ${uploadsOnly ? 'uploads only' : 'with uploads'}${share.uploads ? '' : ' (switched off for this share)'}`;
}

function InvitationRow(props: GuestsProps & { invitation: InvitationView; onEnd: () => void }): JSX.Element {
  const { invitation, share, state, onEnd } = props;
  const { id, expiresAt } = invitation;
  const navigate = useNavigate();
  const problem = guestLinkProblem(invitation, share, state);
  return (
    <li class="row top">
      <div class="grow">
        <p>
          Link <code>{id}</code> until <ExpiryTime time={expiresAt} />
          {describeRights(invitation, share)}
        </p>
        {problem && <p class="caution">{problem}</p>}
        <GuestList invitation={invitation} state={state} />
      </div>
      {knownLinks.has(id) && !problem && (
        <button
          aria-label={`Show guest link ${id}`}
          onClick={() => navigate({ name: 'Invitation', shareId: share.id, id })}
        >
          Show
        </button>
      )}
      <button aria-label={`End guest link ${id}`} onClick={onEnd}>
        End
      </button>
    </li>
  );
}

export function GuestsCard(props: GuestsProps): JSX.Element {
  const { share, state } = props;
  const invitations = invitationsTo(share, state);
  // The dialog is outside the list, because an ended link leaves it even when saving that fails.
  const [ending, setEnding] = useState<InvitationView>();
  return (
    <Card title="Guests" actions={state.phase === 'on' && <InviteButton {...props} />}>
      {invitations.length === 0 ? (
        <p class="quiet">Let others open this for a while, and nothing else.</p>
      ) : (
        <ul class="rows">
          {invitations.map((invitation) => (
            <InvitationRow
              key={invitation.id}
              {...props}
              invitation={invitation}
              onEnd={() => setEnding(invitation)}
            />
          ))}
        </ul>
      )}
      {ending && (
        <ConfirmDialog
          title={`End guest link ${ending.id}?`}
          confirm="End link"
          onConfirm={() => call('guest.revoke', { id: ending.id })}
          onClose={() => setEnding(undefined)}
        >
          <p>
            It stops opening {share.name}
            {ending.devices.length > 0 && `, and signs out ${plural(ending.devices.length, 'guest')}`}.
          </p>
        </ConfirmDialog>
      )}
    </Card>
  );
}

function InvitationDetails({
  invitation,
  share,
  state,
}: GuestsProps & { invitation: InvitationView }): JSX.Element {
  const link = knownLinks.get(invitation.id);
  const problem = guestLinkProblem(invitation, share, state);
  return (
    <>
      {problem || !link ? (
        <p class="banner">{problem}</p>
      ) : (
        <section class="card invitation">
          <QrCode text={link} of="the guest link" />
          <p>
            Anyone with it can {invitation.uploadsOnly ? 'add files to' : 'open'} this share until{' '}
            <ExpiryTime time={invitation.expiresAt} />.
          </p>
          <p class="quiet">It cannot be shown again once you close this panel.</p>
          <CopyButton what="guest link" text={link} isSpelledOut />
        </section>
      )}
      <Card title="Who is in">
        <GuestList invitation={invitation} state={state} />
      </Card>
      {state.certificate && (
        <Card title="Fingerprint, for their browser's warning">
          <Fingerprint value={state.certificate.fingerprint} />
        </Card>
      )}
    </>
  );
}

/** A separate view, so that the owner's QR code is never on screen while a guest scans. */
export function InvitationPage({ id, ...props }: GuestsProps & { id: string }): JSX.Element {
  const invitation = props.state.invitations.find((other) => other.id === id);
  return (
    <>
      <div class="row">
        <BackButton to={{ name: 'Share', shareId: props.share.id }} />
        <h2 class="title">Guest link to {props.share.name}</h2>
      </div>
      {invitation ? (
        <InvitationDetails {...props} invitation={invitation} />
      ) : (
        <p class="empty">This link has ended, and its guests are signed out.</p>
      )}
    </>
  );
}
