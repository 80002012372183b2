// Maps the URLs that scripts put into elements, markup and styles.
import { type AddressMapper, mapAttribute, mapCss, type PageScriptConfig } from '../../mapping/index.js';
import { adaptInlineFrames } from './frames.js';
import { showAsWritten } from './hydration.js';
import { type ArgumentHook, mapStringArgument, prototypeOf, hookArguments } from './hooks.js';

/** URL properties and the element classes that have them, without the `HTML` prefix and `Element` suffix. */
const PROPERTIES = {
  src: 'Image Script IFrame Frame Embed Source Track Media Input',
  href: 'Anchor Area Link Base',
  srcset: 'Image Source',
  imageSrcset: 'Link',
  action: 'Form',
  formAction: 'Button Input',
  poster: 'Video',
  data: 'Object',
};

/** The methods and setters that take markup, with the index of that argument. */
const MARKUP: [string, string, number][] = [
  ['Element', 'innerHTML', 0],
  ['Element', 'outerHTML', 0],
  ['Element', 'insertAdjacentHTML', 1],
  ['Element', 'setHTMLUnsafe', 0],
  ['ShadowRoot', 'innerHTML', 0],
  ['Range', 'createContextualFragment', 0],
  ['Document', 'write', 0],
  ['Document', 'writeln', 0],
];

const TAG = /<([a-z][\w-]*)(\s[^<>]*)/gi;
const ATTRIBUTE = /(\s([\w:-]+)\s*=\s*)(?:"([^"]*)"|'([^']*)'|([^\s"']+))/g;
const MAY_NAME_A_PORT =
  '[src],[srcdoc],[href],[srcset],[action],[formaction],[poster],object,[style*="url("],style,[data-porchlight],[data-porchlight-was]';

function mapMarkup(html: string, mapper: AddressMapper): string {
  if (!html.includes(mapper.context.companionPort ? '/' : '//')) return html;
  return html.replace(TAG, (_, tag: string, attributes: string) => {
    const mapped = attributes.replace(
      ATTRIBUTE,
      (whole, start: string, name: string, ...values: (string | undefined)[]) => {
        const value = values[0] ?? values[1] ?? values[2] ?? '';
        const changed = mapAttribute(tag.toLowerCase(), name.toLowerCase(), value, mapper);
        return changed === value ? whole : start + whole.slice(start.length).replace(value, () => changed);
      },
    );
    return `<${tag}${mapped}`;
  });
}

/** Hooks the setters that start a request synchronously, before a mutation observer would run. */
function wrapSetters(mapper: AddressMapper): void {
  const mapOnClick = ({ currentTarget }: Event): void => {
    const link = currentTarget as HTMLAnchorElement;
    if (mapper.map(link.href) !== link.href) link.href = mapper.map(link.href);
  };
  const mapFor = (name: string, value: string, element: Element): string => {
    const mapped = mapAttribute(element.localName, name.toLowerCase(), value, mapper);
    if (mapped === value || name !== 'href' || element.localName !== 'a' || element.isConnected)
      return mapped;
    // Scripts use a detached link as a URL parser, so it is mapped only when it is clicked.
    element.addEventListener('click', mapOnClick);
    return value;
  };
  for (const [name, classes] of Object.entries(PROPERTIES)) {
    const change = mapStringArgument<Element>(0, (value, element) => mapFor(name, value, element));
    for (const kind of classes.split(' ')) hookArguments(prototypeOf(`HTML${kind}Element`), name, change);
  }
  ['setAttribute', 'setAttributeNS'].forEach((method, at) =>
    hookArguments<Element>(Element.prototype, method, (values, self) =>
      mapStringArgument(at + 1, (value) => mapFor(String(values[at]), value, self))(values, self),
    ),
  );
  for (const [kind, name, index] of MARKUP) {
    // The text of a script or a text area is not markup.
    const change = mapStringArgument<Element>(index, (html, { localName }) =>
      /^(script|textarea)$/.test(localName) ? html : mapMarkup(html, mapper),
    );
    hookArguments(prototypeOf(kind), name, change);
  }
  const styles = (index: number): ArgumentHook => mapStringArgument(index, (css) => mapCss(css, mapper));
  for (const name of ['insertRule', 'replace', 'replaceSync'])
    hookArguments(prototypeOf('CSSStyleSheet'), name, styles(0));
  hookArguments(prototypeOf('CSSGroupingRule'), 'insertRule', styles(0));
  hookArguments(prototypeOf('CSSStyleDeclaration'), 'setProperty', styles(1));
  hookArguments(self, 'FontFace', styles(1));
}

export function adaptElements(
  mapper: AddressMapper,
  config: PageScriptConfig,
  script: HTMLOrSVGScriptElement,
): void {
  const adaptFrame = adaptInlineFrames(script, (html) => mapMarkup(html, mapper));
  const asWritten = showAsWritten(mapper, config);
  wrapSetters(mapper);
  /** The injected import map, which can be removed only after the parser has processed it. */
  let importMap: Element | undefined;

  const mapStyleText = (style: Element): void => {
    for (const text of config.hasStyleHashes ? [] : Array.from(style.childNodes)) {
      const mapped = mapCss(text.nodeValue ?? '', mapper);
      if (text.nodeValue && mapped !== text.nodeValue) text.nodeValue = mapped;
    }
  };

  const mapElement = (element: Element): void => {
    if (element.hasAttribute('data-porchlight')) return void (importMap = element);
    asWritten.notice(element);
    if (element instanceof HTMLIFrameElement) adaptFrame(element);
    if (element.localName === 'style') mapStyleText(element);
    if (element instanceof HTMLLinkElement && element.relList.contains('manifest'))
      if (element.href.startsWith(location.origin) && element.crossOrigin !== 'use-credentials')
        element.crossOrigin = 'use-credentials';
    for (const { name, value, namespaceURI } of Array.from(element.attributes)) {
      const mapped = mapAttribute(element.localName, name, value, mapper);
      if (mapped === value) continue;
      // A CSP can block setting the `style` attribute, but not `cssText`.
      if (name === 'style') (element as HTMLElement).style.cssText = mapped;
      else element.setAttributeNS(namespaceURI, name, mapped);
    }
  };

  const observer = new MutationObserver((records) => {
    const found = new Set<Element>();
    for (const { type, target, addedNodes } of records) {
      const owner = type === 'characterData' ? target.parentNode : target;
      if (
        owner instanceof Element &&
        (type === 'attributes'
          ? owner.matches('[style*="url("],link,a[href*="//"]')
          : owner.localName === 'style')
      )
        found.add(owner);
      for (const node of Array.from(addedNodes)) {
        if (!(node instanceof Element)) continue;
        if (node.matches(MAY_NAME_A_PORT)) found.add(node);
        if (node.firstElementChild)
          node.querySelectorAll(MAY_NAME_A_PORT).forEach((inner) => found.add(inner));
      }
    }
    found.forEach(mapElement);
    if (importMap?.nextSibling) importMap.remove();
  });
  const watch = (root: Node): void =>
    observer.observe(root, {
      subtree: true,
      childList: true,
      characterData: true,
      attributeFilter: ['style', 'rel', 'href'],
    });
  watch(document);
  document.addEventListener('readystatechange', () =>
    document.querySelector('script[data-porchlight]')?.remove(),
  );
  Element.prototype.attachShadow = new Proxy(Reflect.get(Element.prototype, 'attachShadow'), {
    apply(attach, host, values: unknown[]) {
      const root = Reflect.apply(attach, host, values) as ShadowRoot;
      watch(root);
      return root;
    },
  });
}
