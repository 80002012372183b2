// Decides what is stored in the DOM for each value that a script writes, and what a script reads back. The stored
// URLs lead to the share and carry a marker (see ReversibleMapper), from which every getter restores the original.
import {
  isMarked,
  mapAttribute,
  mapCss,
  mapMarkup,
  type PageScriptConfig,
  type ReversibleMapper,
  URL_ATTRIBUTES,
  type UrlMapper,
} from '../../mapping/index.js';
import { captureNativeDom, isLive, localNameOf, TEXT_NODE } from './native-dom.js';
import type { SrcdocInjector } from './srcdoc.js';

export const MAPPED_ATTRIBUTES = [...URL_ATTRIBUTES, 'srcdoc'];

/** Selects the elements that may have something to map or restore. `sign` is text that every mapped URL contains. */
function candidateSelector(sign: string): string {
  const names = MAPPED_ATTRIBUTES.filter((name) => !/^(?:style|srcdoc|xlink:href)$/.test(name));
  return ['style', '[style*="/"]', '[srcdoc]', ...names.map((name) => `[*|${name}*="${sign}"]`)].join();
}

/** An attribute or a text node of a style sheet, and the value that it should have. */
interface Edit {
  node: Attr | Text;
  value: string;
}

export class DomMapper {
  readonly native = captureNativeDom();
  readonly #candidates: string;

  constructor(
    readonly urls: ReversibleMapper,
    readonly config: PageScriptConfig,
    readonly srcdoc: SrcdocInjector,
  ) {
    this.#candidates = candidateSelector(config.companionPort ? '/' : '//');
  }

  /** Returns any text that was read from the DOM as it was written. */
  readonly restore = (text: string): string =>
    isMarked(text) ? this.urls.restore(this.srcdoc.remove(text)) : text;

  /** `name` is in lower case. */
  mapAttribute(element: Element, name: string, value: string, urls: UrlMapper = this.urls): string {
    if (!value.includes('/') || (name === 'style' && this.config.hasStyleHashes)) return value;
    if (name !== 'srcdoc') return mapAttribute(element.localName, name, value, urls);
    const isAdaptable =
      element.localName === 'iframe' && this.srcdoc.isNeeded(element as HTMLIFrameElement, value);
    return isAdaptable ? this.srcdoc.inject(this.mapMarkup(value)) : value;
  }

  /** `parent` is the node whose content the markup becomes. */
  mapMarkup(html: string, parent: Node | null = null): string {
    const name = localNameOf(parent);
    if (!this.urls.addresses.mayContainUrl(html) || name === 'template' || (parent && !isLive(parent)))
      return html;
    return mapMarkup(html, this.urls, { parent: name, skipStyles: this.config.hasStyleHashes });
  }

  /** Whether text in this node is a style sheet that can be mapped. */
  isStyleElement(node: Node | null): boolean {
    return localNameOf(node) === 'style' && !this.config.hasStyleHashes;
  }

  /** For text that becomes the content of `parent`. */
  mapText(text: string, parent: Node | null): string {
    return parent && this.isStyleElement(parent) && isLive(parent) ? mapCss(text, this.urls) : text;
  }

  /** Maps an element's attributes and, for a style element, its text. */
  mapElement(element: Element, urls: UrlMapper = this.urls): void {
    for (const edit of this.#editsFor(element, urls)) this.store(edit);
  }

  mapTree(root: Node, urls?: UrlMapper): void {
    for (const element of this.native.findAll(root, this.#candidates)) this.mapElement(element, urls);
  }

  /** Returns a mapped copy of a node that must itself stay unchanged, or the node if it has nothing to map. */
  mappedCopy(root: Node): Node {
    const elements = this.native.findAll(root, this.#candidates);
    if (!elements.some((element) => this.#editsFor(element, this.urls).length > 0)) return root;
    const copy = root.cloneNode(true);
    this.mapTree(copy);
    return copy;
  }

  /** Returns a copy of a node in an inert document, with the values that were written. */
  restoredCopy(root: Node, inert: Document): Node {
    if (!root.ownerDocument || this.native.findAll(root, this.#candidates).length === 0) return root;
    const copy = inert.importNode(root, true);
    for (const element of this.native.findAll(copy, this.#candidates))
      for (const node of this.#valuesOf(element)) {
        const stored = this.native.getValue(node);
        if (isMarked(stored)) this.#setValue(node, this.restore(stored));
      }
    return copy;
  }

  /** The absolute URL that was written into a mapped attribute. Undefined if the browser's own answer is right. */
  originalUrl(element: Element, name: string): URL | undefined {
    const stored = this.native.getAttribute(element, name);
    if (!stored?.includes('/.porchlight-')) return undefined;
    const original = this.restore(stored);
    const isAbsolute = original !== stored && this.urls.addresses.match(original.trimStart())?.origin;
    if (!isAbsolute) return undefined;
    try {
      // The base only supplies the scheme that `//localhost:3000` has on the computer.
      return new this.native.URL(original, 'http://localhost');
    } catch {
      // A host such as 127.0.0.999 is mapped but invalid, and a getter must not throw.
      return undefined;
    }
  }

  /** The attributes and text nodes of an element that can hold a mapped URL. */
  #valuesOf(element: Element): (Attr | Text)[] {
    const attributes = this.native.attributes(element).filter(({ name }) => MAPPED_ATTRIBUTES.includes(name));
    if (!this.isStyleElement(element)) return attributes;
    return [
      ...attributes,
      ...(Array.from(element.childNodes) as Text[]).filter(({ nodeType }) => nodeType === TEXT_NODE),
    ];
  }

  #editsFor(element: Element, urls: UrlMapper): Edit[] {
    return this.#valuesOf(element).flatMap((node) => {
      const stored = this.native.getValue(node);
      // Restoring records how the page spells each port, which `unmap` needs later.
      this.urls.restore(stored);
      const value =
        'name' in node ? this.mapAttribute(element, node.name, stored, urls) : mapCss(stored, urls);
      return value === stored ? [] : [{ node, value }];
    });
  }

  /** Stores a value that is already mapped. */
  store({ node, value }: Edit): void {
    const style = (node as Attr).name === 'style' && ((node as Attr).ownerElement as HTMLElement).style;
    // A CSP can block setting the attribute but not `cssText`, which however reformats any other text.
    if (style && style.cssText === this.restore(this.native.getValue(node)))
      return void (style.cssText = value);
    this.#setValue(node, value);
  }

  #setValue(node: Attr | Text, value: string): void {
    try {
      this.native.setValue(node, value);
    } catch {
      // Trusted Types forbid a string here. The request goes to the phone itself, and reportUnmappedPorts sees it.
    }
  }
}
