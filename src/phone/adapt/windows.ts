// Installs the hooks in a page's window, and in the frames and popups whose content the page writes itself. Editors
// often keep their document in such a frame.
import type { UrlMapper } from '../../mapping/index.js';
import { adaptAttributes } from './attributes.js';
import type { DomMapper } from './dom-mapper.js';
import { type Global, Hooks } from './hooks.js';
import { adaptNavigation } from './navigation.js';
import { adaptNodes } from './nodes.js';
import { observeDocuments } from './observer.js';
import { adaptRequests, adaptUrlParsing } from './requests.js';
import { adaptSelectors } from './selectors.js';
import { FRAME_SCRIPT_ATTRIBUTE } from './srcdoc.js';
import { adaptStyles } from './styles.js';

export const ADAPTED = Symbol.for('porchlight');

/** Stored on each adapted window under `ADAPTED`, where the page scripts of other frames find it. */
export interface AdaptedWindow {
  /** Whether the hooks came from a parent page, and not from the window's own copy of the page script. */
  isInherited: boolean;
  /** Frames use their parent's, so that either can read the other's markup. */
  srcdocToken: string;
  adaptFrame(frame: Window | null): void;
  watchDocument(): void;
  remove(): void;
}

function isSameOrigin(global: Window): boolean {
  return Object.getPrototypeOf(global) !== null;
}

export function getAdaptedWindow(global: Window): AdaptedWindow | undefined {
  return isSameOrigin(global) ? (Reflect.get(global, ADAPTED) as AdaptedWindow | undefined) : undefined;
}

/** `requests` maps the URLs that are passed to network APIs. */
export function adaptWindow(global: Global, dom: DomMapper, requests: UrlMapper): Hooks {
  const hooks = new Hooks(global);
  const { addresses } = dom.urls;
  adaptRequests(hooks, requests);
  adaptUrlParsing(hooks, dom.urls);
  adaptNavigation(hooks, addresses);
  adaptAttributes(hooks, dom);
  adaptNodes(hooks, dom);
  adaptStyles(hooks, dom);
  adaptSelectors(hooks, dom);
  const observeDocument = observeDocuments(hooks, dom);

  function adaptFrame(frame: Window | null): void {
    // A page from the server brings its own script.
    if (!frame || !isSameOrigin(frame) || /^https?:/.test(frame.location.href)) return;
    const script = frame.document.currentScript;
    if (script?.hasAttribute(FRAME_SCRIPT_ATTRIBUTE)) script.remove();
    // A frame keeps its first window when it goes on from its initial empty document to one of the same origin.
    const adapted = getAdaptedWindow(frame);
    if (adapted) adapted.watchDocument();
    else adaptWindow(frame as Global, dom, addresses);
  }

  function onLoad({ target }: Event): void {
    adaptFrame((target as Partial<HTMLIFrameElement>).contentWindow ?? null);
  }

  /** htmx refuses to send a request to another origin, but lets a listener change the path first. */
  function onHtmxRequest(event: Event): void {
    const { detail } = event as CustomEvent<{ path: string }>;
    const mapped = addresses.map(detail.path);
    if (mapped !== detail.path) detail.path = mapped.replace(addresses.context.origin, '');
  }

  function watchDocument(): void {
    global.document.addEventListener('load', onLoad, true);
    global.addEventListener('htmx:configRequest', onHtmxRequest);
    observeDocument();
  }

  for (const owner of ['HTMLIFrameElement', 'HTMLFrameElement']) {
    hooks.after<unknown, Window | null>(owner, 'contentWindow', (frame) => (adaptFrame(frame), frame));
    hooks.after<unknown, Document | null>(
      owner,
      'contentDocument',
      (inner) => (adaptFrame(inner?.defaultView ?? null), inner),
    );
  }
  hooks.after<unknown, Window | null>(global, 'open', (popup) => (adaptFrame(popup), popup));
  // Opening a document removes its event listeners, and writing to a closed one opens it.
  hooks.after('Document', 'open write writeln', (result) => (watchDocument(), result));

  const record: AdaptedWindow = {
    isInherited: global !== self,
    srcdocToken: dom.srcdoc.token,
    adaptFrame,
    watchDocument,
    remove: () => hooks.remove(),
  };
  hooks.define(global, ADAPTED, { configurable: true, value: record });
  watchDocument();
  return hooks;
}
