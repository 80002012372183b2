// A hydrating framework compares each attribute with what it rendered, so `getAttribute` returns the original.
import type { AddressMapper, PageScriptConfig } from '../../mapping/index.js';

const SPELLING = 'data-porchlight-was';
const MAPPED = /^(src|href|srcset|imagesrcset|action|formaction|poster|data|style)$/i;

/** `notice` must see each element that the server has mapped. */
export function showAsWritten(
  mapper: AddressMapper,
  config: PageScriptConfig,
): { notice: (element: Element) => void } {
  const { origin, appPort } = mapper.context;
  const spellings = new WeakMap<Element, string>();
  const onShare = new RegExp(
    `${origin.replace(/[.[\]]/g, '\\$&')}(?!\\d)(?:/\\.porchlight/port/(\\d+))?`,
    'g',
  );

  const asWritten = (value: string, element: Element): string =>
    value.replace(onShare, (mapped, companion?: string) => {
      const spelling = spellings.get(element);
      if (companion) return `${spelling ?? 'http://localhost'}:${companion}`;
      // Any other script must see the app's addresses as being on the page's own origin, as it does on the desktop.
      if (!/hydrat|mismatch/i.test(new Error().stack ?? '')) return mapped;
      if (config.preserveHost && spelling?.endsWith(`/${location.hostname}`))
        return `${spelling}:${location.port}`;
      return config.preserveHost && !spelling ? mapped : `${spelling ?? 'http://localhost'}:${appPort}`;
    });

  Element.prototype.getAttribute = new Proxy(Reflect.get(Element.prototype, 'getAttribute'), {
    apply(get, element: Element, values: [string]) {
      const value = Reflect.apply(get, element, values);
      return value?.includes(origin) && MAPPED.test(values[0]) ? asWritten(value, element) : value;
    },
  });

  return {
    notice(element) {
      const spelling = element.getAttribute(SPELLING);
      if (spelling === null) return;
      spellings.set(element, decodeURIComponent(spelling));
      element.removeAttribute(SPELLING);
    },
  };
}
