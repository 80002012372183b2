import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import { ActionError, ServiceMessage } from './controls.js';
import { call, send, useAction } from './ipc.js';
import { PortForm } from './network-settings.js';
import { ResetButton } from './settings.js';

const start = (): void => send('desktop.start', {});

function StartFailure({ state }: { state: PanelState }): JSX.Element {
  const { code = '', message = '' } = state.problem ?? {};
  const action = useAction();
  const keepKeyInFile = (): void =>
    action.run(() => call('config.set', { key: 'keyStore', value: 'file' }).then(start));
  const isAboutKey = code.startsWith('key') || (code === 'native_module' && message.includes('keytar'));
  return (
    <>
      <h2>Porchlight could not start</h2>
      <p role="alert">
        <ServiceMessage message={message} />
      </p>
      {code.startsWith('port_') && <PortForm state={state} />}
      <div class="row">
        <button class="primary" onClick={start}>
          Try again
        </button>
        {isAboutKey && !state.keyStore && <button onClick={keepKeyInFile}>Keep the key in a file</button>}
        {(code === 'key_missing' || (code === 'keychain_absent' && state.keyStore)) && <ResetButton />}
      </div>
      <ActionError of={action} />
    </>
  );
}

/** Shown instead of the QR code while the server is off, starting or failed. */
export function NotRunning({ state }: { state: PanelState }): JSX.Element {
  return (
    <div class="not-running">
      {state.phase === 'failed' ? (
        <StartFailure state={state} />
      ) : state.phase === 'off' ? (
        <>
          <h2>Porchlight is off</h2>
          <p class="quiet">Every port is closed. Nothing on this computer can be reached through it.</p>
          <button class="primary" onClick={start}>
            Turn on
          </button>
        </>
      ) : (
        <p role="status">Starting… If the keychain asks, allow Porchlight.</p>
      )}
    </div>
  );
}
