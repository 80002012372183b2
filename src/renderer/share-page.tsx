import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import type { FailureView, ShareView } from '../shares/index.js';
import { call, useAction } from './ipc.js';
import { RelativeTime, ConfirmButton, BackButton, Card, CopyButton, ActionError } from './controls.js';
import { GuestsCard } from './guests.js';
import { PairingCard } from './pairing.js';
import { ShareOptions } from './share-options.js';
import { ShareStatus } from './shares.js';
import type { Navigate } from './routes.js';

function toLocalhostPath(path: string): string {
  return path.replace(/^\/\.porchlight\/port\/(?=\d)/, 'localhost:');
}

function Failures({ failures }: { failures: FailureView[] }): JSX.Element {
  return (
    <Card title="Requests that failed">
      <ul class="rows">
        {failures.map(({ method, path, reason, at, count }) => (
          <li key={method + path + reason}>
            <div class="row top">
              <code class="grow">{`${method} ${toLocalhostPath(path)}`}</code>
              <span class="quiet">
                {count > 1 && `${count} times, `}
                <RelativeTime time={at} />
              </span>
            </div>
            <p class="quiet">{reason}</p>
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function SharePage(props: { share: ShareView; state: PanelState; goTo: Navigate }): JSX.Element {
  const { share, state, goTo } = props;
  const { id, name, target, url, problem, notes = [] } = share;
  const failures = state.failures[id] ?? [];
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
      {failures.length > 0 && <Failures failures={failures} />}
      <ShareOptions share={share} />
      <div class="row end">
        <CopyButton what="address" text={url} isSpelledOut />
        <button onClick={() => removal.run(() => call('share.remove', { name }))}>Stop sharing</button>
      </div>
      <ActionError of={removal} />
    </>
  );
}
