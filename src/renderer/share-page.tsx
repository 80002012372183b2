import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { call, useAction } from './ipc.js';
import { ConfirmButton, BackButton, CopyButton, ActionError } from './controls.js';
import { GuestsCard } from './guests.js';
import { PairingCard } from './pairing.js';
import { ShareOptions } from './share-options.js';
import { ShareStatus } from './shares.js';
import type { Navigate } from './routes.js';

export function SharePage(props: { share: ShareView; state: PanelState; goTo: Navigate }): JSX.Element {
  const { share, state, goTo } = props;
  const { name, target, url, problem, notes = [] } = share;
  const removal = useAction();
  return (
    <>
      <div class="row">
        <BackButton onClick={() => goTo({ name: 'Home' })} />
        <div class="grow">
          <h2 class="title">{name}</h2>
          <p class="quiet line" title={target}>
            <ShareStatus share={share} /> · {target}
          </p>
        </div>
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
      </div>
      {[...(problem ? [problem] : []), ...notes].map(({ message }) => (
        <p key={message} class="banner">
          {message}
        </p>
      ))}
      <PairingCard state={state} share={share} goTo={goTo} />
      <GuestsCard share={share} state={state} goTo={goTo} />
      <ShareOptions share={share} />
      <div class="row end">
        <CopyButton what="address" text={url} isSpelledOut />
        <button onClick={() => removal.run(() => call('share.remove', { name }))}>Stop sharing</button>
      </div>
      <ActionError of={removal} />
    </>
  );
}
