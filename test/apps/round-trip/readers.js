// Runs in the page. Each reader returns what a script can learn about the markup under `root` in one way.
const all = (root) => [...root.querySelectorAll('*')];
const children = (root) => [...root.childNodes];
const serialize = (node) => new XMLSerializer().serializeToString(node);
const eachAttribute = (read) => (root) =>
  all(root).flatMap((element) =>
    element.getAttributeNames().map((name) => read(element.getAttributeNode(name), element)),
  );
const eachProperty = (names) => (root) =>
  all(root).flatMap((element) => names.split(' ').map((name) => element[name]?.baseVal ?? element[name]));
const styleTexts = (root) => [...root.querySelectorAll('style')].flatMap(children);

function copyAll(root, copy) {
  const holder = document.implementation.createHTMLDocument('').body;
  holder.append(...children(root).map((node) => copy(node, holder.ownerDocument)));
  return holder.innerHTML;
}

function selectAll(root) {
  const range = root.ownerDocument.createRange();
  range.selectNodeContents(root);
  return range;
}

/** Selectors for each attribute's whole value and for parts of it, with every operator. */
function selectorsFor(root) {
  const tests = eachAttribute(({ localName, value }) =>
    [
      `=${value}`,
      `^=${value.slice(0, 9)}`,
      `$=${value.slice(-30)}`,
      `*=${value.slice(8, 24)}`,
      '*=porchlight',
    ].map((test) => `[${localName}${test.replace(/=(.*)/s, (_, text) => `="${CSS.escape(text)}"`)}]`),
  )(root);
  return tests.flat().flatMap((test) => [test, `:not(${test})`, `${test} + *`]);
}

const readBySelectors = (root) =>
  selectorsFor(root).map((selector) => [
    selector,
    root.querySelectorAll(selector).length,
    all(root).filter((element) => element.matches(selector)).length,
  ]);

window.READERS = {
  innerHTML: (root) => [root.innerHTML, root.getHTML?.()],
  outerHTML: (root) => all(root).map((element) => element.outerHTML),
  XMLSerializer: (root) => children(root).map(serialize),
  getAttribute: eachAttribute(({ name }, element) => element.getAttribute(name)),
  getAttributeNS: eachAttribute(({ namespaceURI, localName }, element) =>
    element.getAttributeNS(namespaceURI, localName),
  ),
  Attr: eachAttribute(({ name, value, nodeValue, textContent }) => [name, value, nodeValue, textContent]),
  properties: (root) =>
    // An empty action gives the page's own URL, which differs between the page and its reference.
    eachProperty('src href srcset action formAction poster data srcdoc ping value title')(root).filter(
      (value) => !String(value).includes('?body='),
    ),
  'link parts': eachProperty('origin protocol host hostname port pathname search hash'),
  'link as a string': (root) => [...root.querySelectorAll('a')].map(String),
  text: (root) => [
    root.textContent,
    String(selectAll(root)),
    ...styleTexts(root).map((text) => text.parentNode.innerText),
  ],
  'text nodes': (root) =>
    styleTexts(root).map((text) => [
      text.data,
      text.nodeValue,
      text.wholeText,
      text.length,
      text.substringData(20, 40),
    ]),
  'inline style': (root) =>
    all(root).map(({ style }) => [
      style.cssText,
      style.backgroundImage,
      style['background-image'],
      style.getPropertyValue('--image'),
    ]),
  'typed style': (root) =>
    all(root).map((element) => String(element.attributeStyleMap?.get('background-image'))),
  'style sheets': (root) =>
    // In Firefox, a sheet with an import may not exist until that has loaded.
    [...root.querySelectorAll('style')]
      .filter((style) => !style.textContent.includes('@import'))
      .flatMap(({ sheet }) =>
        Array.from(sheet?.cssRules ?? [], (rule) => [rule.cssText, rule.style?.backgroundImage]),
      ),
  cloneNode: (root) => copyAll(root, (node) => node.cloneNode(true)),
  importNode: (root) => copyAll(root, (node, inert) => inert.importNode(node, true)),
  cloneContents: (root) => serialize(selectAll(root).cloneContents()),
  XPath: (root) =>
    all(root).map((element) => element.ownerDocument.evaluate('string(@href|@src)', element).stringValue),
  isEqualNode: (root) =>
    [...root.children].map((element) => {
      const { content } = Object.assign(document.createElement('template'), { innerHTML: element.outerHTML });
      return [element.isEqualNode(content.firstChild), content.firstChild.isEqualNode(element)];
    }),
  MutationObserver(root) {
    const copy = document.createElement('div');
    copy.append(...[...root.querySelectorAll('a, form, b')].map((element) => element.cloneNode()));
    const observer = new MutationObserver(() => {});
    observer.observe(copy, { subtree: true, attributeOldValue: true });
    for (const element of copy.children)
      for (const name of element.getAttributeNames()) element.removeAttribute(name);
    return observer.takeRecords().map(({ oldValue }) => oldValue);
  },
};

/** Writes each sample in each way, and reads it back in each way. `NAME` in a sample becomes the writer's index. */
window.writeAndRead = async (sample, writers) => {
  const results = {};
  for (const [index, [writer, write]] of Object.entries(window[writers]).entries()) {
    const host = document.body.appendChild(document.createElement('div'));
    const written = write(host, sample.replaceAll('NAME', `w${index}`));
    const root = (written instanceof Promise ? await written : written) ?? host;
    for (const [reader, read] of Object.entries(window.READERS))
      results[`${writer}, then ${reader}`] = JSON.stringify(read(root));
    // This reader is by far the slowest, and sees only attributes, which the other readers compare for every writer.
    if (/^(innerHTML|server)$/.test(writer))
      results[`${writer}, then selectors`] = JSON.stringify(readBySelectors(root));
    // The page script's own observer has run by now.
    await null;
    results[`${writer}, later`] = JSON.stringify(window.READERS.XMLSerializer(root));
  }
  return results;
};
