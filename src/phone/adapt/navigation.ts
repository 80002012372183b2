// Maps the URLs that scripts navigate to.
import type { UrlMapper } from '../../mapping/index.js';
import { type Hooks, mapUrlArgument } from './hooks.js';

interface NavigateEvent extends Event {
  destination: { url: string };
  navigationType: string;
  formData: FormData | null;
}

export function adaptNavigation(hooks: Hooks, mapper: UrlMapper): void {
  const { global } = hooks;
  hooks.before(global, 'open', mapUrlArgument(0, mapper));
  hooks.before('History', 'pushState replaceState', mapUrlArgument(2, mapper));

  // `location` cannot be hooked, but the Navigation API lets us cancel a navigation and start another.
  function onNavigate(event: Event): void {
    const { destination, navigationType, formData, cancelable } = event as NavigateEvent;
    const mapped = mapper.map(destination.url);
    if (mapped === destination.url || formData || !cancelable) return;
    event.preventDefault();
    setTimeout(() => global.location[navigationType === 'replace' ? 'replace' : 'assign'](mapped));
  }
  const navigation = Reflect.get(global, 'navigation') as EventTarget | undefined;
  navigation?.addEventListener('navigate', onNavigate);
  hooks.onRemove(() => navigation?.removeEventListener('navigate', onNavigate));
}
