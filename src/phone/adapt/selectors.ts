// Makes attribute selectors, such as `a[href^="http://localhost"]`, match the values that were written.
import { type DomMapper, MAPPED_ATTRIBUTES } from './dom-mapper.js';
import type { Hooks } from './hooks.js';
import { ELEMENT_NODE } from './native-dom.js';

/** An escape, or an attribute selector. Closing characters are optional, so invalid text is scanned only once. */
const ATTRIBUTE_SELECTOR = /\\[^]|\[(?:[^\]"'\\]|\\[^]|"(?:[^"\\]|\\[^])*"?|'(?:[^'\\]|\\[^])*'?)*\]?/g;
const COMPARED_ATTRIBUTE = /^\[\s*([a-z]+)\s*[~|^$*]?=/i;
/** No mapped link starts like this, before or after mapping. Pages run such queries once for each link or heading. */
const NEVER_MAPPED = /^\[href\^?=["']?\\?(?:#|mailto:|tel:|javascript:)/i;
/** With these, a match can depend on elements other than the subject's ancestors. */
const LOOKS_BEYOND_ANCESTORS = /[+~]|:has\(|:nth-/i;

export function adaptSelectors(hooks: Hooks, dom: DomMapper): void {
  const { native } = dom;
  let probe: Element | undefined;

  /** Adds the mapped values that should match `test` but do not, and excludes those that match by mistake. */
  function correct(test: string, name: string, elements: Element[]): string {
    const included = new Set<string>();
    const excluded = new Set<string>();
    for (const element of elements) {
      const stored = native.getAttribute(element, name) ?? '';
      // An element of an inert document holds the original value, for the browser's own matching.
      probe ??= document.implementation.createHTMLDocument().body;
      probe.setAttribute('title', dom.restore(stored));
      const shouldMatch = native.matches(probe, test.replace(/[a-z]+/i, 'title'));
      if (shouldMatch !== native.matches(element, test))
        (shouldMatch ? included : excluded).add(`[${name}="${CSS.escape(stored)}"]`);
    }
    const narrowed = excluded.size > 0 ? `${test}:not(${[...excluded].join()})` : test;
    return included.size > 0 ? `:is(${[narrowed, ...included].join()})` : narrowed;
  }

  /** The elements with a mapped attribute of this name that can affect a query on `node`. */
  function findMapped(node: Node, name: string, scope: 'ancestors' | 'descendants' | 'tree'): Element[] {
    const isMapped = `[${name}*="porchlight-"]`;
    if (scope === 'tree') return native.findAll(node.getRootNode(), isMapped);
    const found = scope === 'descendants' ? native.findAll(node, isMapped) : [];
    for (
      let ancestor: Node | null = node;
      ancestor?.nodeType === ELEMENT_NODE;
      ancestor = ancestor.parentNode
    )
      if (native.matches(ancestor as Element, isMapped)) found.push(ancestor as Element);
    return found;
  }

  const hookFor = (usualScope: 'ancestors' | 'descendants') => (args: unknown[], node: Node) => {
    const [selector] = args;
    if (typeof selector !== 'string' || !selector.includes('=')) return;
    const scope = LOOKS_BEYOND_ANCESTORS.test(selector.replace(ATTRIBUTE_SELECTOR, '')) ? 'tree' : usualScope;
    args[0] = selector.replace(ATTRIBUTE_SELECTOR, (test) => {
      const name = COMPARED_ATTRIBUTE.exec(test)?.[1]?.toLowerCase() ?? '';
      return MAPPED_ATTRIBUTES.includes(name) && !NEVER_MAPPED.test(test)
        ? correct(test, name, findMapped(node, name, scope))
        : test;
    });
  };
  for (const owner of ['Element', 'Document', 'DocumentFragment'])
    hooks.before(owner, 'querySelector querySelectorAll', hookFor('descendants'));
  hooks.before('Element', 'matches webkitMatchesSelector closest', hookFor('ancestors'));
}
