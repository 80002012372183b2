// A page that was refused a port is broken, and will not ask again. So it reloads once the owner allows that port.
import { type PortRequestStatus, PORT_REQUEST_STATUS_PATH, splitCompanionPath } from '../../mapping/index.js';

const POLL_INTERVAL_MS = 1000;
/** For all the ports of one page, so that a forgotten tab falls silent. */
const MAX_POLLS = 900;
/** The request that raises the question may still be on its way. */
const POLLS_BEFORE_REQUEST_APPEARS = 5;
/** After any of these, a reload could lose the visitor's work, or cancel where they are going. Scrolling is none. */
const INTERACTION_EVENTS = ['pointerup', 'click', 'keydown', 'input', 'drop', 'beforeunload'];

/** What happens in a frame is not told to the page around it, but it leaves the focus there. */
function isFocusInFrame(focused = document.activeElement): boolean {
  const inner = focused?.shadowRoot?.activeElement;
  return inner ? isFocusInFrame(inner) : focused !== null && 'contentWindow' in focused;
}

function trackInteraction(): () => boolean {
  let hasInteracted = false;
  for (const type of INTERACTION_EVENTS)
    addEventListener(type, ({ isTrusted }) => void (hasInteracted ||= isTrusted), {
      capture: true,
      passive: true,
    });
  return () => hasInteracted || isFocusInFrame();
}

/** Gives what to call with each address that the page asks for, once it is mapped. */
export function reloadWhenAllowed(origin: string, allowed: number[]): (url: string) => void {
  // The app may wrap these later, for its logs or its tests' clock.
  const [request, later] = [fetch.bind(self), setTimeout.bind(self)];
  const [known, hasInteracted] = [new Set(allowed), trackInteraction()];
  let pollsLeft = MAX_POLLS;

  async function fetchStatus(port: number): Promise<PortRequestStatus> {
    // No service worker keeps the answer to a POST.
    const response = await request(`${origin}${PORT_REQUEST_STATUS_PATH}${port}`, { method: 'POST' });
    return response.ok ? ((await response.json()) as { answer: PortRequestStatus }).answer : 'none';
  }

  async function pollUntilDecided(port: number): Promise<void> {
    let wasOpen = false;
    for (let polls = 1; pollsLeft-- > 0 && !hasInteracted(); polls++) {
      // A phone that sleeps loses its connections for a while.
      const answer: PortRequestStatus | undefined = await fetchStatus(port).catch(() => undefined);
      // Only after a refusal, or a copy of the page from a service worker would reload for ever.
      if (answer === 'allowed' && wasOpen && !hasInteracted()) location.reload();
      wasOpen ||= answer === 'open';
      const isOver = wasOpen ? answer === 'none' : polls >= POLLS_BEFORE_REQUEST_APPEARS;
      if (answer === 'allowed' || isOver) return;
      await new Promise((resolve) => later(resolve, POLL_INTERVAL_MS));
    }
  }

  return (url) => {
    const address = url.replace(/^ws/, 'http');
    const port = address.startsWith(origin) && splitCompanionPath(address.slice(origin.length))?.port;
    if (!port || known.has(port)) return;
    known.add(port);
    // By then the page's own request has mostly been refused.
    later(() => void pollUntilDecided(port), POLL_INTERVAL_MS / 10);
  };
}
