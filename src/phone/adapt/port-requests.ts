// Handles ports that are not allowed yet: makes sure that the owner is asked, and reloads the page once the port is
// allowed, since the page will not retry by itself.
import {
  type AddressMapper,
  RESERVED_PATH,
  type PortRequestStatus,
  PORT_REQUEST_STATUS_PATH,
  splitCompanionPath,
} from '../../mapping/index.js';
import { isFocusInFrame } from '../focus.js';

const POLL_INTERVAL_MS = 1000;
/** Shared by all ports of a page, so that a forgotten tab stops polling. */
const MAX_POLLS = 900;
/** The refused request, which makes the server ask the owner, may arrive after the first polls. */
const POLLS_BEFORE_REQUEST_APPEARS = 5;
/**
 * After any of these events, a reload could lose the user's input or cancel a navigation. Scrolling is harmless.
 */
const INTERACTION_EVENTS = ['pointerup', 'click', 'keydown', 'input', 'drop', 'beforeunload'];

function trackInteraction(): () => boolean {
  let hasInteracted = false;
  for (const type of INTERACTION_EVENTS)
    addEventListener(type, ({ isTrusted }) => void (hasInteracted ||= isTrusted), {
      capture: true,
      passive: true,
    });
  return () => hasInteracted || isFocusInFrame();
}

/** Returns a listener to call with each mapped URL that the page requests. */
export function reloadWhenAllowed(origin: string, allowed: number[]): (url: string) => void {
  // Captured now, because the app may replace them later with logging wrappers or fake timers.
  const [request, schedule] = [fetch.bind(self), setTimeout.bind(self)];
  const [known, hasInteracted] = [new Set(allowed), trackInteraction()];
  let pollsLeft = MAX_POLLS;

  async function fetchStatus(port: number): Promise<PortRequestStatus> {
    // A POST, because service workers do not cache those.
    const response = await request(`${origin}${PORT_REQUEST_STATUS_PATH}${port}`, { method: 'POST' });
    return response.ok ? ((await response.json()) as { answer: PortRequestStatus }).answer : 'none';
  }

  async function pollUntilDecided(port: number): Promise<void> {
    let wasPending = false;
    for (let polls = 1; pollsLeft-- > 0 && !hasInteracted(); polls++) {
      // A sleeping phone loses its connections for a while, so a failed poll is retried.
      const answer: PortRequestStatus | undefined = await fetchStatus(port).catch(() => undefined);
      // Reload only if the request was seen pending. Otherwise a page cached by a service worker would loop.
      if (answer === 'allowed' && wasPending && !hasInteracted()) location.reload();
      wasPending ||= answer === 'open';
      const isOver = wasPending ? answer === 'none' : polls >= POLLS_BEFORE_REQUEST_APPEARS;
      if (answer === 'allowed' || isOver) return;
      await new Promise((resolve) => schedule(resolve, POLL_INTERVAL_MS));
    }
  }

  return (url) => {
    const address = url.replace(/^ws/, 'http');
    const port = address.startsWith(origin) && splitCompanionPath(address.slice(origin.length))?.port;
    if (!port || known.has(port)) return;
    known.add(port);
    // A short delay lets the page's own request reach the server first.
    schedule(() => void pollUntilDecided(port), POLL_INTERVAL_MS / 10);
  };
}

/**
 * Reports requests that escaped mapping, such as an import of a port that is not in the import map, so that the
 * owner is still asked to allow the port. `onRequest` receives the mapped URL of every resource that the page tried
 * to load.
 */
export function reportUnmappedPorts(mapper: AddressMapper, onRequest?: (url: string) => void): void {
  const { origin } = mapper.context;
  const reported = new Set<number>();
  const report = (url: string): void => {
    const mapped = mapper.map(url);
    onRequest?.(mapped);
    const port = mapped === url ? undefined : splitCompanionPath(mapped.replace(origin, ''))?.port;
    if (!port || reported.has(port)) return;
    reported.add(port);
    navigator.sendBeacon(`${origin}${RESERVED_PATH}wanted/${port}`);
  };
  new PerformanceObserver((list) => list.getEntries().forEach(({ name }) => report(name))).observe({
    entryTypes: ['resource'],
  });
}
