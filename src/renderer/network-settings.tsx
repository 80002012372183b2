// The address and the port. Each change says first what it will break.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { PanelState } from '../main/bridge.js';
import { addressChangeConsequences, portChangeConsequences } from './consequences.js';
import { ConfirmButton, ConfirmDialog, type FieldReader, Form, parsePort } from './forms.js';
import { call } from './ipc.js';

const KIND_SUFFIXES = { physical: '', other: '', vpn: ', VPN', virtual: ', virtual' };

function ConsequenceList({ lines }: { lines: string[] }): JSX.Element {
  return (
    <ul class="consequences">
      {lines.map((line) => (
        <li key={line}>{line}</li>
      ))}
    </ul>
  );
}

function SingleAddressNote({ listen }: { listen: string }): JSX.Element {
  return (
    <>
      <p class="quiet">Porchlight listens on {listen} only, so links use that address.</p>
      <div class="row">
        <ConfirmButton
          label="Listen on every network"
          title="Listen on every network?"
          confirm="Listen"
          onConfirm={() => call('config.set', { key: 'listen', value: 'all' })}
        >
          <ConsequenceList
            lines={[
              'Devices on any network that this computer joins can reach the sign-in page.',
              `Open connections are cut, and new links may name another address than ${listen}.`,
            ]}
          />
        </ConfirmButton>
      </div>
    </>
  );
}

export function AddressPicker({ state }: { state: PanelState }): JSX.Element {
  const { addresses, settings } = state;
  const [pending, setPending] = useState<string>();
  if (!['all', '0.0.0.0', '::'].includes(settings.listen))
    return <SingleAddressNote listen={settings.listen} />;
  const saved = settings.address;
  const isListed = saved === 'auto' || addresses.some(({ address }) => address === saved);
  return (
    <>
      <label>
        Address in the QR code
        <select value={pending ?? saved} onChange={({ currentTarget }) => setPending(currentTarget.value)}>
          <option value="auto">Automatic</option>
          {addresses.map(({ address, adapter, kind }) => (
            <option key={address} value={address}>{`${address} (${adapter}${KIND_SUFFIXES[kind]})`}</option>
          ))}
          {!isListed && <option value={saved}>{saved}</option>}
        </select>
      </label>
      {pending && (
        <ConfirmDialog
          title={pending === 'auto' ? 'Choose the address automatically?' : `Use ${pending} in links?`}
          confirm="Change address"
          onConfirm={() => call('config.set', { key: 'address', value: pending })}
          onClose={() => setPending(undefined)}
        >
          <ConsequenceList
            lines={addressChangeConsequences(pending === 'auto' ? undefined : pending, state)}
          />
        </ConfirmDialog>
      )}
    </>
  );
}

export function PortForm({ state }: { state: PanelState }): JSX.Element {
  const { settings, phase, devices, invitations } = state;
  const [pending, setPending] = useState<number>();
  const save = async (port: number): Promise<void> => {
    await call('config.set', { key: 'port', value: String(port) });
    if (phase === 'failed') await call('desktop.start', {});
  };
  const submit = async (field: FieldReader): Promise<void> => {
    const port = parsePort(field('port'));
    const isUnused = phase === 'failed' && devices.length + invitations.length === 0;
    if (isUnused || port === settings.port) await save(port);
    else setPending(port);
  };
  return (
    <>
      <Form onSubmit={submit}>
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
      {pending !== undefined && (
        <ConfirmDialog
          title={`Change the port to ${pending}?`}
          confirm="Change"
          onConfirm={() => save(pending)}
          onClose={() => setPending(undefined)}
        >
          <ConsequenceList lines={portChangeConsequences(state)} />
        </ConfirmDialog>
      )}
    </>
  );
}
