// Asks a share whether this browser is still signed in. The gate answers, so the app sees nothing of it.

export const SESSION_CHECK_PATH = '/.porchlight/session';

const CHECK_INTERVAL_MS = 4000;
const TIMEOUT_MS = 10_000;

export type SessionState =
  { kind: 'signed-in' } | { kind: 'invitation-ended' } | { kind: 'signed-out'; frontDoorUrl: string };

function toSessionState(response: Response): SessionState | undefined {
  if (response.status === 204) return { kind: 'signed-in' };
  const signIn = response.headers.get('x-porchlight-sign-in');
  if (signIn === 'invitation-ended') return { kind: 'invitation-ended' };
  return signIn?.startsWith('https://') ? { kind: 'signed-out', frontDoorUrl: signIn } : undefined;
}

/**
 * Calls `onChange` with the first known state, and whenever it changes. It checks every few seconds while the page is
 * visible, and when the page is shown again. A failed check says nothing about the session, and is not reported.
 */
export function followSession(
  origin: string,
  checksAtOnce: boolean,
  onChange: (state: SessionState) => void,
): void {
  // An app may replace these later, for its logging or for a fake clock.
  const request = fetch.bind(self);
  const schedule = setTimeout.bind(self);
  const cancel = clearTimeout.bind(self);
  const url = origin + SESSION_CHECK_PATH;
  let lastKind: SessionState['kind'] | undefined;
  let timer: number | undefined;
  let isChecking = false;
  let isBlocked = false;

  async function fetchState(): Promise<SessionState | undefined> {
    const controller = new AbortController();
    const timeout = schedule(() => controller.abort(), TIMEOUT_MS);
    try {
      // A service worker cannot cache the response to a POST.
      return toSessionState(await request(url, { method: 'POST', signal: controller.signal }));
    } catch {
      return undefined;
    } finally {
      cancel(timeout);
    }
  }

  async function check(): Promise<void> {
    if (isChecking || isBlocked || document.hidden) return;
    cancel(timer);
    isChecking = true;
    const state = await fetchState();
    isChecking = false;
    timer = schedule(onTrigger, CHECK_INTERVAL_MS);
    if (!state || state.kind === lastKind) return;
    lastKind = state.kind;
    // The refusal of a GET has the browser drop its cache of this share. If it is lost, the cache merely stays.
    if (state.kind !== 'signed-in') request(url, { cache: 'no-store' }).catch(() => undefined);
    onChange(state);
  }

  function onTrigger(): void {
    void check();
  }

  document.addEventListener('visibilitychange', onTrigger);
  addEventListener('online', onTrigger);
  addEventListener('pageshow', ({ persisted }) => persisted && onTrigger());
  // A policy that forbids the check would otherwise fill the console with violations.
  document.addEventListener('securitypolicyviolation', ({ blockedURI, disposition }) => {
    isBlocked ||= disposition === 'enforce' && blockedURI === url;
  });
  timer = schedule(onTrigger, checksAtOnce ? 0 : CHECK_INTERVAL_MS);
}
