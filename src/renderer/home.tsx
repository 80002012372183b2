import type { JSX } from 'preact';
import type { Warning } from '../common/index.js';
import type { PanelState } from '../main/bridge.js';
import { toPanelAdvice } from './advice.js';
import { ReissueButton } from './certificate.js';
import { ActionError, ServiceMessage } from './controls.js';
import { DiscoveredServerList } from './discovered-servers.js';
import { call, send, useAction } from './ipc.js';
import { PairingCard } from './pairing.js';
import { ShareForm, ShareList } from './shares.js';

/** One-line summaries, shown while the warnings are collapsed. */
const WARNING_HEADLINES: Partial<Record<string, string>> = {
  key_in_file: 'The key is in a file, not in a keychain',
  no_network: 'No network: connect to the same Wi-Fi as your phone',
  address_gone: 'The chosen address is gone',
  address_not_named: 'The certificate does not name a new address',
  listen_address_gone: 'The address to listen on is gone',
  left_out: 'Trusted mode leaves out an address or a name',
  certificate_renewed: 'The certificate was renewed',
};

function WarningRow({
  warning: { code, message },
  state,
}: {
  warning: Warning;
  state: PanelState;
}): JSX.Element {
  const action = useAction();
  const moveKey = (): void => action.run(() => call('config.set', { key: 'keyStore', value: 'keychain' }));
  if (code === 'key_in_file') {
    return (
      <li>
        <p>Anyone with a copy of Porchlight's home folder can pose as this computer.</p>
        <button onClick={moveKey}>Move it to the keychain</button>
        <ActionError of={action} />
      </li>
    );
  }
  const canReissue = code === 'address_not_named' && toPanelAdvice(message).view === 'Certificate';
  return (
    <li>
      <p>{canReissue ? toPanelAdvice(message).text : <ServiceMessage message={message} />}</p>
      {canReissue && <ReissueButton state={state} />}
    </li>
  );
}

function Warnings({ state }: { state: PanelState }): JSX.Element | null {
  const { warnings } = state;
  const [first] = warnings;
  if (!first) return null;
  return (
    <details class="warnings">
      <summary>
        {warnings.length > 1 && `${warnings.length} warnings: `}
        {WARNING_HEADLINES[first.code] ?? toPanelAdvice(first.message).text}
      </summary>
      <ul>
        {warnings.map((warning) => (
          <WarningRow key={warning.message} warning={warning} state={state} />
        ))}
      </ul>
    </details>
  );
}

/** A popover closes when it loses the focus, so it must be kept open before a file can be dragged to it. */
function DropHint({ state: { popover } }: { state: PanelState }): JSX.Element {
  if (popover !== 'closes') return <p class="quiet hint">Or drop a folder or a file on this window.</p>;
  return (
    <p class="quiet hint">
      To drop a folder here,{' '}
      <button class="link" onClick={() => send('desktop.keepOpen', {})}>
        keep this open
      </button>
      .
    </p>
  );
}

export function HomeView({ state }: { state: PanelState }): JSX.Element {
  return (
    <>
      <Warnings state={state} />
      <PairingCard state={state} />
      <div class="lists">
        <ShareList state={state} />
        <DiscoveredServerList hasShares={state.shares.length > 0} />
        <ShareForm />
        <DropHint state={state} />
      </div>
    </>
  );
}
