import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { PanelState } from '../main/bridge.js';
import type { DoctorFinding } from '../service/index.js';
import { call } from './ipc.js';
import { Card, CopyButton } from './controls.js';
import { AddressPicker } from './settings.js';

const TITLES: Record<DoctorFinding['check'], string> = {
  address: 'Address',
  bind: 'Port',
  certificate: 'Certificate',
  keychain: 'Keychain',
  shares: 'Shares',
  firewall: 'Firewall',
  files: 'Files',
};

const STATUS: Record<DoctorFinding['status'], [word: string, style: string]> = {
  ok: ['OK', 'good'],
  warning: ['Check', 'caution'],
  problem: ['Problem', 'error'],
};

function FindingRow({
  finding: { check, status, message, command },
}: {
  finding: DoctorFinding;
}): JSX.Element {
  const [word, style] = STATUS[status];
  return (
    <li>
      <div class="row">
        <strong class="grow">{TITLES[check]}</strong>
        <span class={style}>{word}</span>
      </div>
      <p class="quiet">{message}</p>
      {command && (
        <div class="row">
          <code class="grow">{command}</code>
          <CopyButton what={`the command for ${TITLES[check]}`} text={command} />
        </div>
      )}
    </li>
  );
}

export function HelpView({ state }: { state: PanelState }): JSX.Element {
  const [findings, setFindings] = useState<DoctorFinding[]>();
  const [round, setRound] = useState(0);
  useEffect(() => {
    let isCurrent = true;
    setFindings(undefined);
    void call('doctor', {}).then(({ checks }) => isCurrent && setFindings(checks));
    return () => void (isCurrent = false);
  }, [round, state.url, state.lastVisitor, state.certificate?.fingerprint]);
  return (
    <>
      <Card title="Can't connect?" actions={<button onClick={() => setRound(round + 1)}>Check again</button>}>
        <AddressPicker state={state} />
      </Card>
      {findings ? (
        <ul class="card list" aria-label="Checks">
          {findings.map((finding) => (
            <FindingRow key={finding.check} finding={finding} />
          ))}
        </ul>
      ) : (
        <p class="empty">Checking…</p>
      )}
    </>
  );
}
