// The panel's entry point: the header, the tabs, and which view is shown between them.
import { type JSX, render } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { PanelIntent, PanelState } from '../main/bridge.js';
import { ActivityView } from './activity.js';
import { Banners, FailureBanner } from './banners.js';
import { CertificateView } from './certificate.js';
import { installClickGuard } from './click-guard.js';
import { ActionError, Switch } from './controls.js';
import { DevicesView } from './devices.js';
import { DropZone } from './drop.js';
import { InvitationPage } from './guests.js';
import { HelpView } from './help.js';
import { HomeView } from './home.js';
import { bridge, call, send, useAction } from './ipc.js';
import { MessagesView } from './messages.js';
import { OpenedPageView } from './opened-page.js';
import { NavigationContext, type PanelRoute, routeTo, TABS } from './routes.js';
import { SettingsView } from './settings.js';
import { SharePage } from './share-page.js';
import { TokenRow } from './token.js';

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

function View({ route, state }: { route: PanelRoute; state: PanelState }): JSX.Element {
  const share = 'shareId' in route && state.shares.find(({ id }) => id === route.shareId);
  if (share && route.name === 'Invitation')
    return <InvitationPage id={route.id} share={share} state={state} />;
  if (share && route.name === 'Page') return <OpenedPageView page={route.page} share={share} state={state} />;
  if (share && route.name === 'Share')
    return <SharePage share={share} state={state} wasShared={route.wasShared} />;
  if (route.name === 'Certificate') return <CertificateView state={state} />;
  if (route.name === 'Help') return <HelpView state={state} />;
  if (route.name === 'Settings') return <SettingsView state={state} />;
  if (route.name === 'Messages') return <MessagesView state={state} />;
  if (route.name === 'Devices') return <DevicesView state={state} />;
  if (route.name === 'Activity') return <ActivityView state={state} />;
  return <HomeView state={state} />;
}

function routeForIntent({ to, opened }: PanelIntent): PanelRoute {
  if (opened) return routeTo(opened);
  return { name: to === 'devices' ? 'Devices' : to === 'messages' ? 'Messages' : 'Home' };
}

function App({ state }: { state: PanelState }): JSX.Element {
  const { intent, shares, unreadMessages } = state;
  const [requested, setRoute] = useState<PanelRoute>({ name: 'Home' });
  const [isRotating, setRotating] = useState(false);
  const isGone = 'shareId' in requested && !shares.some(({ id }) => id === requested.shareId);
  const route: PanelRoute = isGone ? { name: 'Home' } : requested;
  const tab = TABS.find((name) => name === route.name) ?? 'Home';
  const main = useRef<HTMLElement>(null);
  useLayoutEffect(() => main.current?.scrollTo(0, 0), [requested, isGone]);
  const navigate = (next: PanelRoute): void => {
    setRoute(next);
    if (next.name === 'Devices') send('desktop.signInsSeen', {});
  };
  useLayoutEffect(() => {
    if (!intent) return undefined;
    const show = (): void => navigate(routeForIntent(intent));
    // Leaving the view would close a dialog whose command is still running, as if it had been cancelled. That
    // command may itself be the source of the request: Reset asks for Home before it returns.
    const busyDialog = document.querySelector('dialog:has([aria-busy=true])');
    if (busyDialog) {
      busyDialog.addEventListener('close', show);
    } else {
      show();
      setRotating(intent.to === 'rotate');
    }
    return () => busyDialog?.removeEventListener('close', show);
  }, [intent?.serial]);

  return (
    <NavigationContext.Provider value={navigate}>
      <Header state={state} />
      <main aria-label={route.name} tabIndex={route.name === 'Activity' ? 0 : undefined} ref={main}>
        <DropZone />
        <FailureBanner />
        {route.name !== 'Invitation' && <Banners state={state} />}
        <View key={JSON.stringify(route)} route={route} state={state} />
        {route.name === 'Home' && (
          <TokenRow token={state.newToken} isRotating={isRotating} setRotating={setRotating} />
        )}
      </main>
      <nav aria-label="Views">
        {TABS.map((name) => (
          <button
            key={name}
            aria-current={name === tab ? 'page' : undefined}
            onClick={() => navigate({ name })}
          >
            {name}
            {name === 'Messages' && unreadMessages > 0 && (
              <span class="unread" role="img" aria-label={`${unreadMessages} unread`} />
            )}
          </button>
        ))}
      </nav>
    </NavigationContext.Provider>
  );
}

installClickGuard();
addEventListener('keydown', ({ key, target, isComposing }) => {
  // Closing the window would discard a message that is being written.
  const hasDraft = target instanceof HTMLTextAreaElement && target.value !== '';
  if (key === 'Escape' && !isComposing && !hasDraft && !document.querySelector('dialog[open]'))
    send('desktop.close', {});
});
bridge.onState((state) => render(<App state={state} />, document.body));
