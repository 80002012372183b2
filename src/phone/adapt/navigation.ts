import { type AddressMapper, RESERVED_PATH, splitCompanionPath } from '../../mapping/index.js';
import { mapUrlArgument, prototypeOf, hookArguments } from './hooks.js';

interface NavigateEvent extends Event {
  destination: { url: string };
  navigationType: string;
  formData: FormData | null;
}

export function adaptNavigation(mapper: AddressMapper): void {
  hookArguments(self, 'open', mapUrlArgument(0, mapper));
  for (const name of ['pushState', 'replaceState'])
    hookArguments(prototypeOf('History'), name, mapUrlArgument(2, mapper));
  // `location` cannot be hooked, but the Navigation API lets us cancel a navigation and start another.
  (Reflect.get(self, 'navigation') as EventTarget | undefined)?.addEventListener('navigate', (event) => {
    const { destination, navigationType, formData, cancelable } = event as NavigateEvent;
    const mapped = mapper.map(destination.url);
    if (mapped === destination.url || formData || !cancelable) return;
    event.preventDefault();
    setTimeout(() => location[navigationType === 'replace' ? 'replace' : 'assign'](mapped));
  });
}

/**
 * Reports requests that escaped mapping, such as an import of a port that is not in the import map, so that the
 * owner is still asked to allow the port. `onRequest` receives the mapped URL of every resource that the page
 * tried to load.
 */
export function reportUnmappedPorts(mapper: AddressMapper, onRequest?: (url: string) => void): void {
  const reported = new Set<number>();
  const report = (url: string): void => {
    const mapped = mapper.map(url);
    onRequest?.(mapped);
    const port = mapped === url ? undefined : splitCompanionPath(new URL(mapped).pathname)?.port;
    if (!port || reported.has(port)) return;
    reported.add(port);
    navigator.sendBeacon(`${mapper.context.origin}${RESERVED_PATH}wanted/${port}`);
  };
  new PerformanceObserver((list) => list.getEntries().forEach(({ name }) => report(name))).observe({
    entryTypes: ['resource'],
  });
}
