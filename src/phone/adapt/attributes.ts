// Maps the URLs that scripts write into attributes, directly or through properties, and restores them when read.
import type { DomMapper } from './dom-mapper.js';
import { Hooks, mapStringArgument } from './hooks.js';
import { isLive, localNameOf } from './native-dom.js';

/** Properties that resolve a URL attribute, and their element classes without the `HTML` and `Element` affixes. */
const URL_PROPERTIES = {
  src: 'Image Script IFrame Frame Embed Source Track Media Input',
  href: 'Anchor Area Link Base',
  action: 'Form',
  formAction: 'Button Input',
  poster: 'Video',
  data: 'Object',
};
/** Properties that return their attribute's text. */
const TEXT_PROPERTIES = {
  srcset: 'Image Source',
  imageSrcset: 'Link',
  ping: 'Anchor Area',
  background: 'Body',
  srcdoc: 'IFrame',
  content: 'Meta',
};
const URL_PARTS = [
  'origin',
  'protocol',
  'username',
  'password',
  'host',
  'hostname',
  'port',
  'pathname',
  'search',
  'hash',
] as const;

function forEachProperty(
  table: Record<string, string>,
  visit: (owner: string, property: string) => void,
): void {
  for (const [property, classes] of Object.entries(table))
    for (const name of classes.split(' ')) visit(`HTML${name}Element`, property);
}

function hookWrites(hooks: Hooks, dom: DomMapper): void {
  const map = (element: Element | null, name: unknown, value: string): string =>
    element && value.includes('/') && isLive(element)
      ? dom.mapAttribute(element, String(name).toLowerCase(), value)
      : value;

  forEachProperty({ ...URL_PROPERTIES, ...TEXT_PROPERTIES }, (owner, property) =>
    hooks.before(
      owner,
      property,
      mapStringArgument<Element>(0, (value, element) => map(element, property, value)),
    ),
  );
  ['setAttribute', 'setAttributeNS'].forEach((method, nameIndex) =>
    hooks.before<Element>('Element', method, (args, element) =>
      mapStringArgument(nameIndex + 1, (value) => map(element, args[nameIndex], value))(args, element),
    ),
  );
  hooks.before(
    'Attr',
    'value',
    mapStringArgument<Attr>(0, (value, { ownerElement, name }) => map(ownerElement, name, value)),
  );
  hooks.before<Element>('Element', 'setAttributeNode setAttributeNodeNS', ([node], element) => {
    const attribute = node as Attr | undefined;
    if (attribute?.ownerElement === null) attribute.value = map(element, attribute.name, attribute.value);
  });
  hooks.before(
    hooks.global,
    'Audio',
    mapStringArgument(0, (url) => dom.urls.map(url)),
  );
  // This is also an SVG element's class name, which is never a URL.
  hooks.before(
    'SVGAnimatedString',
    'baseVal',
    mapStringArgument(0, (url) => dom.urls.map(url)),
  );
}

function hookReads(hooks: Hooks, dom: DomMapper): void {
  hooks.mapResult('Element', 'getAttribute getAttributeNS', dom.restore);
  hooks.mapResult('Attr', 'value', dom.restore);
  hooks.mapResult('SVGAnimatedString', 'baseVal animVal', dom.restore);
  forEachProperty(TEXT_PROPERTIES, (owner, property) => hooks.mapResult(owner, property, dom.restore));
  forEachProperty(URL_PROPERTIES, (owner, property) =>
    hooks.mapResult<Element>(
      owner,
      property,
      (url, element) => dom.originalUrl(element, property.toLowerCase())?.href ?? dom.restore(url),
    ),
  );
  for (const owner of ['HTMLImageElement', 'HTMLMediaElement'])
    hooks.mapResult<Element>(owner, 'currentSrc', (url, element) => {
      const container =
        localNameOf(element.parentNode) === 'picture' ? (element.parentNode as Element) : element;
      const isAbsolute = (source: Element): boolean =>
        ['src', 'srcset'].some((name) => {
          const stored = dom.native.getAttribute(source, name) ?? '';
          return dom.restore(stored) !== stored && stored.includes('//');
        });
      return dom.native.findAll(container, '[src],[srcset]').some(isAbsolute) ? dom.urls.unmap(url) : url;
    });
}

/** A link exposes the parts of its URL, and scripts use a detached one as a URL parser. */
function hookLinkParts(hooks: Hooks, dom: DomMapper, owner: string): void {
  hooks.mapResult<Element>(owner, 'toString', (url, link) => dom.originalUrl(link, 'href')?.href ?? url);
  for (const part of URL_PARTS) {
    hooks.mapResult<Element>(owner, part, (value, link) => dom.originalUrl(link, 'href')?.[part] ?? value);
    hooks.around<HTMLAnchorElement>(owner, part, (call, link, [value]) => {
      const url = dom.originalUrl(link, 'href');
      if (url) {
        Reflect.set(url, part, value);
        link.href = url.href;
      } else {
        call();
        if (isLive(link)) dom.mapElement(link);
      }
    });
  }
}

/**
 * Frameworks such as SvelteKit compare `new URL(form.action)` with `location` to learn whether a form posts to the
 * current page. The property reads as it was written, and parsing it straight away gives the URL on the share.
 */
function hookFormActionParsing(hooks: Hooks, dom: DomMapper): void {
  const { addresses } = dom.urls;
  let lastRead: string | undefined;
  forEachProperty(
    { action: URL_PROPERTIES.action, formAction: URL_PROPERTIES.formAction },
    (owner, property) =>
      hooks.mapResult(owner, property, (url) => {
        queueMicrotask(() => (lastRead = undefined));
        return (lastRead = url);
      }),
  );
  hooks.before(
    hooks.global,
    'URL',
    mapStringArgument(0, (url) =>
      url === lastRead && addresses.match(url)?.path === '' ? addresses.map(url) : url,
    ),
  );
}

/** `define` reads a custom element's callbacks once, so the wrapper needs to be in place only during that call. */
function hookCustomElements(hooks: Hooks, dom: DomMapper): void {
  hooks.around('CustomElementRegistry', 'define', (call, _, [, constructor]) => {
    const prototype = (constructor as { prototype?: object } | undefined)?.prototype;
    const callback: unknown = prototype && Reflect.get(prototype, 'attributeChangedCallback');
    if (!prototype || typeof callback !== 'function' || !Object.isExtensible(prototype)) return call();
    const temporary = new Hooks(hooks.global);
    temporary.define(prototype, 'attributeChangedCallback', {
      configurable: true,
      value(this: Element, ...args: unknown[]): unknown {
        return callback.apply(
          this,
          args.map((value) => (typeof value === 'string' ? dom.restore(value) : value)),
        );
      },
    });
    try {
      return call();
    } finally {
      temporary.remove();
    }
  });
}

export function adaptAttributes(hooks: Hooks, dom: DomMapper): void {
  hookWrites(hooks, dom);
  hookReads(hooks, dom);
  for (const owner of ['HTMLAnchorElement', 'HTMLAreaElement']) hookLinkParts(hooks, dom, owner);
  hookFormActionParsing(hooks, dom);
  hookCustomElements(hooks, dom);
}
