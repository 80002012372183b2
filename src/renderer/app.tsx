import { type JSX, render } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { PanelState } from '../main/bridge.js';
import { ActivityView } from './activity.js';
import { Banners } from './banners.js';
import { bridge, call, useAction } from './ipc.js';
import { CertificateView } from './certificate.js';
import { ActionError, Switch } from './controls.js';
import { DevicesView } from './devices.js';
import { DropZone } from './drop.js';
import { InvitationPage } from './guests.js';
import { HelpView } from './help.js';
import { HomeView } from './home.js';
import { SettingsView } from './settings.js';
import { SharePage } from './share-page.js';
import { RotateDialog, TokenRow } from './token.js';
import { type Navigate, TABS, type PanelRoute } from './routes.js';

function Header({ state: { phase, url } }: { state: PanelState }): JSX.Element {
  const action = useAction();
  const isOn = phase === 'on' || phase === 'starting';
  return (
    <header>
      <div class="row">
        <span class={isOn ? 'logo' : 'logo off'} />
        <div class="grow">
          <h1>Porchlight</h1>
          <p class="quiet" role="status">
            {{ on: url, off: 'Off', starting: 'Starting…', failed: 'Off: could not start' }[phase]}
          </p>
        </div>
        <Switch
          label="Server"
          isOn={isOn}
          onChange={(on) => action.run(() => call(on ? 'desktop.start' : 'stop', {}))}
        />
      </div>
      <ActionError of={action} />
    </header>
  );
}

function Contents({
  view,
  state,
  goTo,
}: {
  view: PanelRoute;
  state: PanelState;
  goTo: Navigate;
}): JSX.Element {
  const share = 'shareId' in view && state.shares.find(({ id }) => id === view.shareId);
  if (share && view.name === 'Invitation') return <InvitationPage {...{ ...view, share, state, goTo }} />;
  if (share) return <SharePage share={share} state={state} goTo={goTo} />;
  if (view.name === 'Certificate') return <CertificateView state={state} />;
  if (view.name === 'Help') return <HelpView state={state} />;
  if (view.name === 'Settings') return <SettingsView state={state} />;
  if (view.name === 'Devices') return <DevicesView state={state} />;
  if (view.name === 'Activity') return <ActivityView state={state} />;
  return <HomeView state={state} goTo={goTo} />;
}

function App({ state }: { state: PanelState }): JSX.Element {
  const { intent, newToken, shares } = state;
  const [wanted, setView] = useState<PanelRoute>({ name: 'Home' });
  const [isRotating, setRotating] = useState(false);
  const [rotated, setRotated] = useState<string>();
  const isGone = 'shareId' in wanted && !shares.some(({ id }) => id === wanted.shareId);
  const view: PanelRoute = isGone ? { name: 'Home' } : wanted;
  const tab = TABS.find((name) => name === view.name) ?? 'Home';
  const main = useRef<HTMLElement>(null);
  useLayoutEffect(() => main.current?.scrollTo(0, 0), [wanted, isGone]);
  const goTo: Navigate = (next) => {
    setView(next);
    if (next.name === 'Devices') void call('desktop.signInsSeen', {});
  };
  useEffect(() => {
    if (!intent) return;
    goTo({ name: intent.to === 'devices' ? 'Devices' : 'Home' });
    setRotating(intent.to === 'rotate');
    if (newToken) setRotated(undefined);
  }, [intent?.serial]);
  const showToken = (token?: string): void => {
    setRotated(token);
    void call('desktop.tokenSeen', {});
  };

  return (
    <>
      <Header state={state} />
      <main aria-label={view.name} tabIndex={view.name === 'Activity' ? 0 : undefined} ref={main}>
        <DropZone goTo={goTo} />
        {view.name !== 'Invitation' && <Banners state={state} onReview={() => goTo({ name: 'Devices' })} />}
        <Contents key={JSON.stringify(view)} view={view} state={state} goTo={goTo} />
        {view.name === 'Home' && (
          <TokenRow
            token={rotated ?? newToken}
            wasAskedFor={rotated !== undefined}
            onRotate={() => setRotating(true)}
            onSeen={() => showToken()}
          />
        )}
        {isRotating && <RotateDialog onToken={showToken} onClose={() => setRotating(false)} />}
      </main>
      <nav aria-label="Views">
        {TABS.map((name) => (
          <button key={name} aria-current={name === tab ? 'page' : undefined} onClick={() => goTo({ name })}>
            {name}
          </button>
        ))}
      </nav>
    </>
  );
}

addEventListener('keydown', ({ key }) => {
  if (key === 'Escape' && !document.querySelector('dialog[open]')) void call('desktop.close', {});
});
bridge.onState((state) => render(<App state={state} />, document.body));
