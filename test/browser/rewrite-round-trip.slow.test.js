import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { ENGINES, startBrowser } from '../support/engines.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { until } from '../support/tools.js';
import { APPS, startMachines } from '../support/two-machines.js';

const OWN = 'http://localhost:3000';
const API = 'http://localhost:8000';
/** Each sample has every kind of element, and takes several seconds in each browser. */
const SAMPLES = Number(process.env.ROUND_TRIP_SAMPLES ?? 1);

/** Ways to name a port. SHARE becomes the share's origin, which a page may also write itself. */
const ORIGINS = [
  { origin: OWN, port: 3000 },
  { origin: API, port: 8000 },
  { origin: 'HTTP://LocalHost:3000', port: 3000 },
  { origin: 'http://127.0.0.1:8000', port: 8000 },
  { origin: 'https://127.0.0.1:3000', port: 3000 },
  { origin: 'http://shop.test:3000', port: 3000 },
  { origin: 'SHARE', port: 3000 },
  { origin: '', port: 3000 },
];

/** Markup that makes the browser load `url`, by file extension. `id` is unique in the page. */
const LOADING = [
  ['svg', (url) => `<img src="${url}">`],
  ['svg', (url) => `<IMG alt='a > b' SRC = ${url}?a=1&amp;b >`],
  ['svg', (url) => `<img src=' ${url.replaceAll('/', '&#x2F;')}'>`],
  ['svg', (url) => `<picture><source srcset="${url} 1x,${url} 9x"><img alt=""></picture>`],
  ['svg', (url) => `<svg width="9" height="9"><image href="${url}"></image></svg>`],
  ['svg', (url) => `<b style="background-image:url(${url});--image:url(${url})">b</b>`],
  ['svg', (url) => `<b style="background-image: url(&quot;${url}&quot;)">b</b>`],
  ['svg', (url, id) => `<style>#${id} { background-image: url( '${url}' ) }</style><b id="${id}">b</b>`],
  ['css', (url) => `<style>@import "${url}";</style>`],
  ['css', (url) => `<link rel="stylesheet" href="${url}">`],
  ['html', (url) => `<iframe src="${url}"></iframe>`],
];

const NOT_LOADING = [
  (origin) => `<a href="${origin}/x?to=${origin}#y" ping="${origin}/p ${origin}/q">${origin}/x</a>`,
  (origin) => `<a href="${origin}?a" title="<img src='${origin}/x'>">a</a>`,
  (origin) => `<form action='${origin}/x'><input name="attributes" value="${origin}/x"></form>`,
  (origin) => `<button formaction="${origin}/x">url(${origin}/x)</button>`,
  (origin) => `<textarea><img src="${origin}/x"></textarea><!-- <img src="${origin}/x"> -->`,
  (origin) => `<template><img src="${origin}/x"></template>`,
  (origin) => `<iframe srcdoc="<a href='${origin}/x'>a</a>"></iframe>`,
];

/** Every kind of element, in any order, each with any origin. */
const sampleArbitrary = fc.tuple(
  fc.shuffledSubarray([...LOADING, ...NOT_LOADING], { minLength: LOADING.length + NOT_LOADING.length }),
  fc.infiniteStream(fc.noBias(fc.constantFrom(...ORIGINS))),
);

function buildSample([kinds, origins], sampleIndex, shareOrigin) {
  const files = [];
  const parts = kinds.map((kind, index) => {
    const { origin: written, port } = origins.next().value;
    const origin = written.replace('SHARE', shareOrigin);
    if (typeof kind === 'function') return kind(origin);
    const [extension, markup] = kind;
    const id = `NAME-${sampleIndex}-${index}`;
    const html = markup(`${origin}/${id}.${extension}`, id);
    files.push({ path: `${port}/${id}.${extension}`, html });
    return html;
  });
  return { html: parts.join(''), files };
}

/** With or without Porchlight, Firefox never loads an `@import` whose text it first parsed in an inert document, as most writers do. */
const isNeverLoaded = (engine, writer, html) =>
  engine === 'firefox' && !/^(innerHTML|server)$/.test(writer) && html.includes('@import');

for (const [engine, tools] of Object.entries(ENGINES)) {
  describe.runIf(hasTools(NAMESPACES, ...tools))(`reading markup back in ${engine}`, () => {
    let browser, share;

    beforeAll(async () => {
      const machines = await startMachines();
      await machines.start(3000, [process.execPath, join(APPS, 'round-trip/server.js')]);
      share = await machines.server.share(3000, '--with', '8000');
      browser = await startBrowser(engine, { wrapper: machines.onPhone });
      await browser.open(machines.server.link);
      await browser.clickText('Pair this device');
      await browser.waitForText('Shared with you');
    });

    const open = (body, query = {}) =>
      browser.open(
        `${share.url}/page.html?${new URLSearchParams({ body: `<!doctype html>${body}`, ...query })}`,
      );
    const requested = () => browser.evaluate(async () => (await fetch('/requested')).json());
    const untilRequested = (path) => until(async () => (await requested()).includes(path), path);

    // This comes first, because after an unadapted page the server leaves every script unchanged.
    it('loads the unchanged file for an element that a script adds with integrity', async () => {
      await open('<body><p id="checked">a</p>');
      const result = await browser.evaluate(async () => {
        async function add(tag, path, properties) {
          const integrity = await (await fetch(`/hash?of=${path}`)).text();
          const element = Object.assign(document.createElement(tag), properties, { integrity });
          await new Promise((onload) =>
            document.head.append(Object.assign(element, { onload, onerror: onload })),
          );
          return element;
        }
        const link = await add('link', '/checked.css', { rel: 'stylesheet', href: '/checked.css#a' });
        const script = await add('script', '/checked.js', { src: 'http://localhost:3000/checked.js?b' });
        const { color } = getComputedStyle(document.querySelector('p'));
        return { color, isChecked: window.isChecked, href: link.getAttribute('href'), src: script.src };
      });
      expect(result).toEqual({
        color: 'rgb(1, 2, 3)',
        isChecked: true,
        href: '/checked.css#a',
        src: `${OWN}/checked.js?b`,
      });
    });

    it('gives what an unadapted page gives, for every way to write and to read, and loads from the share', async () => {
      const page =
        '<body><script type="module" src="/writers.js"></script><script type="module" src="/readers.js"></script>';
      const writeAndRead = async (html, query) => {
        await open(page, query);
        await until(() => browser.evaluate(() => Boolean(window.WRITERS && window.READERS)));
        return browser.evaluate(
          async (html) => ({
            ...(await window.writeAndRead(html, 'WRITERS')),
            ...(await window.writeAndRead(html, 'INERT_WRITERS')),
          }),
          html,
        );
      };
      for (const [index, generated] of fc
        .sample(sampleArbitrary, { seed: 7443, numRuns: SAMPLES })
        .entries()) {
        const { html, files } = buildSample(generated, index, share.url);
        const actual = await writeAndRead(html);

        const writers = await browser.evaluate(() => Object.keys(window.WRITERS));
        let missing;
        await until(
          async () => {
            const paths = new Set(await requested());
            missing = writers.flatMap((writer, i) =>
              files
                .filter(({ path }) => !paths.has(path.replace('NAME', `w${i}`)))
                .filter((file) => !isNeverLoaded(engine, writer, file.html))
                .map((file) => `${writer}: ${file.html}`),
            );
            return missing.length === 0;
          },
          () => `these to load:\n${missing.join('\n')}`,
        );

        const expected = await writeAndRead(html, { unadapted: '' });
        // Its frames cannot load, and their error pages would make Firefox's driver fail the next navigation.
        await browser.evaluate(() => document.body.replaceChildren());
        const different = Object.keys(expected).filter((key) => actual[key] !== expected[key]);
        for (const key of different.slice(0, 3))
          expect.soft(JSON.parse(actual[key]), key).toEqual(JSON.parse(expected[key]));
        expect(different).toEqual([]);
      }
    }, 600_000);

    it('does not map anything in a document that loads nothing', async () => {
      await open('<iframe src="/frame.html?unadapted"></iframe>');
      const html = `<a href="${OWN}/x">x</a><img src="${OWN}/a.png">`;
      const stored = await browser.evaluate((html) => {
        const { get } = Object.getOwnPropertyDescriptor(frames[0].Element.prototype, 'innerHTML');
        const write = (element) => get.call(Object.assign(element, { innerHTML: html }));
        return {
          inert: write(document.implementation.createHTMLDocument('').body),
          template: write(document.createElement('template')),
          live: write(document.createElement('div')),
        };
      }, html);
      expect(stored).toEqual({ inert: html, template: html, live: expect.stringContaining(share.url) });
    });

    it('restores the URLs that the browser has resolved', async () => {
      await open(`<link rel="stylesheet" href="${API}/a.css"><style>@import "${OWN}/b.css";</style>
        <img src="http://127.0.0.1:3000/a.svg"><img src="/a.svg">
        <b style="background-image:url(${OWN}/a.svg)">b</b><a href="//localhost:8000">a</a>`);
      await until(() => browser.evaluate(() => document.readyState === 'complete'));
      const resolved = await browser.evaluate(() => ({
        sheet: document.styleSheets[0].href,
        imported: document.styleSheets[1].cssRules[0].href,
        image: document.images[0].currentSrc,
        relativeImage: document.images[1].currentSrc,
        background: getComputedStyle(document.querySelector('b')).backgroundImage,
        link: document.links[0].href,
        editedLink: Object.assign(document.links[0], { pathname: '/b', search: 'c' }).getAttribute('href'),
      }));
      expect(resolved).toEqual({
        sheet: `${API}/a.css`,
        imported: `${OWN}/b.css`,
        image: 'http://127.0.0.1:3000/a.svg',
        relativeImage: `${share.url}/a.svg`,
        background: `url("${OWN}/a.svg")`,
        link: `${API}/`,
        editedLink: `${API}/b?c`,
      });
    });

    it('shows observers and custom elements one change, with the value that was written', async () => {
      await open('<body>');
      const seen = await browser.evaluate(async (url) => {
        const seen = { records: [], callbacks: [] };
        class Player extends HTMLElement {
          static observedAttributes = ['src'];
          attributeChangedCallback(_name, _old, value) {
            seen.callbacks.push(value);
          }
        }
        customElements.define('x-player', Player);
        const player = document.body.appendChild(new Player());
        const record = ({ attributeName, target }) => seen.records.push(target.getAttribute(attributeName));
        new MutationObserver((records) => records.forEach(record)).observe(player, { attributes: true });
        player.setAttribute('src', url);
        player.style.backgroundImage = `url("${url}")`;
        await new Promise((resolve) => setTimeout(resolve));
        return seen;
      }, `${OWN}/a.svg`);
      expect(seen).toEqual({
        records: [`${OWN}/a.svg`, `background-image: url("${OWN}/a.svg");`],
        callbacks: [`${OWN}/a.svg`],
      });
    });

    it("gives a page's scripts its own document, with its import map and without the injected elements", async () => {
      const head = `<script type="importmap">{\n"imports": {"a": "${API}/a.js"}}</script><script type="module">import "a"</script>`;
      const script = '<script>window.seen = document.head.innerHTML</script>';
      await open(`<head>${head}</head><body>${script}`);
      expect(await browser.evaluate(() => window.seen)).toBe(head);
      await untilRequested('8000/a.js');
    });

    it('keeps the original URLs when the user splits, copies and pastes content', async () => {
      const content = `<a href="${OWN}/x">link</a><img src="${API}/pasted.svg">`;
      await open(`<div contenteditable><p>before ${content} after</p><p id="end">end</p></div>`);
      await browser.click('#end');
      await browser.evaluate(() => {
        addEventListener(
          'paste',
          ({ clipboardData }) => (window.clipboard = clipboardData.getData('text/html')),
        );
        addEventListener('input', () => (window.saved = document.querySelector('div').innerHTML));
        getSelection().selectAllChildren(document.querySelector('p'));
      });
      await browser.pressWithControl('c');
      await browser.evaluate(() => getSelection().collapse(document.getElementById('end').firstChild, 3));
      await browser.pressWithControl('v');
      const saved = await until(() => browser.evaluate(() => window.saved), 'the paste');
      const urlsIn = (html) => html.match(/(?<=(?:href|src)=")[^"]*/g);
      const urls = urlsIn(content);
      expect(urlsIn(await browser.evaluate(() => window.clipboard))).toEqual(urls);
      expect(urlsIn(saved)).toEqual([...urls, ...urls]);

      const afterSplit = await browser.evaluate(() => {
        getSelection().collapse(document.querySelector('a').firstChild, 2);
        document.execCommand('insertParagraph');
        return window.saved;
      });
      expect(urlsIn(afterSplit)).toEqual([urls[0], ...urls, ...urls]);
    });

    it('restores the URL of a dragged link or image', async () => {
      await open('<body>');
      const dropped = await browser.evaluate(() => {
        const transfer = new DataTransfer();
        transfer.setData('text/uri-list', `${location.origin}/a.svg`);
        return transfer.getData('text/uri-list').trim();
      });
      expect(dropped).toBe(`${OWN}/a.svg`);
    });

    it("lets a companion's classic script and module find their server from their own URL", async () => {
      await open(`<script>found = []</script><script src="${API}/classic.js"></script>
        <script type="module" src="${API}/module.js"></script>`);
      await until(() => browser.evaluate(() => window.found.length === 7));
      const ports = await browser.evaluate(() =>
        Promise.all(window.found.map(async (origin) => (await fetch(`${origin}/port`)).text())),
      );
      expect(ports).toEqual(Array(7).fill('8000'));
    });

    it.each([
      ['self', "script-src 'self'", ''],
      ['nonce', "script-src 'nonce-abc'", 'nonce=abc'],
    ])('adapts a srcdoc frame before its scripts run, under a %s policy', async (name, csp, nonce) => {
      const source = `/inner.js?body=${encodeURIComponent(`fetch("${API}/srcdoc-${name}")`)}`;
      const frame = `<iframe srcdoc="<!-- localhost --><script ${nonce} src='${source}'></script>"></iframe>`;
      await open(`<body>${frame}</body>`, { csp });
      await untilRequested(`8000/srcdoc-${name}`);
    });
  });
}
