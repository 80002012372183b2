// The script of the page that a share shows in place of what a signed-out visitor asked for.
import { followSession } from './check.js';
import { clearReturnUrl, saveReturnUrl, signInUrl } from './return-address.js';

/** Absent on the page for a guest whose invitation has ended. */
const signInLink = document.querySelector<HTMLAnchorElement>('#sign-in');
const frontDoorUrl = signInLink?.href;
const isFormResult = document.getElementById('lost-form') !== null;

/** A form's target may accept only a POST, so the visitor returns to the form instead. */
function returnUrl(): string {
  if (!isFormResult) return location.href;
  return document.referrer.startsWith(`${location.origin}/`) ? document.referrer : `${location.origin}/`;
}

function offerReturn(): void {
  if (!frontDoorUrl) return;
  document.querySelectorAll('a').forEach((link) => (link.href = signInUrl(frontDoorUrl, returnUrl())));
  // A tab that reloads in the background is not what the visitor asked for.
  if (!document.hidden) saveReturnUrl(returnUrl());
}

let wasRefused = false;

offerReturn();
addEventListener('hashchange', offerReturn);
followSession(location.origin, true, ({ kind }) => {
  if (kind !== 'signed-in') wasRefused = true;
  // Reloading without having seen a change could loop, if only the navigation lacks the cookie.
  else if (wasRefused) {
    clearReturnUrl();
    if (isFormResult) location.assign(returnUrl());
    else location.reload();
  }
});
