import type { JSX } from 'preact';
import type { DeviceView } from '../access/index.js';
import type { PanelState } from '../main/bridge.js';
import { call, useAction } from './ipc.js';
import { RelativeTime, ConfirmButton, ActionError, ExpiryTime } from './controls.js';

const SIGN_IN_METHODS: Record<DeviceView['via'], string> = {
  pairing: 'Paired',
  password: 'Password',
  token: 'API token',
  guest: 'Guest',
};

function DeviceRow(props: { device: DeviceView; state: PanelState; onRevoke: () => void }): JSX.Element {
  const { device, state, onRevoke } = props;
  const { id, name, via, address, lastSeenAt, expiresAt } = device;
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
      <p class="quiet">
        {SIGN_IN_METHODS[via]} · {address} · seen <RelativeTime time={lastSeenAt} />
      </p>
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
  // Kept here, since a revoked device's row goes even when saving that fails.
  const revoke = useAction();
  return (
    <>
      <ActionError of={revoke} />
      {devices.length === 0 ? (
        <p class="empty">No device is signed in. Scan the QR code under Home to add one.</p>
      ) : (
        <>
          <ul class="card list" aria-label="Devices">
            {devices.map((device) => (
              <DeviceRow
                key={device.id}
                device={device}
                state={state}
                onRevoke={() => revoke.run(() => call('devices.revoke', { id: device.id }))}
              />
            ))}
          </ul>
          <div class="row end">
            <ConfirmButton
              label="Sign out all"
              title="Sign out all devices?"
              confirm="Sign out"
              onConfirm={() => call('devices.revokeAll', {})}
            >
              <p>
                Whatever they have open is cut. Each must pair or sign in again, and every guest link ends.
              </p>
            </ConfirmButton>
          </div>
        </>
      )}
    </>
  );
}
