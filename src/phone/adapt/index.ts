// The page script. It runs first in an app's pages and workers, and maps the URLs that their scripts use.
import { AddressMapper, type PageScriptConfig, ReversibleMapper } from '../../mapping/index.js';
import { startConsole } from '../console/start.js';
import { watchOpenedPages } from '../open/index.js';
import { watchSession } from '../session/notice.js';
import { DomMapper } from './dom-mapper.js';
import { Hooks } from './hooks.js';
import { reloadWhenAllowed, reportUnmappedPorts } from './port-requests.js';
import { adaptBlobWorkers, adaptRequests, adaptUrlParsing } from './requests.js';
import { FRAME_SCRIPT_ATTRIBUTE, SrcdocInjector } from './srcdoc.js';
import { adaptVitePing } from './vite-ping.js';
import { ADAPTED, adaptWindow, getAdaptedWindow } from './windows.js';

function createMapper(config: PageScriptConfig): ReversibleMapper {
  // A `srcdoc` frame inherits its origin from the parent page.
  const origin = location.origin === 'null' ? self.origin : location.origin;
  return new ReversibleMapper(new AddressMapper({ ...config, origin }));
}

function startInWorker(): void {
  const scope = self as { porchlightSettings?: PageScriptConfig };
  const config = scope.porchlightSettings;
  delete scope.porchlightSettings;
  if (!config || ADAPTED in self) return;
  const urls = createMapper(config);
  if (config.console) startConsole(urls.addresses.context.origin);
  const hooks = new Hooks(self);
  hooks.define(self, ADAPTED, {});
  adaptRequests(hooks, urls.addresses);
  adaptUrlParsing(hooks, urls);
  adaptVitePing(hooks);
}

function startInPage(script: HTMLScriptElement): void {
  if (script.hasAttribute(FRAME_SCRIPT_ATTRIBUTE)) return getAdaptedWindow(parent)?.adaptFrame(self);
  const config = JSON.parse(script.getAttribute('data-porchlight') ?? '') as PageScriptConfig;
  script.remove();
  const adapted = getAdaptedWindow(self);
  if (adapted && !adapted.isInherited) return;
  // The parent hooked this frame while it was still empty. This page's own configuration takes over.
  adapted?.remove();

  const urls = createMapper(config);
  const { addresses } = urls;
  const { origin } = addresses.context;
  const isTopLevel = self === top;
  // These capture the browser's functions, so they start before anything is hooked.
  if (config.console) startConsole(origin);
  if (isTopLevel && config.canConnect) watchSession(origin);
  if (isTopLevel && config.canConnect && !config.isGuest) watchOpenedPages();
  // Frames are never reloaded, since that would lose content that the parent page put there.
  const onRequest =
    isTopLevel && config.allowedPorts ? reloadWhenAllowed(origin, config.allowedPorts) : undefined;

  const srcdoc = new SrcdocInjector(script, config.appHost, getAdaptedWindow(parent)?.srcdocToken);
  const dom = new DomMapper(urls, config, srcdoc);
  const hooks = adaptWindow(self, dom, {
    map(url) {
      const mapped = addresses.map(url);
      onRequest?.(mapped);
      return mapped;
    },
  });
  reportUnmappedPorts(addresses, onRequest);
  if (script.text) adaptBlobWorkers(hooks, script.text, config);
}

if (typeof document === 'undefined') startInWorker();
else if (document.currentScript) startInPage(document.currentScript as HTMLScriptElement);
