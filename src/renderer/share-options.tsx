import type { JSX } from 'preact';
import type { PanelCommandInput } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { call, useAction } from './ipc.js';
import { Card, ActionError, Form, LabeledSwitch } from './controls.js';

type Change = (change: Omit<PanelCommandInput<'share.set'>, 'name'>) => void;

function Companions({ share, change }: { share: ShareView; change: Change }): JSX.Element {
  const allow = async (field: (name: string) => string, form: HTMLFormElement): Promise<void> => {
    const ports = field('ports').match(/[^\s,]+/g) ?? [];
    if (ports.length === 0 || ports.some((port) => !/^\d+$/.test(port) || +port < 1 || +port > 65_535))
      throw new Error('A port is a whole number up to 65535, like 8000.');
    await call('share.set', { name: share.name, with: ports.map(Number) });
    form.reset();
  };
  return (
    <Form onSubmit={allow}>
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
            aria-label={`Take back port ${port}`}
            onClick={() => change({ without: [port] })}
          >
            {port}
          </button>
        ))}
        <input name="ports" aria-label="Port to allow" placeholder="Port" inputMode="numeric" required />
        <button>Allow port</button>
      </div>
    </Form>
  );
}

export function ShareOptions({ share }: { share: ShareView }): JSX.Element {
  const action = useAction();
  const change: Change = (to) => action.run(() => call('share.set', { ...to, name: share.name }));
  return (
    <Card title="Options">
      {share.kind === 'app' ? (
        <>
          <Companions share={share} change={change} />
          <LabeledSwitch label="Adapt its pages" isOn={!share.raw} onChange={(on) => change({ raw: !on })}>
            Makes localhost addresses in them work on a phone.
          </LabeledSwitch>
          <LabeledSwitch
            label="Show the app its public address"
            isOn={share.preserveHost}
            onChange={(preserveHost) => change({ preserveHost })}
          >
            For apps that are made to run behind a proxy.
          </LabeledSwitch>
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
        </>
      )}
      <ActionError of={action} />
    </Card>
  );
}
