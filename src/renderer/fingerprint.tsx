import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import { CopyButton } from './controls.js';
import { useNavigate } from './routes.js';

/** Shows all 32 bytes, in two lines of 16. */
export function Fingerprint({ value }: { value: string }): JSX.Element {
  return (
    <code class="fingerprint">
      <span>{value.slice(0, 48)}</span>
      <span>{value.slice(48)}</span>
    </code>
  );
}

export function FingerprintSection({ state }: { state: PanelState }): JSX.Element | null {
  const navigate = useNavigate();
  if (!state.certificate) return null;
  const { fingerprint, rootFingerprint } = state.certificate;
  const value = rootFingerprint ?? fingerprint;
  return (
    <div class="fingerprint-section">
      <div class="row">
        <h2>{rootFingerprint ? 'Root fingerprint' : 'Fingerprint'}</h2>
        <CopyButton what="fingerprint" text={value} isLink />
        <button class="link" onClick={() => navigate({ name: 'Certificate' })}>
          Details
        </button>
      </div>
      <Fingerprint value={value} />
      {rootFingerprint && (
        <p class="quiet">
          Compare it when a device installs the root. At a browser's warning, compare the one under Details.
        </p>
      )}
      {!rootFingerprint && state.devices.length === 0 && (
        <p class="quiet">The phone will warn. Compare this, then go on.</p>
      )}
    </div>
  );
}
