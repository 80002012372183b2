import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { invitationsTo, plural } from './consequences.js';
import { BackButton, CopyButton, ServiceMessage } from './controls.js';
import { ConfirmButton } from './forms.js';
import { GuestsCard } from './guests.js';
import { call, send } from './ipc.js';
import { PairingCard } from './pairing.js';
import { ShareOptions, SharePortButton } from './share-options.js';
import { NewErrorsBadge, ShareStatus } from './shares.js';

interface SharePageProps {
  share: ShareView;
  state: PanelState;
  /** The user asked to share something that this share already serves. */
  wasShared?: boolean;
}

export function SharePage({ share, state, wasShared }: SharePageProps): JSX.Element {
  const { id, name, target, url, problem, notes = [] } = share;
  const links = invitationsTo(share, state).length;
  return (
    <>
      <div class="row">
        <BackButton to={{ name: 'Home' }} />
        <div class="grow">
          <h2 class="title">{name}</h2>
          <p class="quiet line" title={target}>
            <ShareStatus share={share} /> · {target}
          </p>
        </div>
        <NewErrorsBadge share={share} state={state} />
        <button onClick={() => send('desktop.inspect', { shareId: id })}>Inspect</button>
      </div>
      {wasShared && (
        <p class="banner" role="status">
          That is already shared, as {name}.
        </p>
      )}
      {problem && (
        <div class="banner row">
          <p class="grow">
            <ServiceMessage message={problem.message} />
          </p>
          <SharePortButton share={share} state={state} label="Change port" />
        </div>
      )}
      {notes.map(({ message }) => (
        <p key={message} class="banner">
          <ServiceMessage message={message} />
        </p>
      ))}
      <PairingCard state={state} share={share} />
      <GuestsCard share={share} state={state} />
      <ShareOptions share={share} state={state} />
      <div class="row end">
        <CopyButton what="address" text={url} isSpelledOut />
        <ConfirmButton
          label="Rename"
          title="Rename this share"
          confirm="Save"
          onConfirm={(field) => call('share.set', { name, newName: field('name') })}
        >
          <label>
            Name <input name="name" defaultValue={name} maxLength={64} required />
          </label>
          <p class="quiet">Its address and its guests stay.</p>
        </ConfirmButton>
        <ConfirmButton
          label="Stop sharing"
          title={`Stop sharing ${name}?`}
          confirm="Stop"
          onConfirm={() => call('share.remove', { name })}
        >
          <p>
            Its address stops working{links > 0 && `, which ends ${plural(links, 'guest link')}`}. The{' '}
            {share.kind} itself is not touched.
          </p>
        </ConfirmButton>
      </div>
    </>
  );
}
