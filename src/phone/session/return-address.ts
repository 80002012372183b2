// The page to return to after signing in. It travels in a fragment or a cookie, never in a query string, and the front
// door follows it only to one of the shares in the server's own list.

/**
 * Carries the address to a sign-in in another tab, as when the camera opens the pairing link. The front door is another
 * origin, so a cookie is the only storage that both share. The proxy keeps cookies with this prefix from apps.
 */
const COOKIE_NAME = '__Host-porchlight_session_return';
const COOKIE_SECONDS = 600;
/** Browsers drop a cookie of over 4,096 bytes. A longer address travels in the fragment only. */
const MAX_COOKIE_LENGTH = 3000;

export function signInUrl(frontDoorUrl: string, returnUrl: string): string {
  return `${frontDoorUrl}#return=${encodeURIComponent(returnUrl)}`;
}

function writeCookie(value: string, seconds: number): void {
  document.cookie = `${COOKIE_NAME}=${value}; Max-Age=${seconds}; Path=/; Secure; SameSite=Strict`;
}

export function saveReturnUrl(url: string): void {
  const value = encodeURIComponent(url);
  if (value.length <= MAX_COOKIE_LENGTH) writeCookie(value, COOKIE_SECONDS);
  else clearReturnUrl();
}

export function savedReturnUrl(): string | undefined {
  const cookie = document.cookie.split('; ').find((pair) => pair.startsWith(`${COOKIE_NAME}=`));
  // Unlike decodeURIComponent, this does not throw for a malformed value.
  return new URLSearchParams(cookie).get(COOKIE_NAME) ?? undefined;
}

export function clearReturnUrl(): void {
  writeCookie('', 0);
}
