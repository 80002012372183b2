import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { PanelState } from '../main/bridge.js';
import { call, useAction } from './ipc.js';
import { ConfirmButton, Card, ConfirmDialog, ActionError, Form, LabeledSwitch, Switch } from './controls.js';

const KINDS = { physical: '', other: '', vpn: ', VPN', virtual: ', virtual' };

export function AddressPicker({ state: { addresses, settings } }: { state: PanelState }): JSX.Element {
  const action = useAction();
  const chosen = settings.address;
  if (!['all', '0.0.0.0', '::'].includes(settings.listen)) {
    return <p class="quiet">Porchlight listens on {settings.listen} only, so links use that address.</p>;
  }
  const choose = (value: string): void => action.run(() => call('config.set', { key: 'address', value }));
  const isListed = chosen === 'auto' || addresses.some(({ address }) => address === chosen);
  return (
    <>
      <label>
        Address in the QR code
        <select value={chosen} onChange={(event) => choose(event.currentTarget.value)}>
          <option value="auto">Automatic</option>
          {addresses.map(({ address, adapter, kind }) => (
            <option key={address} value={address}>{`${address} (${adapter}${KINDS[kind]})`}</option>
          ))}
          {!isListed && <option value={chosen}>{chosen}</option>}
        </select>
      </label>
      <ActionError of={action} />
    </>
  );
}

/** After a failed start, saving a port also starts the server. */
export function PortForm({ state: { settings, phase } }: { state: PanelState }): JSX.Element {
  const save = async (field: (name: string) => string): Promise<void> => {
    await call('config.set', { key: 'port', value: field('port') });
    if (phase === 'failed') await call('desktop.start', {});
  };
  return (
    <Form onSubmit={save}>
      <div class="row bottom">
        <label>
          Port
          <input
            key={settings.port}
            name="port"
            inputMode="numeric"
            defaultValue={String(settings.port)}
            required
          />
        </label>
        <button>Change port</button>
      </div>
    </Form>
  );
}

function PasswordCard({ username }: { username?: string }): JSX.Element {
  const save = (field: (name: string) => string): Promise<unknown> =>
    field('password') === field('again')
      ? call('user.set', { username: field('username'), password: field('password') })
      : Promise.reject(new Error('The two passwords differ. Type them again.'));
  const label = username ? 'Change password' : 'Set a password';
  return (
    <Card title="Password sign-in">
      <p class="quiet">
        {username
          ? `On, for ${username}.`
          : 'Off. With a password, a device can sign in without the QR code.'}
      </p>
      <div class="row">
        <ConfirmButton label={label} title={label} confirm="Save" onConfirm={save}>
          <label>
            Username <input name="username" defaultValue={username} maxLength={64} required />
          </label>
          <label>
            Password, 8 characters or more <input name="password" type="password" required />
          </label>
          <label>
            Once more <input name="again" type="password" required />
          </label>
          {username && <p>Devices that used the old password are signed out.</p>}
        </ConfirmButton>
        {username && (
          <ConfirmButton
            label="Remove password"
            title="Remove the password?"
            confirm="Remove"
            onConfirm={() => call('user.remove', {})}
          >
            <p>Devices that used it are signed out. Paired devices stay.</p>
          </ConfirmButton>
        )}
      </div>
    </Card>
  );
}

function TrustCard({ isOn }: { isOn: boolean }): JSX.Element {
  const [wanted, setWanted] = useState<boolean>();
  return (
    <Card title="Trusted mode" actions={<Switch label="Trusted mode" isOn={isOn} onChange={setWanted} />}>
      <p class="quiet">
        {isOn
          ? 'On each paired device, open Porchlight and choose "Remove the certificate warning".'
          : 'No browser warning on devices that install a root. It cannot vouch for a public website.'}
      </p>
      {wanted !== undefined && (
        <ConfirmDialog
          title={`Turn trusted mode ${wanted ? 'on' : 'off'}?`}
          confirm={wanted ? 'Turn on' : 'Turn off'}
          onConfirm={() => call(wanted ? 'trust.on' : 'trust.off', {})}
          onClose={() => setWanted(undefined)}
        >
          <p>The fingerprint will change. The pin and paired devices stay.</p>
          <p>
            {wanted
              ? 'Each device shows its warning once more, until you install the root on it.'
              : 'The root stops working for good. Remove it from the devices that installed it.'}
          </p>
        </ConfirmDialog>
      )}
    </Card>
  );
}

export function ResetButton(): JSX.Element {
  return (
    <ConfirmButton
      label="Reset…"
      title="Reset to a new identity?"
      confirm="Reset"
      onConfirm={() => call('desktop.reset', {})}
    >
      <p>
        Porchlight makes a new key, certificate and API token, signs every device out and removes the
        password. Your shares stay.
      </p>
    </ConfirmButton>
  );
}

function ComputerCard({ state }: { state: PanelState }): JSX.Element {
  const action = useAction();
  const setStartAtLogin = (on: boolean): void => action.run(() => call('desktop.startAtLogin', { on }));
  const setKeepAwake = (on: boolean): void =>
    action.run(() => call('config.set', { key: 'keepAwake', value: String(on) }));
  return (
    <Card title="This computer">
      <LabeledSwitch label="Start at login" isOn={state.startAtLogin} onChange={setStartAtLogin} />
      <LabeledSwitch
        label="Keep this computer awake while a device is connected"
        isOn={state.settings.keepAwake}
        onChange={setKeepAwake}
      >
        {state.isKeepingAwake && 'It is being kept awake.'}
      </LabeledSwitch>
      <ActionError of={action} />
    </Card>
  );
}

export function SettingsView({ state }: { state: PanelState }): JSX.Element {
  return (
    <>
      <Card title="Network">
        <AddressPicker state={state} />
        <PortForm state={state} />
      </Card>
      <PasswordCard username={state.username} />
      <TrustCard isOn={state.certificate?.source === 'trusted'} />
      <ComputerCard state={state} />
      <div class="row end">
        <ResetButton />
        <button onClick={() => void call('desktop.quit', {})}>Quit Porchlight</button>
      </div>
    </>
  );
}
