// The result of opening a page on the phone: where it is showing, and a QR code of that page.
import type { JSX } from 'preact';
import type { PanelOpenResult, PanelState } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { ActionError, BackButton, CopyButton } from './controls.js';
import { FingerprintSection } from './fingerprint.js';
import { call, useAction } from './ipc.js';
import { NotRunning } from './not-running.js';
import { QrCode } from './qr-code.js';
import { routeTo, useNavigate } from './routes.js';

function pairingSecret(link: string | undefined): string | null {
  return link ? new URLSearchParams(new URL(link).hash.slice(1)).get('bootstrap') : null;
}

/** What to put in the QR code. Undefined if it needs a pairing link and that one was used or has expired. */
function currentLink(
  { url, link }: PanelOpenResult,
  share: ShareView,
  state: PanelState,
): string | undefined {
  if (new URL(url).origin !== new URL(share.url).origin) return undefined;
  if (link && pairingSecret(link) === pairingSecret(state.pairing?.link)) return link;
  return state.devices.some(({ via }) => via !== 'guest') ? url : undefined;
}

function describeDelivery({ shownOn, offeredOn }: PanelOpenResult, isPairing: boolean): string {
  if (isPairing) return 'Scan to pair your phone and open this page. The code works once.';
  const sentences = [
    shownOn.length > 0 && `Sent to ${shownOn.join(', ')}.`,
    offeredOn.length > 0 && `Offered on ${offeredOn.join(', ')}.`,
  ].filter(Boolean);
  return sentences.join(' ') || 'Scan with a paired device, or find it at the top of its list of shares.';
}

export function OpenedPageView({
  page,
  share,
  state,
}: {
  page: PanelOpenResult;
  share: ShareView;
  state: PanelState;
}): JSX.Element {
  const navigate = useNavigate();
  const action = useAction();
  const { pathname } = new URL(page.url);
  const link = currentLink(page, share, state);
  const openAgain = async (): Promise<void> =>
    navigate(routeTo(await call('desktop.openPage', { target: page.target })));
  return (
    <>
      <div class="row">
        <BackButton to={{ name: 'Share', shareId: share.id }} />
        <div class="grow">
          <h2 class="title">{share.name}</h2>
          <p class="quiet line" title={pathname}>
            {pathname}
          </p>
        </div>
      </div>
      {state.phase === 'on' ? (
        <section class="card invitation">
          {link && <QrCode text={link} of="this page" />}
          <p role="status">
            {link ? describeDelivery(page, link === page.link) : 'This code no longer works.'}
          </p>
          <div class="row">
            {link && <CopyButton what="link" text={link} isSpelledOut />}
            <button onClick={() => action.run(openAgain)}>{link ? 'Send again' : 'New code'}</button>
          </div>
          <ActionError of={action} />
          <FingerprintSection state={state} />
        </section>
      ) : (
        <section class="card">
          <NotRunning state={state} />
        </section>
      )}
    </>
  );
}
