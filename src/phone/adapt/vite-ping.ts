// After a restart, Vite's client waits for its server by opening WebSockets from a shared worker, and then reloads the
// page. Chromium does not extend a certificate exception to a shared worker's WebSockets, so it would wait for good.
import type { Hooks } from './hooks.js';

const PING_PROTOCOL = 'vite-ping';

/** Porchlight's own responses for a server that is down, or that this device may not reach. */
function isUnavailable(status: number): boolean {
  return status >= 500 || status === 401 || status === 403;
}

/** Stands in for the ping's socket, of which Vite uses only `open`, `error` and `close()`. */
function pingOverHttp(socketUrl: string): EventTarget {
  const socket = Object.assign(new EventTarget(), { close: () => undefined });
  void fetch(socketUrl.replace(/^ws/, 'http'), { headers: { accept: 'text/x-vite-ping' }, cache: 'no-store' })
    .then(
      ({ status }) => (isUnavailable(status) ? 'error' : 'open'),
      () => 'error',
    )
    .then((type) => socket.dispatchEvent(new Event(type)));
  return socket;
}

/** Call in a worker. Every other WebSocket is left as it is. */
export function adaptVitePing(hooks: Hooks): void {
  if (!('SharedWorkerGlobalScope' in hooks.global)) return;
  hooks.around(hooks.global, 'WebSocket', (call, _, [url, protocol]) =>
    protocol === PING_PROTOCOL ? pingOverHttp(String(url)) : call(),
  );
}
