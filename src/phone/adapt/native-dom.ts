// The browser's own DOM functions, captured before they are hooked. They see mapped URLs as they really are. They
// work on the nodes of any frame, and a form control with a name such as "attributes" cannot shadow them.

type Method = (...args: unknown[]) => unknown;

export const ELEMENT_NODE = 1;
export const TEXT_NODE = 3;
const DOCUMENT_NODE = 9;
const FRAGMENT_NODE = 11;

export interface NativeDom {
  URL: typeof URL;
  getAttribute(element: Element, name: string): string | null;
  attributes(element: Element): Attr[];
  /** The value of an attribute, or the data of a text node. */
  getValue(node: Attr | Text): string;
  setValue(node: Attr | Text, value: string): void;
  matches(element: Element, selector: string): boolean;
  /** The node itself if it matches, and its matching descendants. */
  findAll(node: Node, selector: string): Element[];
}

function capture(prototype: object, name: string, key: 'value' | 'get' | 'set' = 'value'): Method {
  const method = Reflect.get(Object.getOwnPropertyDescriptor(prototype, name) ?? {}, key) as Method;
  return (self, ...args) => method.apply(self, args);
}

export function captureNativeDom(): NativeDom {
  const attributes = capture(Element.prototype, 'attributes', 'get');
  const matches = capture(Element.prototype, 'matches') as NativeDom['matches'];
  const queryByNodeType: Partial<Record<number, Method>> = {
    [ELEMENT_NODE]: capture(Element.prototype, 'querySelectorAll'),
    [DOCUMENT_NODE]: capture(Document.prototype, 'querySelectorAll'),
    [FRAGMENT_NODE]: capture(DocumentFragment.prototype, 'querySelectorAll'),
  };
  return {
    URL,
    getAttribute: capture(Element.prototype, 'getAttribute') as NativeDom['getAttribute'],
    attributes: (element) => Array.from(attributes(element) as NamedNodeMap),
    getValue: capture(Node.prototype, 'nodeValue', 'get') as NativeDom['getValue'],
    setValue: capture(Node.prototype, 'nodeValue', 'set'),
    matches,
    findAll(node, selector) {
      const descendants =
        node.firstChild && (queryByNodeType[node.nodeType]?.(node, selector) as NodeList | undefined);
      const found = Array.from(descendants ?? []) as Element[];
      return node.nodeType === ELEMENT_NODE && matches(node as Element, selector)
        ? [node as Element, ...found]
        : found;
    },
  };
}

export function documentOf(node: Node): Document {
  return node.ownerDocument ?? (node as Document);
}

/** False for a document that loads nothing: a template's content, or one from DOMParser or createHTMLDocument. */
export function isLive(node: Node): boolean {
  return documentOf(node).defaultView !== null;
}

export function localNameOf(node: Node | null): string | undefined {
  return (node as Element | null)?.localName;
}
