// Maps the URLs that scripts write through the CSS object model, and restores them when read.
import { mapCss } from '../../mapping/index.js';
import type { DomMapper } from './dom-mapper.js';
import { type ArgumentHook, type Hooks, mapStringArgument } from './hooks.js';

/** The CSS properties that can hold a URL. */
const URL_PROPERTIES = (
  'background background-image border-image border-image-source list-style list-style-image content cursor ' +
  'mask mask-image mask-border mask-border-source mask-box-image mask-box-image-source clip-path shape-outside ' +
  'filter backdrop-filter offset offset-path fill stroke marker marker-start marker-mid marker-end src'
).split(' ');

/** The names under which a style declaration has a CSS property, such as `mask-image` and `maskImage`. */
function accessorNames(property: string): Set<string> {
  const camelCase = (name: string): string =>
    name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
  return new Set([property, camelCase(property), camelCase(property.replace(/^-/, ''))]);
}

/**
 * Firefox and WebKit have an accessor for each CSS property. Chromium intercepts the names instead, but an accessor
 * that is added to the prototype takes precedence.
 */
function hookProperties(
  hooks: Hooks,
  write: ArgumentHook,
  read: (value: string, style: CSSStyleDeclaration) => string,
): void {
  const { style } = hooks.global.document.createElementNS('http://www.w3.org/1999/xhtml', 'p');
  const prototype = Object.getPrototypeOf(style) as object;
  const getProperty = Reflect.get(style, 'getPropertyValue');
  const setProperty = Reflect.get(style, 'setProperty');
  for (const property of URL_PROPERTIES.flatMap((name) => [name, `-webkit-${name}`])) {
    for (const name of accessorNames(property)) {
      if (name in prototype) {
        hooks.before(prototype, name, write);
        hooks.mapResult(prototype, name, read);
      } else if (name in style) {
        hooks.define(prototype, name, {
          configurable: true,
          enumerable: true,
          get(this: CSSStyleDeclaration) {
            return getProperty.call(this, property);
          },
          set(this: CSSStyleDeclaration, value: string) {
            setProperty.call(this, property, value);
          },
        });
      }
    }
  }
}

export function adaptStyles(hooks: Hooks, dom: DomMapper): void {
  const { urls } = dom;
  const write = (index: number): ArgumentHook => mapStringArgument(index, (css) => mapCss(css, urls));

  const computedStyleOwners = new WeakMap<CSSStyleDeclaration, Element>();
  hooks.after<unknown, CSSStyleDeclaration | null>(
    hooks.global,
    'getComputedStyle',
    (style, _, [element]) => {
      if (style) computedStyleOwners.set(style, element as Element);
      return style;
    },
  );
  function read(value: string, style: CSSStyleDeclaration): string {
    const restored = dom.restore(value);
    const element = restored === value && value.includes('url(') && computedStyleOwners.get(style);
    if (!element) return restored;
    // A computed URL has lost its marker. Reading the inline style makes `unmap` prefer the spelling used there.
    element.getAttribute('style');
    return mapCss(value, { map: (url) => urls.unmap(url) });
  }

  hooks.before('CSSStyleDeclaration', 'cssText', write(0));
  hooks.before('CSSStyleDeclaration', 'setProperty', write(1));
  hooks.mapResult('CSSStyleDeclaration', 'cssText getPropertyValue removeProperty', read);
  hookProperties(hooks, write(0), read);
  hooks.before('CSSFontFaceDescriptors', 'src', write(0));
  hooks.mapResult('CSSFontFaceDescriptors', 'src', dom.restore);

  hooks.before('CSSStyleSheet', 'insertRule replace replaceSync', write(0));
  hooks.before('CSSStyleSheet', 'addRule', write(1));
  for (const owner of ['CSSGroupingRule', 'CSSStyleRule']) hooks.before(owner, 'insertRule', write(0));
  hooks.before('CSSKeyframesRule', 'appendRule', write(0));
  hooks.before('StylePropertyMap', 'set append', write(1));
  hooks.before(hooks.global, 'FontFace', write(1));

  hooks.mapResult('CSSRule', 'cssText', dom.restore);
  hooks.mapResult('CSSImportRule', 'href', dom.restore);
  hooks.mapResult('CSSStyleValue', 'toString', dom.restore);
  hooks.mapResult<StyleSheet>('StyleSheet', 'href', (url, { ownerNode }) => {
    const isLink = ownerNode && 'localName' in ownerNode;
    return (isLink ? dom.originalUrl(ownerNode, 'href')?.href : undefined) ?? dom.restore(url);
  });
}
