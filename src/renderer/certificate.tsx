import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { PanelState } from '../main/bridge.js';
import { ActionError, Card, CopyButton } from './controls.js';
import { Fingerprint } from './fingerprint.js';
import { ConfirmButton, type FieldReader, Form } from './forms.js';
import { call, useAction } from './ipc.js';

/** The token is piped to curl, which keeps it out of the process list. */
function curlCommand(url: string, pin: string): string {
  const [variable, curl] = navigator.userAgent.includes('Windows') ? ['$env:', 'curl.exe'] : ['$', 'curl'];
  const header = `echo "Authorization: Bearer ${variable}PORCHLIGHT_TOKEN"`;
  return `${header} | ${curl} --insecure --pinnedpubkey '${pin}' -H '@-' '${url}/api/health'`;
}

const VERDICTS = {
  server: 'It matches. That is this computer.',
  root: "It matches this computer's root, which is safe to install. Behind a warning, compare the server's own.",
  neither: 'It does not match. Do not go on in that browser.',
};

export function ReissueButton({ state: { certificate } }: { state: PanelState }): JSX.Element {
  return (
    <ConfirmButton
      label="Reissue"
      title="Reissue the certificate?"
      confirm="Reissue"
      onConfirm={() => call('cert.reissue', {})}
    >
      <ul class="consequences">
        <li>
          The fingerprint changes, so each browser {certificate?.rootFingerprint && 'without the root '}shows
          its warning again. That includes guests' browsers.
        </li>
        <li>A script that uses the exported certificate or its fingerprint needs the new one.</li>
        <li>The pin, signed-in devices and guest links stay.</li>
      </ul>
    </ConfirmButton>
  );
}

function CompareCard({ state: { certificate } }: { state: PanelState }): JSX.Element {
  const current = `${certificate?.fingerprint ?? ''} ${certificate?.rootFingerprint ?? ''}`;
  const [result, setResult] = useState<{ verdict: keyof typeof VERDICTS; certificate: string }>();
  const compare = async (field: FieldReader, form: HTMLFormElement): Promise<void> => {
    setResult(undefined);
    const text = field('pasted');
    const verdict = await call('cert.compare', { text });
    if (new FormData(form).get('pasted') === text) setResult({ verdict, certificate: current });
  };
  // A verdict holds only for the certificate that it was given for.
  const verdict = result?.certificate === current ? result.verdict : undefined;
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
            onInput={() => setResult(undefined)}
          />
          <button>Compare</button>
        </div>
        <p role="status" class={!verdict ? 'quiet' : verdict === 'neither' ? 'error' : 'good'}>
          {verdict ? VERDICTS[verdict] : result && 'The certificate has changed. Compare again.'}
        </p>
      </Form>
      <p class="quiet">
        Chrome and Edge warn again every seven days. That is no alarm if the fingerprint is the same. Trusted
        mode ends it.
      </p>
    </Card>
  );
}

export function CertificateView({ state }: { state: PanelState }): JSX.Element {
  const { certificate, url } = state;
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
          <ReissueButton state={state} />
        </div>
        <ActionError of={save} />
      </Card>
      <CompareCard state={state} />
      <Card title="Pin, for scripts">
        <code class="fingerprint">{pin}</code>
        <div class="row">
          <CopyButton what="pin" text={pin} isSpelledOut />
          {url && <CopyButton what="curl command" text={curlCommand(url, pin)} isSpelledOut />}
        </div>
      </Card>
    </>
  );
}
