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
  // `location` cannot be wrapped, but a browser with the Navigation API tells where it is about to go.
  (Reflect.get(self, 'navigation') as EventTarget | undefined)?.addEventListener('navigate', (event) => {
    const { destination, navigationType, formData, cancelable } = event as NavigateEvent;
    const mapped = mapper.map(destination.url);
    if (mapped === destination.url || formData || !cancelable) return;
    event.preventDefault();
    setTimeout(() => location[navigationType === 'replace' ? 'replace' : 'assign'](mapped));
  });
}

/**
 * An import of a port that is not in the import map goes to the phone itself. The owner is asked all the same.
 * `onRequest` gets the mapped address of all that the page has loaded, or tried to.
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
