import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import { call } from './ipc.js';
import { PairingCard } from './pairing.js';
import { DiscoveredServerList } from './discovered-servers.js';
import { ShareForm, ShareList } from './shares.js';
import type { Navigate } from './routes.js';
import { Warnings } from './warnings.js';

/** A popover closes when it loses the focus, so it must be kept open before a file can be dragged to it. */
function DropHint({ state: { popover } }: { state: PanelState }): JSX.Element {
  if (popover !== 'closes') return <p class="quiet hint">Or drop a folder or a file on this window.</p>;
  return (
    <p class="quiet hint">
      To drop a folder here,{' '}
      <button class="link" onClick={() => void call('desktop.keepOpen', {})}>
        keep this open
      </button>
      .
    </p>
  );
}

export function HomeView({ state, goTo }: { state: PanelState; goTo: Navigate }): JSX.Element {
  return (
    <>
      <Warnings warnings={state.warnings} />
      <PairingCard state={state} goTo={goTo} />
      <div class="lists">
        <ShareList state={state} goTo={goTo} />
        <DiscoveredServerList hasShares={state.shares.length > 0} goTo={goTo} />
        <ShareForm goTo={goTo} />
        <DropHint state={state} />
      </div>
    </>
  );
}
