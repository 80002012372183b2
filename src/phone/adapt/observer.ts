// Watches a document for what no hook sees: nodes from the parser, Trusted Types, and content that the user pastes.
import { mapMarkup, type UrlMapper } from '../../mapping/index.js';
import { type DomMapper, MAPPED_ATTRIBUTES } from './dom-mapper.js';
import type { Hooks } from './hooks.js';
import { ELEMENT_NODE, isLive } from './native-dom.js';

/** On a page's own import map, this holds its text from before the server merged ours into it. */
const ORIGINAL_TEXT = 'data-porchlight-original';
const IMPORT_MAPS = `script[data-porchlight][type=importmap],script[${ORIGINAL_TEXT}]`;
const SPECIAL_ELEMENTS = `${IMPORT_MAPS},link[rel~=manifest i]`;

/** Whether the parser has gone past the element. */
function isParsed(node: Node | null): boolean {
  return node !== null && (node.nextSibling !== null || isParsed(node.parentNode));
}

/** Removes the injected import map, or restores the page's own. The browser must have read it first. */
function cleanUpImportMap(script: Element): void {
  const original = script.getAttribute(ORIGINAL_TEXT);
  if (original === null) return script.remove();
  script.removeAttribute(ORIGINAL_TEXT);
  if (script.firstChild) script.firstChild.nodeValue = original;
}

/**
 * Browsers resolve the URLs in content that the user copies or drags, which drops their markers. This turns them
 * into the URLs that would have been copied on the computer.
 */
function createClipboardMapper({ urls, config }: DomMapper): UrlMapper {
  const port = config.appPort === 80 ? '' : `:${config.appPort}`;
  const appOrigin = config.preserveHost ? undefined : `http://${config.appHost}${port}`;
  return { map: (url) => (urls.restore(url) === url ? urls.unmap(url, appOrigin) : urls.restore(url)) };
}

/** Returns a function that starts watching the window's current document, and may be called repeatedly. */
export function observeDocuments(hooks: Hooks, dom: DomMapper): () => void {
  const { origin } = dom.urls.addresses.context;
  const fromClipboard = createClipboardMapper(dom);
  const pasted: UrlMapper = { map: (url) => dom.urls.map(fromClipboard.map(url)) };
  const importMaps = new Set<Element>();
  const watched = new WeakSet<Document>();
  let pasteEvent: Event | undefined;

  function handleSpecialElement(element: Element): void {
    if (element.localName === 'script') return void importMaps.add(element);
    const link = element as HTMLLinkElement;
    // Browsers fetch a manifest without cookies unless its link asks for them.
    if (dom.urls.addresses.map(link.href).startsWith(origin) && link.crossOrigin !== 'use-credentials')
      link.crossOrigin = 'use-credentials';
  }

  function cleanUpImportMaps(): void {
    for (const script of importMaps) {
      if (script.ownerDocument.readyState === 'loading' && !isParsed(script)) continue;
      importMaps.delete(script);
      cleanUpImportMap(script);
    }
  }

  function handleMutations(records: MutationRecord[]): void {
    const added = new Set<Node>();
    const changed = new Set<Node>();
    for (const { type, target, addedNodes } of records) {
      const owner = type === 'characterData' ? target.parentNode : target;
      if (owner && (type === 'attributes' || dom.isStyleElement(owner))) changed.add(owner);
      addedNodes.forEach((node) => node.nodeType === ELEMENT_NODE && added.add(node));
    }
    const isPasted = pasteEvent?.defaultPrevented === false;
    for (const node of added) {
      // The parser reports each element of a subtree, and the topmost covers the rest.
      if (!isLive(node) || (node.parentNode && added.has(node.parentNode))) continue;
      dom.mapTree(node, isPasted ? pasted : undefined);
      dom.native.findAll(node, SPECIAL_ELEMENTS).forEach(handleSpecialElement);
    }
    for (const element of changed as Set<Element>) {
      if (isLive(element)) dom.mapElement(element);
      if (element.localName === 'link')
        dom.native.findAll(element, SPECIAL_ELEMENTS).forEach(handleSpecialElement);
    }
    cleanUpImportMaps();
  }

  const observer = new MutationObserver(handleMutations);
  const observe = (root: Node): void =>
    observer.observe(root, {
      subtree: true,
      childList: true,
      characterData: true,
      attributeFilter: [...MAPPED_ATTRIBUTES, 'rel'],
    });
  const flush = (): void => handleMutations(observer.takeRecords());
  hooks.onRemove(() => observer.disconnect());
  hooks.after<unknown, ShadowRoot>('Element', 'attachShadow', (root) => (observe(root), root));

  function onBeforeInput(event: InputEvent): void {
    if (!/^insertFrom(?:Paste|Drop)/.test(event.inputType)) return;
    flush();
    pasteEvent = event;
    setTimeout(() => (pasteEvent = undefined));
  }

  /** Runs before the page's own listeners read what was pasted. */
  function onInput(): void {
    if (pasteEvent) flush();
    pasteEvent = undefined;
  }

  hooks.after<unknown, string>('DataTransfer', 'getData', (data, _, [format]) => {
    if (/^text\/html$/i.test(String(format))) return mapMarkup(dom.restore(data), fromClipboard);
    const isUrlList = /^(?:text\/uri-list|url)$/i.test(String(format));
    return isUrlList ? data.replace(/\S+/g, (url) => fromClipboard.map(url)) : data;
  });

  return () => {
    const { global } = hooks;
    global.addEventListener('beforeinput', onBeforeInput, true);
    global.addEventListener('input', onInput, true);
    global.document.addEventListener('readystatechange', flush);
    if (watched.has(global.document)) return;
    watched.add(global.document);
    observe(global.document);
    dom.mapTree(global.document);
  };
}
