import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { send } from './ipc.js';
import { CopyButton, useNow } from './controls.js';
import { FingerprintSection } from './fingerprint.js';
import { QrCode } from './qr-code.js';
import { NotRunning } from './not-running.js';
import { useNavigate } from './routes.js';

function TimeLeft({ until }: { until: string }): JSX.Element {
  const seconds = Math.max(0, Math.floor((Date.parse(until) - useNow(1000)) / 1000));
  return (
    <span role="timer">{`${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')} left`}</span>
  );
}

function TypedCode({ code }: { code?: string }): JSX.Element {
  if (code) {
    return (
      <div>
        <p class="quiet">No camera? Open the address above and type</p>
        <code class="pairing-code">
          {Array.from(code, (character) =>
            /\d/.test(character) ? <span class="digit">{character}</span> : character,
          )}
        </code>
      </div>
    );
  }
  return (
    <p class="caution">
      Too many wrong codes were typed.{' '}
      <button class="link" onClick={() => send('pair', {})}>
        New code
      </button>
    </p>
  );
}

/** The QR code that pairs the owner's devices. With `share`, the link opens that share. */
export function PairingCard({ state, share }: { state: PanelState; share?: ShareView }): JSX.Element {
  const navigate = useNavigate();
  const { pairing } = state;
  const link = share ? state.shareLinks[share.id] : pairing?.link;
  return (
    <section class="card">
      {state.phase === 'on' && pairing && link ? (
        <div class="pairing">
          <QrCode text={link} of={share ? `the link to ${share.name}` : 'the pairing link'} />
          <div class="beside">
            <div>
              <h2>Scan with your phone</h2>
              <p class="quiet">
                Works once · <TimeLeft until={pairing.expiresAt} />
              </p>
            </div>
            {share ? (
              <p class="quiet">For your own devices. To show others, choose Invite.</p>
            ) : (
              <TypedCode code={pairing.code} />
            )}
            <div class="stack">
              <CopyButton what="link" text={link} isSpelledOut />
              <button class="link" onClick={() => navigate({ name: 'Help' })}>
                Can't connect?
              </button>
            </div>
          </div>
        </div>
      ) : (
        <NotRunning state={state} />
      )}
      <FingerprintSection state={state} />
    </section>
  );
}
