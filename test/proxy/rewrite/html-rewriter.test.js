import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { AddressMapper } from '../../../src/mapping/index.ts';
import { HtmlRewriter } from '../../../src/proxy/rewrite/html-rewriter.ts';
import { ContentSecurityPolicy } from '../../../src/proxy/rewrite/csp.ts';
import { createRewriteStreams } from '../../../src/proxy/rewrite/rewrite-stream.ts';
import { cssRewriter, workerRewriter } from '../../../src/proxy/rewrite/text-rewriters.ts';
import { withoutInjectedScripts } from '../../support/browser-requests.js';

const SHARE = 'https://desk:7444';
const API = `${SHARE}/.porchlight/port/8000`;
const addressesAt = (home) =>
  new AddressMapper({ origin: SHARE, appHost: 'localhost', appPort: 3000, companionPort: home });

function newPage({ csp = '', companions = [], home } = {}) {
  const policy = new ContentSecurityPolicy(SHARE);
  policy.add(csp);
  const script = { source: 'OURS', url: '/ours.js' };
  const memory = { hasOwnImportMap: false, pin() {} };
  return new HtmlRewriter({
    mapper: addressesAt(home),
    policy,
    companions,
    script,
    hints: memory,
    onScriptBlocked() {},
  });
}

const through = (rewriter, pieces) =>
  pieces.map((piece) => rewriter.write(piece)).join('') + rewriter.finish();
const adapt = (html, options) => through(newPage(options), [html]);
const marked = (html) =>
  html.replace(/<script data-porchlight=.*?<\/script>/g, (ours) =>
    ours.includes('importmap') ? '[map]' : '[script]',
  );

function cut(whole, points) {
  const at = [0, ...points.map((point) => point % (whole.length + 1)).sort((a, b) => a - b), whole.length];
  return at.slice(1).map((end, i) => whole.slice(at[i], end));
}

const MARKUP = [
  ...[
    '<!doctype html>',
    '<html>',
    '<head>',
    '</head>',
    '<body>',
    '</body>',
    '</html>',
    '</ head>',
    '<p>',
    '<a',
    '<img ',
  ],
  ...[
    '<script>',
    '<script type=module>',
    '<script src=/a.js>',
    '<script/>',
    '</script>',
    '</SCRIPT >',
    'import(',
  ],
  ...['<style>', '</style>', '<title>', '</title>', '<textarea>', '</textarea>', '<template>', '</template>'],
  ...[
    '<!--',
    '-->',
    '<![CDATA[',
    ']]>',
    '<?',
    '<',
    '</',
    '>',
    '/>',
    '"',
    "'",
    '=',
    ' ',
    '\n',
    '\xe9\xff',
    '\0',
    '&amp;',
    '&#x2F;',
  ],
  ...[
    ' href=',
    ' src="',
    ' style="a:url(',
    ' srcset=',
    'url(',
    ')',
    '/x',
    'https://example.test:8000/',
    'a'.repeat(70),
  ],
];
const PORTS = [
  'http://localhost:8000',
  '//127.0.0.1:3000/',
  '<a href=http://localhost:8000/a>',
  '<link rel=manifest>',
  '<script type=importmap>{}',
];
const madeOf = (parts) =>
  fc.array(fc.constantFrom(...parts), { maxLength: 40, size: 'max' }).map((all) => all.join(''));
const points = fc.array(fc.nat(), { size: 'medium' });
const holds = (...args) => fc.assert(fc.property(...args), { numRuns: 2000 });

describe('any page', () => {
  it('comes out the same however it is cut', () => {
    holds(madeOf([...MARKUP, ...PORTS]), points, fc.constantFrom([], [8000]), (html, at, companions) => {
      const whole = adapt(html, { companions });
      expect(through(newPage({ companions }), cut(html, at))).toBe(whole);
      expect(through(newPage({ companions }), [...html])).toBe(whole);
    });
  });

  it('comes out byte for byte where nothing names a port, our elements aside', () => {
    holds(madeOf(MARKUP), points, (html, at) => {
      expect(withoutInjectedScripts(through(newPage({ companions: [8000] }), cut(html, at)))).toBe(html);
    });
  });

  it('comes out the same in UTF-16, wherever its bytes are cut', async () => {
    const html = '\ufeff<p>日本 😀<img src="http://localhost:8000/é">';
    const inOrder = (text, isBig) =>
      isBig ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, 'utf16le');
    const property = fc.asyncProperty(points, fc.boolean(), async (at, isBig) => {
      const [step] = createRewriteStreams(newPage(), '', 'text/html');
      for (const piece of cut(inOrder(html, isBig), at)) step.write(piece);
      expect(Buffer.concat(await step.end().toArray())).toEqual(inOrder(adapt(html), isBig));
    });
    await fc.assert(property);
  });

  it('is not held for a tag or a style of any size', () => {
    for (const start of ['<img src="data:', '<style>', '<script>', '<!--', '<a']) {
      const page = newPage();
      const sent = [start, ...Array(48).fill('a'.repeat(65_536))].map((piece) => page.write(piece)).join('');
      expect(withoutInjectedScripts(sent).length).toBeGreaterThan(3_000_000);
    }
  });
});

it('gives a style the same however it is cut', () => {
  holds(madeOf(['url(', '@import ', '"', ')', ';', ' ', '\n', '/a', ...PORTS]), points, (css, at) => {
    expect(through(cssRewriter(addressesAt(8000)), cut(css, at))).toBe(
      through(cssRewriter(addressesAt(8000)), [css]),
    );
  });
});

it.each([
  ['<A HREF=http://LOCALHOST:3000>', `<A data-porchlight-was="http%3A%2F%2FLOCALHOST" HREF=${SHARE}>`],
  ["<form action='http://localhost:8000/a?b&amp;c'>", `<form action='${API}/a?b&amp;c'>`],
  ['<img src="http:&#x2F;&#x2F;localhost:8000&#x2F;a">', `<img src="${API}/a">`],
  [
    '<img srcset="http://localhost:8000/a 1x,http://localhost:3000/b 2x">',
    `<img srcset="${API}/a 1x,${SHARE}/b 2x">`,
  ],
  ['<p style="a:url(&quot;http://localhost:8000/a&quot;)">', `<p style="a:url(&quot;${API}/a&quot;)">`],
  ['<style>@import "//[::1]:8000/a";</style>', `<style>@import "${API}/a";</style>`],
  [
    '<meta http-equiv=Refresh content="0;url=http://localhost:3000/a">',
    `<meta http-equiv=Refresh content="0;url=${SHARE}/a">`,
  ],
  ['<link rel=manifest href=/m.json>', '<link crossorigin="use-credentials" rel=manifest href=/m.json>'],
  ['<link crossorigin rel=manifest href=m>', '<link crossorigin="use-credentials" rel=manifest href=m>'],
])('maps %s', (html, mapped) => {
  expect(withoutInjectedScripts(adapt(`<p>${html}`))).toBe(`<p>${mapped}`);
});

it.each([
  '<p title="http://localhost:8000">http://localhost:8000<input value="http://localhost:8000">',
  '<!-- <img src="http://localhost:8000"> --><textarea><img src="http://localhost:8000"></textarea>',
  '<script>let a = "<img src=http://localhost:8000>"</script>',
  '<a href="https://example.test/?to=http://localhost:8000"><a href="http://localhost:8000@example.test">',
  '<link rel=manifest href=https://example.test/m.json>',
  '<script type=importmap>{ "imports": { "a": "/a.js" } }</script>',
])('leaves %s', (html) => {
  expect(withoutInjectedScripts(adapt(html))).toBe(html);
});

it("keeps a companion's page with its own paths", () => {
  expect(
    withoutInjectedScripts(adapt('<a href=/a><a href=b><img src=http://localhost:3000/c>', { home: 8000 })),
  ).toBe(`<a href=/.porchlight/port/8000/a><a href=b><img src=${SHARE}/.porchlight/port/3000/c>`);
});

it.each([
  '<!doctype html><head><meta charset=utf-8><title>a</title>[script]</head><body>[map]</body>',
  '<head>[script][map]<script type=module></script>',
  '[script]<script>a()</script>[map]<script>import("a")</script>',
  '[script]<template><script type=module></script></template>[map]',
  '[script]<p><!-- never closed',
  'only text',
])('adds its elements as in %s', (expected) => {
  expect(marked(adapt(expected.replace(/\[\w+\]/g, '')))).toBe(expected);
});

it("puts its import map inside the page's own", () => {
  const own = '{"imports":{"a":"http://localhost:8000/a.js","\\u00e9":"/<\\/script>"},"integrity":{}}';
  const html = adapt(`<script type=importmap>${own}</script><script type=module></script>`, {
    companions: [8000],
  });
  expect(marked(html)).not.toContain('[map]');
  expect(JSON.parse(/importmap>(.*?)<\/script>/.exec(html)[1])).toMatchObject({
    imports: { a: `${API}/a.js`, é: '/</script>', 'http://localhost:8000/': `${API}/` },
    integrity: {},
  });
});

it.each([
  ["img-src 'none'", 'inline'],
  ["script-src 'unsafe-inline'", 'inline'],
  ["script-src 'nonce-abc' 'strict-dynamic'", 'inline nonce'],
  ["default-src 'self'", 'file'],
  ["script-src 'self' 'unsafe-inline' 'sha256-abc'", 'file'],
  ["script-src 'nonce-abc', script-src 'self'", 'file nonce'],
  ["default-src 'none'", 'none'],
  ["script-src 'self'; script-src-elem 'none'", 'none'],
  ["script-src 'none'; script-src *", 'none'],
  ["script-src 'self' 'sha256-abc' 'strict-dynamic'", 'none'],
  ['sandbox', 'none'],
])('under the policy %s our script is: %s', (csp, how) => {
  const meta = `<meta http-equiv="Content-Security-Policy" content="${csp.replaceAll("'", '&#39;')}">`;
  for (const html of [adapt('<p>', { csp }), adapt(`${meta}<p>`)]) {
    const kind = html.includes('OURS') ? 'inline' : html.includes('/ours.js') ? 'file' : 'none';
    expect(kind + (html.includes(' nonce="abc"') ? ' nonce' : '')).toBe(how);
    expect(html.includes('importmap')).toBe(kind === 'inline');
    expect(withoutInjectedScripts(html).replace(meta, '')).toBe('<p>');
  }
});

it('leaves alone what a policy allows by its hash', () => {
  const html = '<style>a{b:url(http://localhost:8000/a)}</style><script type=importmap>{}</script>';
  expect(
    withoutInjectedScripts(adapt(html, { csp: "default-src 'self' 'sha256-abc'", companions: [8000] })),
  ).toBe(html);
});

it('keeps a worker strict, and its lines where they were', () => {
  expect(through(workerRewriter('OURS', addressesAt()), ['/* a */\n"use ', 'strict";\nrun()'])).toBe(
    '/* a */\n"use strict";;self.porchlightSettings={"appHost":"localhost","appPort":3000};OURS;\nrun()',
  );
});
