import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { PanelCommandInput, PanelState } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { invitationsTo, plural, sharedCompanionWarning } from './consequences.js';
import { ActionError, Card, LabeledSwitch, OptionRow } from './controls.js';
import { ConfirmButton, ConfirmDialog, type FieldReader, Form, parsePort } from './forms.js';
import { call, useAction } from './ipc.js';
import { useNavigate } from './routes.js';

interface ShareProps {
  share: ShareView;
  state: PanelState;
}

function Companions({ share, state }: ShareProps): JSX.Element {
  const [allowing, setAllowing] = useState<number[]>();
  const [removing, setRemoving] = useState<number>();
  const input = useRef<HTMLInputElement>(null);
  const allow = async (ports: number[]): Promise<void> => {
    await call('share.set', { name: share.name, with: ports });
    input.current?.form?.reset();
  };
  const submit = async (field: FieldReader): Promise<void> => {
    const ports = (field('ports').match(/[^\s,]+/g) ?? ['']).map(parsePort);
    if (sharedCompanionWarning(state.shares, share, ports)) setAllowing(ports);
    else await allow(ports);
  };
  return (
    <>
      <Form onSubmit={submit}>
        <div>
          <p>Other ports that its pages may reach</p>
          <p class="quiet">Such as its API. You are asked if it needs one.</p>
        </div>
        <div class="row wrap">
          {share.with.map((port) => (
            <button
              key={port}
              type="button"
              class="chip"
              aria-label={`Remove port ${port}`}
              onClick={() => setRemoving(port)}
            >
              {port}
            </button>
          ))}
          <input
            ref={input}
            name="ports"
            aria-label="Port to allow"
            placeholder="Port"
            inputMode="numeric"
            required
          />
          <button>Allow port</button>
        </div>
      </Form>
      {allowing && (
        <ConfirmDialog
          title="Allow another share's app?"
          confirm="Allow"
          onConfirm={() => allow(allowing)}
          onClose={() => setAllowing(undefined)}
        >
          <p>{sharedCompanionWarning(state.shares, share, allowing)}</p>
        </ConfirmDialog>
      )}
      {removing !== undefined && (
        <ConfirmDialog
          title={`Remove port ${removing}?`}
          confirm="Remove"
          onConfirm={() => call('share.set', { name: share.name, without: [removing] })}
          onClose={() => setRemoving(undefined)}
        >
          <p>Pages of {share.name} can no longer reach it.</p>
        </ConfirmDialog>
      )}
    </>
  );
}

/** A guest link is tied to what its share serves. */
function EndsGuestLinks({ share, state }: ShareProps): JSX.Element | null {
  const links = invitationsTo(share, state).length;
  return links > 0 ? <strong>A change ends {plural(links, 'guest link')}.</strong> : null;
}

function TargetOption({ share, state }: ShareProps): JSX.Element {
  const navigate = useNavigate();
  const save = async (field: FieldReader): Promise<void> => {
    if (field('target') === share.target) return;
    // A share with a new target gets a new id.
    const { id } = await call('share.set', { name: share.name, target: field('target') });
    navigate({ name: 'Share', shareId: id });
  };
  const button = (
    <ConfirmButton
      label="Change"
      fullLabel="Change the target"
      title={`Change what ${share.name} serves`}
      confirm="Save"
      onConfirm={save}
    >
      <label>
        Port, address or folder <input name="target" defaultValue={share.target} required />
      </label>
      <p>
        Its name and address stay. <EndsGuestLinks share={share} state={state} />
      </p>
    </ConfirmButton>
  );
  return (
    <OptionRow label="Target" control={button}>
      {share.target}
    </OptionRow>
  );
}

function HostOption({ share, state }: ShareProps): JSX.Element {
  const { name, host } = share;
  const save = (field: FieldReader): Promise<unknown> =>
    call('share.set', { name, host: field('host').trim() || null });
  const button = (
    <ConfirmButton
      label="Change"
      fullLabel="Change the host name"
      title="Host name of the app"
      confirm="Save"
      onConfirm={save}
    >
      <label>
        Host name <input name="host" defaultValue={host ?? ''} placeholder="shop.example" />
      </label>
      <p>
        It is sent to the app, and never looked up. Leave it empty for none.{' '}
        <EndsGuestLinks share={share} state={state} />
      </p>
    </ConfirmButton>
  );
  return (
    <OptionRow label="Host name" control={button}>
      {host ?? 'For an app that answers to one name only.'}
    </OptionRow>
  );
}

/** Moves the share to another port of Porchlight's, which is needed when a different program has taken its own. */
export function SharePortButton({ share, state, label }: ShareProps & { label: string }): JSX.Element {
  const hasGuests = invitationsTo(share, state).length > 0;
  return (
    <ConfirmButton
      label={label}
      title={`Move ${share.name} to another port`}
      confirm="Move"
      onConfirm={async (field) => call('share.set', { name: share.name, port: parsePort(field('port')) })}
    >
      <label>
        New port <input name="port" inputMode="numeric" required />
      </label>
      <p>
        Its address changes. Bookmarks{hasGuests && ", your guests' included,"} stop working, and what the app
        has stored in browsers stays behind at port {share.port}.
      </p>
    </ConfirmButton>
  );
}

export function ShareOptions({ share, state }: ShareProps): JSX.Element {
  const action = useAction();
  const change = (to: Omit<PanelCommandInput<'share.set'>, 'name'>): void =>
    action.run(() => call('share.set', { ...to, name: share.name }));
  return (
    <Card title="Options">
      {share.kind === 'app' ? (
        <>
          <Companions share={share} state={state} />
          <LabeledSwitch
            label="Follow its project"
            isOn={share.follow}
            onChange={(follow) => change({ follow })}
          >
            Finds the same server again when it restarts on another port.
          </LabeledSwitch>
          <LabeledSwitch label="Adapt its pages" isOn={!share.raw} onChange={(on) => change({ raw: !on })}>
            Makes localhost addresses in them work on a phone.
          </LabeledSwitch>
          <LabeledSwitch
            label="Collect its console"
            isOn={share.console}
            onChange={(on) => change({ console: on })}
          >
            {share.raw
              ? 'Needs "Adapt its pages".'
              : 'Shows logs and errors from your devices under Inspect.'}
          </LabeledSwitch>
          <LabeledSwitch
            label="Show the app its public address"
            isOn={share.preserveHost}
            onChange={(preserveHost) => change({ preserveHost })}
          >
            For apps that are made to run behind a proxy.
          </LabeledSwitch>
          <ActionError of={action} />
          <HostOption share={share} state={state} />
        </>
      ) : (
        <>
          <LabeledSwitch
            label="Take uploads"
            isOn={share.uploads}
            onChange={(uploads) => change({ uploads })}
          >
            Devices can add files, and never replace or delete one.
          </LabeledSwitch>
          <LabeledSwitch label="Single-page app" isOn={share.spa} onChange={(spa) => change({ spa })}>
            An unknown page gets the folder's index.html.
          </LabeledSwitch>
          <ActionError of={action} />
        </>
      )}
      <TargetOption share={share} state={state} />
    </Card>
  );
}
