import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { PanelState } from '../main/bridge.js';
import { ActionError, Card, LabeledSwitch, Switch } from './controls.js';
import { ConfirmButton, ConfirmDialog, type FieldReader } from './forms.js';
import { call, send, useAction } from './ipc.js';
import { AddressPicker, PortForm } from './network-settings.js';

function PasswordCard({ username }: { username?: string }): JSX.Element {
  const save = async (field: FieldReader): Promise<void> => {
    if (field('password') !== field('again')) throw new Error('The two passwords differ. Type them again.');
    await call('user.set', { username: field('username'), password: field('password') });
  };
  const [isRemoving, setRemoving] = useState(false);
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
        {username && <button onClick={() => setRemoving(true)}>Remove password</button>}
      </div>
      {isRemoving && (
        <ConfirmDialog
          title="Remove the password?"
          confirm="Remove"
          onConfirm={() => call('user.remove', {})}
          onClose={() => setRemoving(false)}
        >
          <p>Devices that used it are signed out. Paired devices stay.</p>
        </ConfirmDialog>
      )}
    </Card>
  );
}

function TrustCard({ isOn }: { isOn: boolean }): JSX.Element {
  const [pending, setPending] = useState<boolean>();
  const action = useAction();
  const ask = (turnsOn: boolean): void =>
    action.run(async () => {
      if (turnsOn) await call('trust.check', {});
      setPending(turnsOn);
    });
  return (
    <Card title="Trusted mode" actions={<Switch label="Trusted mode" isOn={isOn} onChange={ask} />}>
      <p class="quiet">
        {isOn
          ? 'On each paired device, open Porchlight and choose "Remove the certificate warning".'
          : 'No browser warning on devices that install a root. It cannot vouch for a public website.'}
      </p>
      <ActionError of={action} />
      {pending !== undefined && (
        <ConfirmDialog
          title={`Turn trusted mode ${pending ? 'on' : 'off'}?`}
          confirm={pending ? 'Turn on' : 'Turn off'}
          onConfirm={() => call(pending ? 'trust.on' : 'trust.off', {})}
          onClose={() => setPending(undefined)}
        >
          <ul class="consequences">
            <li>
              The fingerprint will change, so each browser shows its warning again
              {pending && ', until you install the root on it'}.
            </li>
            {!pending && (
              <li>The root stops working for good. Remove it from the devices that installed it.</li>
            )}
            <li>A script that uses the exported certificate needs the new one.</li>
            <li>The pin, signed-in devices and guest links stay.</li>
          </ul>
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
      <ul class="consequences">
        <li>The key, the fingerprint, the pin and the API token change.</li>
        <li>Every device is signed out, every guest link ends, and the password and messages are removed.</li>
        <li>Trusted mode is turned off, if it is on.</li>
        <li>Your shares stay.</li>
      </ul>
    </ConfirmButton>
  );
}

/** After a failed start, both are offered: the setting and the key's real place may differ. */
function KeyStoreCard({ state: { keyStore, phase } }: { state: PanelState }): JSX.Element | null {
  const action = useAction();
  const hasFailed = phase === 'failed';
  if (!keyStore && !hasFailed) return null;
  const move = (value: string): Promise<unknown> => call('config.set', { key: 'keyStore', value });
  return (
    <Card title="Private key">
      {keyStore && (
        <p class="quiet">It is in {keyStore === 'file' ? 'a file in the home folder' : 'the keychain'}.</p>
      )}
      <div class="row wrap">
        {(keyStore === 'file' || hasFailed) && (
          <button onClick={() => action.run(() => move('keychain'))}>Move it to the keychain</button>
        )}
        {(keyStore !== 'file' || hasFailed) && (
          <ConfirmButton
            label="Keep the key in a file"
            title="Keep the key in a file?"
            confirm="Use a file"
            onConfirm={() => move('file')}
          >
            <p>
              Anyone with a copy of Porchlight's home folder can then pose as this computer. The fingerprint
              stays.
            </p>
          </ConfirmButton>
        )}
      </div>
      <ActionError of={action} />
    </Card>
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

/** Asks first if the app holds anything that quitting would lose. */
function QuitButton({ state: { isInUse, messages, newToken, shares } }: { state: PanelState }): JSX.Element {
  const [isAsking, setAsking] = useState(false);
  const losesSomething = isInUse || messages.count > 0 || newToken !== undefined || shares.length > 0;
  return (
    <>
      <button onClick={() => (losesSomething ? setAsking(true) : send('desktop.quit', {}))}>
        Quit Porchlight
      </button>
      {isAsking && (
        <ConfirmDialog
          title="Quit Porchlight?"
          confirm="Quit"
          onConfirm={() => call('desktop.quit', {})}
          onClose={() => setAsking(false)}
        >
          <p>
            Open connections are cut. Messages and the inspector's logs are lost
            {newToken && ', and the API token cannot be shown again'}.
          </p>
        </ConfirmDialog>
      )}
    </>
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
      <KeyStoreCard state={state} />
      <div class="row end">
        <ResetButton />
        <QuitButton state={state} />
      </div>
    </>
  );
}
