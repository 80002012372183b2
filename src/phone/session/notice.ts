// Runs in an app's page. When the session ends, it shows a bar that says so and leads to the sign-in.
import { trackUnsavedInput } from '../open/unsaved-input.js';
import { followSession, type SessionState } from './check.js';
import { signInUrl } from './return-address.js';

type EndedState = Exclude<SessionState, { kind: 'signed-in' }>;

// Styles are set through the DOM, which a page's Content Security Policy does not restrict.
const BAR_STYLE =
  'all:initial;position:fixed;z-index:2147483647;inset:auto 0 0 0;box-sizing:border-box;display:flex;flex-wrap:wrap;' +
  'align-items:center;gap:8px 12px;padding:12px 16px calc(12px + env(safe-area-inset-bottom));' +
  'background:#222328;color:#f0efec;border-top:1px solid #7b7e88;font:16px/1.4 system-ui,sans-serif';
const CONTROL_STYLE =
  'box-sizing:border-box;min-height:44px;padding:10px 16px;border-radius:10px;font:inherit;cursor:pointer;text-decoration:none;';
const SIGN_IN_STYLE = `${CONTROL_STYLE}background:#fbbf24;color:#241a02;font-weight:600`;
const DISMISS_STYLE = `${CONTROL_STYLE}background:none;color:inherit;border:1px solid #7b7e88`;

function append<Tag extends keyof HTMLElementTagNameMap>(
  parent: Node,
  tag: Tag,
  text: string,
  style: string,
): HTMLElementTagNameMap[Tag] {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.style.cssText = style;
  return element;
}

/** `hasTyped` tells whether leaving the page could lose the visitor's work. */
function showBar(state: EndedState, hasTyped: () => boolean): HTMLElement {
  // Outside the body, which an editor may save, and in a shadow tree, which the app's styles do not reach.
  const bar = document.createElement('porchlight-notice');
  bar.style.cssText = BAR_STYLE;
  const root = bar.attachShadow({ mode: 'open' });
  const text =
    state.kind === 'signed-out'
      ? 'This device is signed out of Porchlight.'
      : 'This invitation has ended. Ask whoever invited you for a new link.';
  append(root, 'span', text, 'flex:1 1 20em').setAttribute('role', 'alert');
  if (state.kind === 'signed-out') {
    const link = append(root, 'a', 'Sign in', SIGN_IN_STYLE);
    const update = (): void => {
      link.href = signInUrl(state.frontDoorUrl, location.href);
      link.target = hasTyped() ? '_blank' : '_self';
    };
    update();
    link.addEventListener('click', (event) => {
      // An app's router must not take this click for one of its own links.
      event.stopPropagation();
      update();
    });
  }
  append(root, 'button', 'Dismiss', DISMISS_STYLE).addEventListener('click', () => bar.remove());
  return document.documentElement.appendChild(bar);
}

/** Call it before the page's script hooks `fetch`. It does nothing in a frame, where the page around it has the bar. */
export function watchSession(origin: string): void {
  if (self !== top) return;
  const input = trackUnsavedInput();
  let bar: HTMLElement | undefined;

  // A page from the network has just passed the gate. One from a service worker or from the cache may not have.
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  const mayBeCached = navigation?.type === 'back_forward' || (navigation?.workerStart ?? 0) > 0;
  followSession(origin, mayBeCached, (state) => {
    const wasEnded = bar !== undefined;
    bar?.remove();
    bar = state.kind === 'signed-in' ? undefined : showBar(state, () => input.isUnsaved());
    // The app's requests have failed meanwhile, and few apps recover from that by themselves.
    if (wasEnded && !bar && !input.isUnsaved()) location.reload();
  });
}
