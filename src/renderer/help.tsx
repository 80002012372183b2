import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { PanelCommandResult, PanelState } from '../main/bridge.js';
import { ActionError, Card, CopyButton, ServiceMessage } from './controls.js';
import { call, messageOf } from './ipc.js';
import { AddressPicker } from './network-settings.js';

type Check = PanelCommandResult<'doctor'>['checks'][number];

const TITLES: Record<Check['check'], string> = {
  address: 'Address',
  bind: 'Port',
  certificate: 'Certificate',
  keychain: 'Keychain',
  shares: 'Shares',
  firewall: 'Firewall',
  files: 'Files',
};

const STATUS: Record<Check['status'], [label: string, className: string]> = {
  ok: ['OK', 'good'],
  warning: ['Check', 'caution'],
  problem: ['Problem', 'error'],
};

/** Moves one of Porchlight's own commands into the message, where it is replaced by the panel's control. */
function inlineOwnCommand({ message, command }: Check): Pick<Check, 'message' | 'command'> {
  if (!command?.startsWith('porchlight ')) return { message, command };
  const lead = message.endsWith('run:') ? message.slice(0, -1) : `${message.replace(/:$/, '.')} Run`;
  return { message: `${lead} "${command}".` };
}

function CheckRow({ result }: { result: Check }): JSX.Element {
  const { message, command } = inlineOwnCommand(result);
  const [label, className] = STATUS[result.status];
  return (
    <li>
      <div class="row">
        <strong class="grow">{TITLES[result.check]}</strong>
        <span class={className}>{label}</span>
      </div>
      <p class="quiet">
        <ServiceMessage message={message} />
      </p>
      {command && (
        <div class="row">
          <code class="grow">{command}</code>
          <CopyButton what={`the command for ${TITLES[result.check]}`} text={command} />
        </div>
      )}
    </li>
  );
}

export function HelpView({ state }: { state: PanelState }): JSX.Element {
  const [outcome, setOutcome] = useState<{ checks?: Check[]; error?: string }>({});
  const [attempt, setAttempt] = useState(0);
  const { phase, url, lastVisitor, certificate, keyStore, settings, shares, warnings } = state;
  // The checks run again whenever something that they report on has changed.
  const inputs = JSON.stringify([phase, url, lastVisitor, certificate, keyStore, settings, shares, warnings]);
  useEffect(() => {
    let isCurrent = true;
    setOutcome({});
    call('doctor', {}).then(
      ({ checks }) => isCurrent && setOutcome({ checks }),
      (error: unknown) => isCurrent && setOutcome({ error: messageOf(error) }),
    );
    return () => void (isCurrent = false);
  }, [attempt, inputs]);
  const { checks, error = '' } = outcome;
  return (
    <>
      <Card
        title="Can't connect?"
        actions={<button onClick={() => setAttempt(attempt + 1)}>Check again</button>}
      >
        <AddressPicker state={state} />
        <ActionError of={{ error }} />
      </Card>
      {checks && (
        <ul class="card list" aria-label="Checks">
          {checks.map((result) => (
            <CheckRow key={result.check} result={result} />
          ))}
        </ul>
      )}
      {!checks && !error && <p class="empty">Checking…</p>}
    </>
  );
}
