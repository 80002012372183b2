import { CROSS_ORIGIN, type Refusal } from '../auth/internal.js';
import type { Exchange } from '../http/index.js';

/**
 * Still a refusal, so nothing reaches the app. Its page cannot be framed, and loads itself again. Only a top-level
 * page gets that far, and its second request is the share's own.
 */
export const RELOAD_PAGE: Refusal = {
  ...CROSS_ORIGIN,
  message: 'Opening the app. If nothing happens, reload this page.',
  headers: { refresh: '0' },
};

/** A navigation that an app's service worker passes on no longer says whether it is for a page or a frame. */
export function isRelayedNavigation({ method, headers }: Exchange): boolean {
  const mode = headers['sec-fetch-mode'];
  const isNavigation =
    mode === 'navigate' || (mode === 'same-origin' && headers.accept?.startsWith('text/html'));
  return method === 'GET' && headers['sec-fetch-dest'] === 'empty' && isNavigation === true;
}
