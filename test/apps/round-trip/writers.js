// Runs in the page. Each writer puts `html` into the empty element `host`, and returns the node to read from.
const inertDocument = () => document.implementation.createHTMLDocument('');
const parse = (html) => new DOMParser().parseFromString(`<body>${html}`, 'text/html').body;
const template = (html) => Object.assign(document.createElement('template'), { innerHTML: html }).content;

function addFrame(host, properties) {
  const frame = Object.assign(document.createElement('iframe'), properties);
  const loaded = new Promise((resolve) => (frame.onload = resolve));
  host.append(frame);
  return { frame, loaded };
}

async function loadFrame(host, properties) {
  const { frame, loaded } = addFrame(host, properties);
  await loaded;
  return frame.contentDocument.body;
}

/** Copies parsed markup element by element, setting each attribute with `set`. */
const building = (set) => (host, html) => {
  const copy = (node) => {
    if (node.nodeType !== Node.ELEMENT_NODE) return node.nodeType === Node.TEXT_NODE ? node.data : '';
    const element = document.createElementNS(node.namespaceURI, node.localName);
    for (const name of node.getAttributeNames()) set(element, node.getAttributeNode(name));
    element.append(...Array.from(node.childNodes, copy));
    return element;
  };
  host.append(...Array.from(parse(html).childNodes, copy));
};
const setAttribute = (element, { namespaceURI, name, value }) =>
  element.setAttributeNS(namespaceURI, name, value);

/** Writes each style element's text again with `set`. */
const restyling = (set) => (host, html) => {
  const body = parse(html);
  const styles = Array.from(body.querySelectorAll('style'), (style) => [style, style.textContent]);
  for (const [style] of styles) style.textContent = '';
  host.append(...body.childNodes);
  for (const [style, css] of styles) set(style, css);
};

window.WRITERS = {
  innerHTML: (host, html) => void (host.innerHTML = html),
  'innerHTML twice'(host, html) {
    host.innerHTML = html;
    host.innerHTML += '';
  },
  outerHTML: (host, html) => void (host.appendChild(document.createElement('p')).outerHTML = html),
  insertAdjacentHTML: (host, html) => host.insertAdjacentHTML('beforeend', html),
  setHTMLUnsafe: (host, html) => host.setHTMLUnsafe(html),
  'trusted HTML'(host, html) {
    window.policy ??= window.trustedTypes?.createPolicy('test', { createHTML: (text) => text });
    host.innerHTML = window.policy?.createHTML(html) ?? html;
  },
  range: (host, html) => host.append(new Range().createContextualFragment(html)),
  'shadow root': (host, html) => Object.assign(host.attachShadow({ mode: 'closed' }), { innerHTML: html }),
  DOMParser: (host, html) => host.replaceChildren(...parse(html).childNodes),
  adoptNode: (host, html) =>
    host.append(...[...parse(html).childNodes].map((node) => document.adoptNode(node))),
  'template clone': (host, html) => void host.appendChild(template(html).cloneNode(true)),
  'template import': (host, html) => host.append(document.importNode(template(html), true)),
  'through an inert document'(host, html) {
    const live = Object.assign(document.createElement('div'), { innerHTML: html });
    const { body } = inertDocument();
    body.append(...live.childNodes);
    host.innerHTML = body.innerHTML;
  },
  setAttribute: building(setAttribute),
  setAttributeNode: building((element, attribute) => element.setAttributeNodeNS(attribute.cloneNode())),
  'Attr.value': building((element, { namespaceURI, name, value }) => {
    element.setAttributeNS(namespaceURI, name, '');
    element.getAttributeNode(name).value = value;
  }),
  properties: building((element, attribute) => {
    const { name, value } = attribute;
    if (name === 'style') element.style.cssText = value;
    else if (element[name] instanceof SVGAnimatedString) element[name].baseVal = value;
    else if (typeof element[name] === 'string') element[name] = value;
    else setAttribute(element, attribute);
  }),
  'style properties': building((element, attribute) => {
    if (attribute.name !== 'style') return setAttribute(element, attribute);
    element.style.backgroundImage = attribute.ownerElement.style.backgroundImage;
  }),
  'style text': restyling((style, css) => (style.textContent = css)),
  'style text node': restyling((style, css) => (style.appendChild(new Text()).data = css)),
  'style text edited': restyling((style, css) => {
    const text = style.appendChild(new Text(`${css}/*a*/`));
    text.deleteData(css.length + 2, 1);
  }),
  insertRule: restyling((style, css) => style.sheet.insertRule(css)),
  'empty frame': (host, html) =>
    Object.assign(addFrame(host).frame.contentDocument.body, { innerHTML: html }),
  'document.write'(host, html) {
    const inner = addFrame(host).frame.contentDocument;
    inner.open();
    inner.write(`<!doctype html><body>${html}`);
    inner.close();
    return inner.body;
  },
  srcdoc: (host, html) => loadFrame(host, { srcdoc: `<!doctype html><body>${html}` }),
  server(host, html) {
    const query = new URLSearchParams(location.search);
    query.set('body', `<!doctype html><body>${html}</body>`);
    return loadFrame(host, { src: `/frame.html?${query}` });
  },
};

/** These documents load nothing. */
window.INERT_WRITERS = {
  createHTMLDocument: (_, html) => Object.assign(inertDocument().body, { innerHTML: html }),
  'parsed document': (_, html) => parse(html),
  'template content': (_, html) => template(html),
};
