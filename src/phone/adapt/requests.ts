// Maps the URLs passed to network APIs, in pages and in workers.
import type { PageScriptConfig } from '../../mapping/index.js';
import { type ArgumentHook, mapUrlArgument, type UrlMapper, prototypeOf, hookArguments } from './hooks.js';

const URL_CONSTRUCTORS = ['WebSocket', 'WebSocketStream', 'EventSource', 'Worker', 'SharedWorker', 'Audio'];

function isOnShare(url: string): boolean {
  try {
    return new URL(url, location.href).origin === location.origin;
  } catch {
    return false;
  }
}

function mapRequest(mapper: UrlMapper): ArgumentHook {
  const mapUrl = mapUrlArgument(0, mapper);
  const NativeRequest = Request;
  return (values) => {
    const [input, options] = values as [unknown, RequestInit | undefined];
    const request = input instanceof NativeRequest ? input : undefined;
    mapUrl(values, undefined);
    // A Request that a service worker received. Those that scripts construct are mapped by the constructor hook.
    if (request?.method === 'GET' && mapper.map(request.url) !== request.url)
      values[0] = new NativeRequest(mapper.map(request.url), { headers: request.headers });
    // The gate refuses a request without the session cookie.
    if (options?.credentials === 'omit' && isOnShare(request?.url ?? String(values[0])))
      values[1] = new Proxy(
        {},
        { get: (_, name): unknown => (name === 'credentials' ? 'same-origin' : Reflect.get(options, name)) },
      );
  };
}

export function adaptRequests(mapper: UrlMapper): void {
  const [first, request] = [mapUrlArgument(0, mapper), mapRequest(mapper)];
  for (const name of URL_CONSTRUCTORS) hookArguments(self, name, first);
  for (const name of ['fetch', 'fetchLater', 'Request']) hookArguments(self, name, request);
  hookArguments(prototypeOf('XMLHttpRequest'), 'open', mapUrlArgument(1, mapper));
  hookArguments(prototypeOf('Navigator'), 'sendBeacon', first);
  hookArguments(prototypeOf('ServiceWorkerContainer'), 'register', first);
  hookArguments(prototypeOf('Worklet'), 'addModule', first);
  hookArguments(prototypeOf('Cache'), 'add', first);
  hookArguments(self, 'importScripts', (values) =>
    values.forEach((_, i) => mapUrlArgument(i, mapper)(values, undefined)),
  );
}

/**
 * Injects the page script into workers created from blobs. The server does so for the workers that it serves.
 */
export function adaptBlobWorkers(source: string, config: PageScriptConfig): void {
  const create = URL.createObjectURL.bind(URL);
  const scripts = new Map<string, { blob: Blob; adapted?: string }>();
  URL.createObjectURL = (blob) => {
    const url = create(blob);
    if (blob instanceof Blob && /^$|script/.test(blob.type)) scripts.set(url, { blob });
    return url;
  };
  hookArguments(URL, 'revokeObjectURL', ([url]) => {
    const adapted = scripts.get(String(url))?.adapted;
    scripts.delete(String(url));
    if (adapted) URL.revokeObjectURL(adapted);
  });
  const ours = `self.porchlightSettings=${JSON.stringify(config)};${source};`;
  for (const name of ['Worker', 'SharedWorker']) {
    hookArguments(self, name, (values) => {
      // A TrustedScriptURL cannot be replaced by a string.
      const script = typeof values[0] === 'string' ? scripts.get(values[0]) : undefined;
      if (script)
        values[0] = script.adapted ??= create(new Blob([ours, script.blob], { type: 'text/javascript' }));
    });
  }
}
