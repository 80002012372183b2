import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { PanelState } from '../main/bridge.js';
import { call, useAction } from './ipc.js';
import { Card, CopyButton, ActionError, Form } from './controls.js';
import { Fingerprint } from './fingerprint.js';
import { ReissueButton } from './warnings.js';

/** The token is piped to curl, which keeps it out of the process list. */
function curlLine(url: string, pin: string): string {
  const [variable, curl] = navigator.userAgent.includes('Windows') ? ['$env:', 'curl.exe'] : ['$', 'curl'];
  const header = `echo "Authorization: Bearer ${variable}PORCHLIGHT_TOKEN"`;
  return `${header} | ${curl} --insecure --pinnedpubkey '${pin}' -H '@-' '${url}/api/health'`;
}

const VERDICTS = {
  server: 'It matches. That is this computer.',
  root: "It matches this computer's root, which is safe to install. Behind a warning, compare the server's own.",
  neither: 'It does not match. Do not go on in that browser.',
};

function Compare(): JSX.Element {
  const [match, setMatch] = useState<keyof typeof VERDICTS>();
  const compare = async (field: (name: string) => string): Promise<void> => {
    setMatch(undefined);
    setMatch(await call('cert.compare', { text: field('pasted') }));
  };
  return (
    <Card title="Compare with your browser">
      <p class="quiet">Take it from the browser's own certificate viewer. A web page can print anything.</p>
      <Form onSubmit={compare}>
        <div class="row">
          <input
            name="pasted"
            aria-label="Fingerprint to compare"
            placeholder="SHA-256 fingerprint"
            required
            onInput={() => setMatch(undefined)}
          />
          <button>Compare</button>
        </div>
        <p role="status" class={match === 'neither' ? 'error' : 'good'}>
          {match && VERDICTS[match]}
        </p>
      </Form>
    </Card>
  );
}

export function CertificateView({ state: { certificate, url } }: { state: PanelState }): JSX.Element {
  const save = useAction();
  if (!certificate) return <p class="empty">There is no certificate yet. Turn Porchlight on to make one.</p>;
  const { fingerprint, pin, names, notAfter } = certificate;
  return (
    <>
      <Card title="Certificate" actions={<CopyButton what="fingerprint" text={fingerprint} isSpelledOut />}>
        <Fingerprint value={fingerprint} />
        <p class="quiet">
          For {names.join(', ')}. Valid until{' '}
          {new Date(notAfter).toLocaleDateString(undefined, { dateStyle: 'medium' })}.
        </p>
        <div class="row">
          <button onClick={() => save.run(() => call('desktop.exportCertificate', {}))}>Export…</button>
          <ReissueButton />
        </div>
        <ActionError of={save} />
      </Card>
      <Compare />
      <Card title="Pin, for scripts">
        <code class="fingerprint">{pin}</code>
        <div class="row">
          <CopyButton what="pin" text={pin} isSpelledOut />
          {url && <CopyButton what="curl command" text={curlLine(url, pin)} isSpelledOut />}
        </div>
      </Card>
    </>
  );
}
