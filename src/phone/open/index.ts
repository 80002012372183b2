// Takes this page to the one that `porchlight open` names. Events arrive over an EventSource, because some browsers
// refuse WebSockets behind a certificate warning.
import type { OpenedPageEvent, OpenedPageOutcome } from '../../shares/open/protocol.js';
import { showOffer } from './offer.js';
import { trackUnsavedInput } from './unsaved-input.js';

export interface OpenedPage {
  /** The share's name. */
  share: string;
  url: string;
  /** The path, query and fragment of `url`. */
  path: string;
}

interface WatchOptions {
  endpoint?: string;
  /** Shows the most recently opened page. Without this, a banner offers a page that could not be opened at once. */
  onPage?: (page: OpenedPage | undefined) => void;
}

function navigate(url: string): void {
  // Assigning the current URL does not reload a page whose address has a fragment.
  if (url === location.href) location.reload();
  else location.assign(url);
}

/** Listens while the page is visible. Returns a function that stops listening. */
export function watchOpenedPages({ endpoint = '/.porchlight/open', onPage }: WatchOptions = {}): () => void {
  // The app, or the rest of the page's script, may replace these later.
  const [Source, NativeUrl, request] = [EventSource, URL, fetch.bind(self)];
  const url = location.origin + endpoint;
  const input = trackUnsavedInput();
  let source: EventSource | undefined;

  function handle({ page, id }: OpenedPageEvent): void {
    const opened = page && {
      share: page.share,
      path: page.path,
      url: new NativeUrl(`https://${location.hostname}:${page.port}${page.path}`).href,
    };
    onPage?.(opened);
    if (!opened || !id) return;
    const outcome: OpenedPageOutcome = input.isUnsaved() ? 'offered' : 'shown';
    // With `keepalive` the confirmation outlives this page. If it is lost, the computer reports the page as not shown.
    request(`${url}?${outcome}=${id}`, { method: 'POST', keepalive: true }).catch(() => undefined);
    if (outcome === 'shown') navigate(opened.url);
    else if (!onPage) showOffer(opened.path, () => navigate(opened.url));
  }

  function disconnect(): void {
    source?.close();
    source = undefined;
  }

  function update(): void {
    if (document.hidden) return disconnect();
    if (source && source.readyState !== Source.CLOSED) return;
    source = new Source(url);
    source.onmessage = ({ data }: MessageEvent<string>) => handle(JSON.parse(data) as OpenedPageEvent);
  }

  document.addEventListener('visibilitychange', update);
  addEventListener('pageshow', update);
  addEventListener('pagehide', disconnect);
  update();
  return () => {
    document.removeEventListener('visibilitychange', update);
    removeEventListener('pageshow', update);
    removeEventListener('pagehide', disconnect);
    input.stop();
    disconnect();
  };
}
