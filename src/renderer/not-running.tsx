import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import { call, useAction } from './ipc.js';
import { ActionError } from './controls.js';
import { PortForm, ResetButton } from './settings.js';

const start = (): void => void call('desktop.start', {});

function StartFailure({ state }: { state: PanelState }): JSX.Element {
  const { code = '', message } = state.problem ?? {};
  const action = useAction();
  const useFile = (): void =>
    action.run(() => call('config.set', { key: 'keyStore', value: 'file' }).then(start));
  const isAboutKey = code.startsWith('key');
  return (
    <>
      <h2>Porchlight could not start</h2>
      <p role="alert">{message}</p>
      {code.startsWith('port_') && <PortForm state={state} />}
      <div class="row">
        <button class="primary" onClick={start}>
          Try again
        </button>
        {isAboutKey && !state.keyStore && <button onClick={useFile}>Keep the key in a file</button>}
        {(code === 'key_missing' || (code === 'keychain_absent' && state.keyStore)) && <ResetButton />}
      </div>
      <ActionError of={action} />
    </>
  );
}

/** Shown instead of the QR code while the server is off, starting or failed. */
export function NotRunning({ state }: { state: PanelState }): JSX.Element {
  if (state.phase === 'failed') return <StartFailure state={state} />;
  if (state.phase !== 'off') return <p role="status">Starting… If the keychain asks, allow Porchlight.</p>;
  return (
    <>
      <h2>Porchlight is off</h2>
      <p class="quiet">Every port is closed. Nothing on this computer can be reached through it.</p>
      <button class="primary" onClick={start}>
        Turn on
      </button>
    </>
  );
}
