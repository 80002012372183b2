// Maps the URLs passed to network APIs, in pages and in workers.
import {
  type PageScriptConfig,
  type ReversibleMapper,
  splitCompanionPath,
  type UrlMapper,
} from '../../mapping/index.js';
import { type ArgumentHook, type Hooks, mapStringArgument, mapUrlArgument } from './hooks.js';

function hookFetchArguments({ global }: Hooks, mapper: UrlMapper): ArgumentHook {
  const mapUrl = mapUrlArgument(0, mapper);
  const { Request: NativeRequest, URL: NativeUrl } = global;
  function isOnShare(url: string): boolean {
    try {
      return new NativeUrl(url, location.href).origin === location.origin;
    } catch {
      // `fetch` rejects the invalid URL itself.
      return false;
    }
  }
  return (args) => {
    const [input, options] = args as [unknown, RequestInit | undefined];
    const request = input instanceof NativeRequest ? input : undefined;
    mapUrl(args, undefined);
    // A Request that a service worker received. Those that scripts construct are mapped by the constructor hook.
    if (request?.method === 'GET' && mapper.map(request.url) !== request.url)
      args[0] = new NativeRequest(mapper.map(request.url), { headers: request.headers });
    // The gate refuses a request without the session cookie.
    if (options?.credentials === 'omit' && isOnShare(request?.url ?? String(args[0])))
      args[1] = new Proxy(
        {},
        { get: (_, name): unknown => (name === 'credentials' ? 'same-origin' : Reflect.get(options, name)) },
      );
  };
}

export function adaptRequests(hooks: Hooks, mapper: UrlMapper): void {
  const { global } = hooks;
  const mapFirst = mapUrlArgument(0, mapper);
  hooks.before(global, 'fetch fetchLater Request', hookFetchArguments(hooks, mapper));
  hooks.before(global, 'WebSocket WebSocketStream EventSource Worker SharedWorker', mapFirst);
  hooks.before('XMLHttpRequest', 'open', mapUrlArgument(1, mapper));
  hooks.before('Navigator', 'sendBeacon', mapFirst);
  hooks.before('ServiceWorkerContainer', 'register', mapFirst);
  hooks.before('Worklet', 'addModule', mapFirst);
  hooks.before('Cache', 'add', mapFirst);
  hooks.before(global, 'importScripts', (args) =>
    args.forEach((_, index) => mapUrlArgument(index, mapper)(args, undefined)),
  );
}

/**
 * A script from a companion finds its server with `new URL(import.meta.url).origin` or `new URL('/api',
 * import.meta.url)`, which would drop the companion's path and lead to the app. `import.meta` cannot be hooked, so
 * the URL constructor parses a companion's URL as the local URL that it stands for.
 */
export function adaptUrlParsing(hooks: Hooks, urls: ReversibleMapper): void {
  const { origin, companionPort } = urls.addresses.context;
  function toLocalUrl(url: string): string {
    const port = url.startsWith(origin) && splitCompanionPath(url.slice(origin.length))?.port;
    // On a companion's own page, its URLs must stay comparable with `location`.
    return port && port !== companionPort ? urls.unmap(url) : url;
  }
  const [mapUrl, mapBase] = [mapStringArgument(0, toLocalUrl), mapStringArgument(1, toLocalUrl)];
  const hook: ArgumentHook = (args) => {
    mapUrl(args, undefined);
    mapBase(args, undefined);
  };
  hooks.before(hooks.global.URL, 'parse', hook);
  hooks.before(hooks.global, 'URL', hook);
}

/** Injects the page script into workers created from blobs. The server does so for the workers that it serves. */
export function adaptBlobWorkers(hooks: Hooks, source: string, config: PageScriptConfig): void {
  const createObjectUrl = URL.createObjectURL.bind(URL);
  const scripts = new Map<string, { blob: Blob; adapted?: string }>();
  hooks.after<unknown, string>(URL, 'createObjectURL', (url, _, [blob]) => {
    if (blob instanceof Blob && /^$|script/.test(blob.type)) scripts.set(url, { blob });
    return url;
  });
  hooks.before(URL, 'revokeObjectURL', ([url]) => {
    const adapted = scripts.get(String(url))?.adapted;
    scripts.delete(String(url));
    if (adapted) URL.revokeObjectURL(adapted);
  });
  const injected = `self.porchlightSettings=${JSON.stringify(config)};${source};`;
  hooks.before(self, 'Worker SharedWorker', (args) => {
    // A TrustedScriptURL cannot be replaced by a string.
    const script = typeof args[0] === 'string' ? scripts.get(args[0]) : undefined;
    if (script)
      args[0] = script.adapted ??= createObjectUrl(
        new Blob([injected, script.blob], { type: 'text/javascript' }),
      );
  });
}
