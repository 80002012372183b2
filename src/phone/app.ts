// The front door's page. `refresh` asks the server who this browser is and shows the matching view. It runs after every
// action and every few seconds, so the page shows only what the server has confirmed.
import type { AuthStatus, ShareListItem, SignInResponse } from '../front-door/api.js';
import { clearFields, destinationIn, field, setFields } from './front-door/address.js';
import { type ApiResult, get, post, signInRequestId } from './front-door/requests.js';
import { ShareList } from './front-door/share-list.js';
import {
  byId,
  currentView,
  showBusy,
  showError,
  showSignedOut,
  showView,
  type SignedOutReason,
} from './front-door/views.js';
import { clearReturnUrl, savedReturnUrl, saveReturnUrl } from './session/return-address.js';

const POLL_MS = 4000;

const NO_ANSWER = 'The computer did not answer. Check the network, then try again.';
const LIST_OUTDATED = 'The computer did not answer. It may be asleep or off this network. Still trying…';
const WRONG_CODE = 'That code is wrong, used or expired. Check the one on the computer.';
const INVITATION_ENDED = 'This invitation has ended. Ask whoever invited you for a new link.';
const LINK_USED = 'This link was used or has expired.';
const SIGN_OUT_NO_ANSWER = 'There was no answer, so this device may still be signed in. Try again.';
const SIGN_OUT_NOT_SAVED =
  'The computer could not save the sign-out. This browser has dropped its session, but the session may be valid again after Porchlight restarts. Check the disk of the computer.';

const shareList = new ShareList();

/** Counts refreshes and actions. A response is dropped if another of either has started since its request. */
let generation = 0;
let isRefreshing = false;
let isActing = false;
/** The pairing link that this page was opened with has been refused. */
let wasLinkRefused = false;

function signedOutReason(status: AuthStatus): SignedOutReason {
  if (wasLinkRefused) return 'link-used';
  if (field('left') !== undefined) return 'guest-left';
  return status.invitationEnded || field('guest') !== undefined ? 'invitation-ended' : 'plain';
}

function showStatus(status: AuthStatus, shares: ShareListItem[]): void {
  if (!status.authenticated) {
    // The field keeps a former guest from being shown the owner's sign-in after a reload.
    if (shareList.isForGuest && field('guest') === undefined) setFields({ guest: '' });
    shareList.forget();
  }
  if (field('bootstrap') !== undefined && (status.guest || !status.authenticated)) {
    // A link preview runs this script too, so only a tap uses the link.
    return showView(field('guest') === undefined ? 'pair' : 'invited');
  }
  if (!status.authenticated) return showSignedOut(signedOutReason(status), status.passwordLogin);

  const destination = destinationIn(shares);
  if (field('return') !== undefined) clearReturnUrl();
  clearFields();
  wasLinkRefused = false;
  shareList.show(shares, status.guest === true);
  showView('shares');
  if (destination) location.assign(destination);
}

/** A form that is being filled in stays. Its own request reports a failure. */
function showRefreshFailure(refusal: string | undefined, keepsView: boolean): void {
  const view = currentView();
  if (keepsView && view === 'shares') shareList.showOutdated(refusal ?? LIST_OUTDATED);
  if (keepsView && view !== 'connecting') return;
  showView('unreachable');
  showError(refusal ?? (view === 'unreachable' ? 'There is still no answer.' : ''));
}

/** Without `keepsView`, the current view is known to be out of date, and is not left standing if this fails. */
async function refresh({ keepsView = false } = {}): Promise<void> {
  const started = ++generation;
  isRefreshing = true;
  let show: () => void;
  try {
    const status = await get<AuthStatus>('/api/auth/status');
    const shares: ApiResult<ShareListItem[]> =
      status.ok && status.body.authenticated ? await get('/api/shares') : { ok: true, body: [] };
    if (!status.ok) show = () => showRefreshFailure(status.message, keepsView);
    else if (shares.ok) show = () => showStatus(status.body, shares.body);
    // The session ended between the two requests.
    else if (shares.status === 401)
      show = () => showStatus({ ...status.body, authenticated: false, guest: undefined }, []);
    else show = () => showRefreshFailure(shares.message, keepsView);
  } catch {
    show = () => showRefreshFailure(undefined, keepsView);
  }
  if (started !== generation) return;
  isRefreshing = false;
  show();
}

function poll(): void {
  if (!isActing && !isRefreshing && !document.hidden) void refresh({ keepsView: true });
}

/** Returns the refusal, if any. After a success, the fragment says where to go and no longer holds the secret. */
async function signIn(path: string, body: object): Promise<{ status: number; message: string } | undefined> {
  // Read now, because the tab that saved it clears it as soon as it notices the new session.
  const saved = savedReturnUrl();
  if (field('return') === undefined && saved !== undefined) setFields({ return: saved });
  const result = await post<SignInResponse>(path, { ...body, requestId: signInRequestId() });
  if (!result.ok) return result;
  const { open, path: page } = result.body;
  // A link's own fragment says where it leads. A typed code has none, so the server says it.
  const isByLink = field('bootstrap') !== undefined;
  setFields(
    isByLink
      ? { bootstrap: undefined, pin: undefined }
      : { guest: undefined, open: open?.toString(), path: page },
  );
  await refresh();
  return undefined;
}

async function useLink(): Promise<void> {
  const refusal = await signIn('/api/auth/bootstrap', { token: field('bootstrap') ?? '' });
  if (!refusal) return;
  if (refusal.status !== 401) return showError(refusal.message);
  const isForGuests = field('guest') !== undefined;
  wasLinkRefused = !isForGuests;
  setFields({ bootstrap: undefined, pin: undefined, ...(isForGuests && { guest: '' }) });
  await refresh();
  if (shareList.isForGuest) showError(isForGuests ? INVITATION_ENDED : LINK_USED);
}

async function submit(form: HTMLElement): Promise<void> {
  const values: Record<string, string> = {};
  form.querySelectorAll('input').forEach(({ name, value }) => (values[name] = value));
  const refusal = await signIn((form as HTMLFormElement).action, values);
  if (refusal) showError(refusal.status === 401 && form.id === 'code' ? WRONG_CODE : refusal.message, form);
}

async function signOut(): Promise<void> {
  const result = await post('/api/auth/logout');
  // A 401 means that the session had ended already, perhaps by an earlier try whose response was lost.
  const isSignedOut = result.ok || result.status === 401 || result.status === 507;
  if (!isSignedOut) return showError(result.message);
  if (shareList.isForGuest) setFields({ left: '' });
  shareList.forget();
  await refresh();
  if (!result.ok && result.status === 507) showError(SIGN_OUT_NOT_SAVED);
}

/** Runs one action at a time, with a busy state. */
function onAction(id: string, action: (control: HTMLElement) => Promise<void>, noAnswer = NO_ANSWER): void {
  const control = byId(id);
  control.addEventListener(control instanceof HTMLFormElement ? 'submit' : 'click', (event) => {
    event.preventDefault();
    // The second click of a double click may fall on a button that the first one brought into view.
    if (isActing || (event instanceof MouseEvent && event.detail > 1)) return;
    isActing = true;
    isRefreshing = false;
    generation++;
    showError('');
    const endBusy = showBusy(control);
    void action(control)
      .catch(() => showError(noAnswer, control))
      .finally(() => {
        isActing = false;
        endBusy();
      });
  });
}

function start(): void {
  wasLinkRefused = false;
  const returnUrl = field('return');
  if (returnUrl !== undefined) saveReturnUrl(returnUrl);
  void refresh();
}

onAction('pair-button', useLink);
onAction('join-button', useLink);
onAction('code', submit);
onAction('password', submit);
onAction('sign-out', signOut, SIGN_OUT_NO_ANSWER);
onAction('retry', () => refresh());
// Only a reload lets the browser show its warning again, if the certificate has changed.
byId('reload').addEventListener('click', () => location.reload());
byId('show-forms').addEventListener('click', () => {
  byId('show-forms').hidden = true;
  byId('sign-in-forms').hidden = false;
  document.querySelector<HTMLElement>('#code input')?.focus();
});

addEventListener('hashchange', start);
for (const type of ['focus', 'online', 'pageshow']) addEventListener(type, poll);
document.addEventListener('visibilitychange', poll);
setInterval(poll, POLL_MS);
showView('connecting');
start();
