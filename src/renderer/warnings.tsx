import type { JSX } from 'preact';
import type { Warning } from '../common/index.js';
import { call, useAction } from './ipc.js';
import { ConfirmButton, ActionError } from './controls.js';

/** One-line summaries, shown while the warnings are collapsed. */
const HEADLINES: Partial<Record<string, string>> = {
  key_in_file: 'The key is in a file, not in a keychain',
  no_network: 'No network: connect to the same Wi-Fi as your phone',
  address_gone: 'The chosen address is gone',
  address_not_named: 'The certificate does not name a new address',
  listen_address_gone: 'The address to listen on is gone',
  left_out: 'Trusted mode leaves out an address or a name',
  certificate_renewed: 'The certificate was renewed',
};

export function ReissueButton(): JSX.Element {
  return (
    <ConfirmButton
      label="Reissue"
      title="Reissue the certificate?"
      confirm="Reissue"
      onConfirm={() => call('cert.reissue', {})}
    >
      <p>
        The fingerprint changes, so each browser shows its warning once more. The pin stays, and so do
        devices.
      </p>
    </ConfirmButton>
  );
}

function WarningRow({ warning: { code, message } }: { warning: Warning }): JSX.Element {
  const action = useAction();
  const moveKey = (): void => action.run(() => call('config.set', { key: 'keyStore', value: 'keychain' }));
  return (
    <li>
      <p>{message}</p>
      {code === 'address_not_named' && <ReissueButton />}
      {code === 'key_in_file' && <button onClick={moveKey}>Move it to the keychain</button>}
      <ActionError of={action} />
    </li>
  );
}

export function Warnings({ warnings }: { warnings: Warning[] }): JSX.Element | null {
  const [first] = warnings;
  if (!first) return null;
  return (
    <details class="warnings">
      <summary>
        {warnings.length > 1 && `${warnings.length} warnings: `}
        {HEADLINES[first.code] ?? first.message}
      </summary>
      <ul>
        {warnings.map((warning) => (
          <WarningRow key={warning.message} warning={warning} />
        ))}
      </ul>
    </details>
  );
}
