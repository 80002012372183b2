// Maps the markup, text and nodes that scripts put into a document, and restores what serializers return.
import { ORIGINAL_PARAMETER } from '../../mapping/index.js';
import type { DomMapper } from './dom-mapper.js';
import { type ArgumentHook, type Hooks, mapStringArgument } from './hooks.js';
import { documentOf, isLive, localNameOf, TEXT_NODE } from './native-dom.js';

/** Every getter and method that returns markup, or text that can include an attribute or a style sheet. */
const SERIALIZERS = {
  Element: 'innerHTML outerHTML getHTML getInnerHTML',
  ShadowRoot: 'innerHTML getHTML getInnerHTML',
  XMLSerializer: 'serializeToString',
  Node: 'textContent nodeValue',
  CharacterData: 'data',
  Text: 'wholeText',
  HTMLElement: 'innerText outerText',
  Range: 'toString',
  XPathResult: 'stringValue',
  MutationRecord: 'oldValue',
};

function hookMarkup(hooks: Hooks, dom: DomMapper): void {
  const markup = <This>(index: number, parentOf: (self: This) => Node | null): ArgumentHook<This> =>
    mapStringArgument(index, (html, self) => dom.mapMarkup(html, parentOf(self)));
  for (const owner of ['Element', 'ShadowRoot'])
    hooks.before(
      owner,
      'innerHTML setHTML setHTMLUnsafe',
      markup<Node>(0, (node) => node),
    );
  hooks.before(
    'Element',
    'outerHTML',
    markup<Node>(0, (node) => node.parentNode),
  );
  hooks.before<Element>('Element', 'insertAdjacentHTML', (args, element) => {
    const isInside = /^(?:afterbegin|beforeend)$/i.test(String(args[0]));
    markup(1, () => (isInside ? element : element.parentNode))(args, element);
  });
  hooks.before(
    'Range',
    'createContextualFragment',
    markup<Range>(0, (range) => range.startContainer),
  );
  hooks.before<Document>('Document', 'write writeln', (args, target) =>
    args.forEach((_, index) => markup(index, () => target)(args, target)),
  );
  hooks.before<Document>('Document', 'execCommand', (args, target) => {
    const command = String(args[0]).toLowerCase();
    if (command === 'inserthtml') markup(2, () => target)(args, target);
    if (command === 'insertimage' || command === 'createlink')
      mapStringArgument(2, (url) => dom.urls.map(url))(args, target);
  });
}

function hookStyleText(hooks: Hooks, dom: DomMapper): void {
  const { native } = dom;
  const mapText = mapStringArgument<Node>(0, (text, node) =>
    dom.mapText(text, node.nodeType === TEXT_NODE ? node.parentNode : node),
  );
  hooks.before('Node', 'textContent nodeValue', mapText);
  hooks.before('CharacterData', 'data appendData', mapText);
  hooks.before('HTMLElement', 'innerText', mapText);

  // Offsets refer to the text as it was written.
  hooks.after<Text, number>('CharacterData', 'length', (length, text) =>
    dom.isStyleElement(text.parentNode) ? text.data.length : length,
  );
  const onOriginalText = (call: () => unknown, text: Text): unknown => {
    const style = text.parentElement;
    if (!style || !dom.isStyleElement(style) || text.data === native.getValue(text)) return call();
    native.setValue(text, text.data);
    try {
      return call();
    } finally {
      dom.mapElement(style);
    }
  };
  hooks.around('CharacterData', 'insertData deleteData replaceData', onOriginalText);
  hooks.around('Text', 'splitText', onOriginalText);
  hooks.around<Text>('CharacterData', 'substringData', (call, text) =>
    call(dom.isStyleElement(text.parentNode) ? new Text(text.data) : text),
  );
}

/** The server cannot see an `integrity` attribute that a script sets, so the URL asks for the unchanged file. */
function requestOriginal(element: Element, dom: DomMapper): void {
  const attribute = element.getAttributeNode(element.localName === 'link' ? 'href' : 'src');
  if (!attribute || !element.getAttribute('integrity') || element.isConnected) return;
  const stored = dom.native.getValue(attribute);
  const isOnShare =
    !/^\s*(?:[a-z]+:|\/\/)/i.test(stored) || stored.startsWith(`${dom.urls.addresses.context.origin}/`);
  if (!isOnShare || stored.includes(ORIGINAL_PARAMETER)) return;
  const value = stored.replace(
    /^[^#]*/,
    (url) => `${url}${url.includes('?') ? '&' : '?'}${ORIGINAL_PARAMETER}`,
  );
  dom.store({ node: attribute, value });
}

/** A frame or script starts loading as soon as it is inserted, before a mutation observer could map it. */
function hookInsertion(hooks: Hooks, dom: DomMapper): void {
  function prepare(args: unknown[], index: number, parent: Node | null): void {
    const value = args[index];
    if (!parent || !value) return;
    if (typeof value === 'string') return void (args[index] = dom.mapText(value, parent));
    const node = value as Node;
    if (!node.ownerDocument) return;
    if (node.ownerDocument !== documentOf(parent) && isLive(parent)) dom.mapTree(node);
    if (node.nodeType === TEXT_NODE && dom.isStyleElement(parent))
      dom.native.setValue(node as Text, dom.mapText((node as Text).data, parent));
    const name = localNameOf(node);
    if ((name === 'script' || name === 'link') && isLive(parent)) requestOriginal(node as Element, dom);
  }

  hooks.before<Node>('Node', 'appendChild insertBefore replaceChild', (args, parent) =>
    prepare(args, 0, parent),
  );
  hooks.before<Node>('Document', 'adoptNode', (args, target) => prepare(args, 0, target));
  hooks.before<Node>('Element', 'insertAdjacentElement', (args, element) => prepare(args, 1, element));
  hooks.before<Range>('Range', 'insertNode surroundContents', (args, range) =>
    prepare(args, 0, range.startContainer),
  );
  for (const owner of ['Element', 'DocumentFragment', 'Document'])
    hooks.before<Node>(owner, 'append prepend replaceChildren', (args, parent) =>
      args.forEach((_, index) => prepare(args, index, parent)),
    );
  for (const owner of ['Element', 'CharacterData'])
    hooks.before<Node>(owner, 'before after replaceWith', (args, sibling) =>
      args.forEach((_, index) => prepare(args, index, sibling.parentNode)),
    );
  hooks.before<Document>('Document', 'importNode', (args, target) => {
    const node = args[0] as Node | undefined;
    if (node?.ownerDocument && !isLive(node) && isLive(target)) args[0] = dom.mappedCopy(node);
  });
}

/** The same markup is mapped in a live document and unmapped in an inert one. */
function hookComparison(hooks: Hooks, dom: DomMapper): void {
  hooks.around<Node>('Node', 'isEqualNode', (call, node, args) => {
    const other = args[0] as Node | null;
    const isEqual = call();
    if (isEqual || !other || isLive(node) === isLive(other)) return isEqual;
    if (isLive(node)) return call(dom.restoredCopy(node, documentOf(other)));
    args[0] = dom.restoredCopy(other, documentOf(node));
    return call();
  });
}

export function adaptNodes(hooks: Hooks, dom: DomMapper): void {
  for (const [owner, names] of Object.entries(SERIALIZERS)) hooks.mapResult(owner, names, dom.restore);
  hookMarkup(hooks, dom);
  hookStyleText(hooks, dom);
  hookInsertion(hooks, dom);
  hookComparison(hooks, dom);
}
