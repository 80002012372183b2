import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DeviceView } from '../access/index.js';
import type { PanelState } from '../main/bridge.js';
import { ExpiryTime, RelativeTime } from './controls.js';
import { ConfirmButton, ConfirmDialog } from './forms.js';
import { call } from './ipc.js';

const SIGN_IN_METHODS: Record<DeviceView['via'], string> = {
  pairing: 'Paired',
  password: 'Password',
  token: 'API token',
  guest: 'Guest',
};

function DeviceDetails({ device: { via, address, lastSeenAt } }: { device: DeviceView }): JSX.Element {
  return (
    <p class="quiet">
      {SIGN_IN_METHODS[via]} · {address} · seen <RelativeTime time={lastSeenAt} />
    </p>
  );
}

function DeviceRow(props: { device: DeviceView; state: PanelState; onRevoke: () => void }): JSX.Element {
  const { device, state, onRevoke } = props;
  const { id, name, via, expiresAt } = device;
  const invitedTo = state.invitations.filter(({ devices }) => devices.includes(id)).map(({ share }) => share);
  return (
    <li>
      <div class="row">
        <strong class="grow">{name}</strong>
        <ConfirmButton
          label="Rename"
          fullLabel={`Rename ${name}`}
          title="Rename this device"
          confirm="Save"
          onConfirm={(field) => call('devices.rename', { id, name: field('name') })}
        >
          <label>
            Name <input name="name" defaultValue={name} maxLength={64} required />
          </label>
        </ConfirmButton>
        <button aria-label={`Revoke ${name}`} onClick={onRevoke}>
          Revoke
        </button>
      </div>
      <DeviceDetails device={device} />
      {via === 'guest' && (
        <p class="quiet">
          In {[...new Set(invitedTo)].join(', ')} until <ExpiryTime time={expiresAt} />
        </p>
      )}
    </li>
  );
}

export function DevicesView({ state }: { state: PanelState }): JSX.Element {
  const { devices } = state;
  // The dialogs are outside the list, because a revoked device leaves it even when saving that fails.
  const [revoking, setRevoking] = useState<DeviceView | 'all'>();
  const close = (): void => setRevoking(undefined);
  return (
    <>
      {devices.length === 0 ? (
        <p class="empty">No device is signed in. Scan the QR code under Home to add one.</p>
      ) : (
        <>
          <ul class="card list" aria-label="Devices">
            {devices.map((device) => (
              <DeviceRow key={device.id} device={device} state={state} onRevoke={() => setRevoking(device)} />
            ))}
          </ul>
          <div class="row end">
            <button onClick={() => setRevoking('all')}>Sign out all</button>
          </div>
        </>
      )}
      {revoking === 'all' && (
        <ConfirmDialog
          title="Sign out all devices?"
          confirm="Sign out"
          onConfirm={() => call('devices.revokeAll', {})}
          onClose={close}
        >
          <p>Their open connections are cut. Each must pair or sign in again, and every guest link ends.</p>
        </ConfirmDialog>
      )}
      {typeof revoking === 'object' && (
        <ConfirmDialog
          title={`Revoke ${revoking.name}?`}
          confirm="Revoke"
          onConfirm={() => call('devices.revoke', { id: revoking.id })}
          onClose={close}
        >
          <DeviceDetails device={revoking} />
          <p>
            It is signed out, and its open connections are cut.
            {revoking.via === 'guest' &&
              " A guest can come back by the same link until you end it on the share's page."}
          </p>
        </ConfirmDialog>
      )}
    </>
  );
}
