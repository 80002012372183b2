import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createRewriteStreams } from '../../../src/proxy/rewrite/rewrite-stream.ts';
import { cssRewriter, workerRewriter } from '../../../src/proxy/rewrite/text-rewriters.ts';
import { withoutInjectedScripts } from '../../support/browser-requests.js';
import {
  API,
  createHtmlRewriter,
  createMapper,
  rewriteChunks,
  rewriteHtml,
  withoutMarkers,
  SHARE,
} from './support.js';

const withPlaceholders = (html) =>
  html.replace(/<script data-porchlight=.*?<\/script>/g, (ours) =>
    ours.includes('importmap') ? '[map]' : '[script]',
  );

function splitAt(whole, splitPoints) {
  const at = [
    0,
    ...splitPoints.map((point) => point % (whole.length + 1)).sort((a, b) => a - b),
    whole.length,
  ];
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
    'https://example.com:8000/',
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
const stringsOf = (parts) =>
  fc.array(fc.constantFrom(...parts), { maxLength: 40, size: 'max' }).map((all) => all.join(''));
const splitPoints = fc.array(fc.nat(), { size: 'medium' });
const assertProperty = (...args) => fc.assert(fc.property(...args), { numRuns: 500, seed: 7443 });

describe('any page', () => {
  it('gives the same output however it is split into chunks', () => {
    assertProperty(
      stringsOf([...MARKUP, ...PORTS]),
      splitPoints,
      fc.constantFrom([], [8000]),
      (html, at, companions) => {
        const whole = rewriteHtml(html, { companions });
        expect(rewriteChunks(createHtmlRewriter({ companions }), splitAt(html, at))).toBe(whole);
        expect(rewriteChunks(createHtmlRewriter({ companions }), [...html])).toBe(whole);
      },
    );
  });

  it('is unchanged apart from the injected scripts if it names no local port', () => {
    assertProperty(stringsOf(MARKUP), splitPoints, (html, at) => {
      expect(
        withoutInjectedScripts(rewriteChunks(createHtmlRewriter({ companions: [8000] }), splitAt(html, at))),
      ).toBe(html);
    });
  });

  it('gives the same output in UTF-16, however its bytes are split', async () => {
    const html = '\ufeff<p>日本 😀<img src="http://localhost:8000/é">';
    const inOrder = (text, isBig) =>
      isBig ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, 'utf16le');
    const property = fc.asyncProperty(splitPoints, fc.boolean(), async (at, isBig) => {
      const [step] = createRewriteStreams(createHtmlRewriter(), '', 'text/html', {
        visitorId: 'phone',
        isGuest: false,
      });
      for (const chunk of splitAt(inOrder(html, isBig), at)) step.write(chunk);
      expect(Buffer.concat(await step.end().toArray())).toEqual(inOrder(rewriteHtml(html), isBig));
    });
    await fc.assert(property);
  });

  it('is not buffered without limit for a huge tag, style, script or comment', () => {
    for (const start of ['<img src="data:', '<style>', '<script>', '<!--', '<a']) {
      const page = createHtmlRewriter();
      const sent = [start, ...Array(48).fill('a'.repeat(65_536))].map((chunk) => page.write(chunk)).join('');
      expect(withoutInjectedScripts(sent).length).toBeGreaterThan(3_000_000);
    }
  });
});

it('rewrites CSS the same however it is split into chunks', () => {
  assertProperty(
    stringsOf(['url(', '@import ', '"', ')', ';', ' ', '\n', '/a', ...PORTS]),
    splitPoints,
    (css, at) => {
      expect(rewriteChunks(cssRewriter(createMapper(8000)), splitAt(css, at))).toBe(
        rewriteChunks(cssRewriter(createMapper(8000)), [css]),
      );
    },
  );
});

it.each([
  ['<A HREF=http://LOCALHOST:3000>', `<A HREF=${SHARE}>`],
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
  expect(withoutMarkers(withoutInjectedScripts(rewriteHtml(`<p>${html}`)))).toBe(`<p>${mapped}`);
});

it.each([
  '<p title="http://localhost:8000">http://localhost:8000<input value="http://localhost:8000">',
  '<!-- <img src="http://localhost:8000"> --><textarea><img src="http://localhost:8000"></textarea>',
  '<script>let a = "<img src=http://localhost:8000>"</script>',
  '<a href="https://example.test/?to=http://localhost:8000"><a href="http://localhost:8000@example.test">',
  '<link rel=manifest href=https://example.test/m.json>',
  '<script type=importmap>{ "imports": { "a": "/a.js" } }</script>',
])('does not change %s', (html) => {
  expect(withoutInjectedScripts(rewriteHtml(html))).toBe(html);
});

it("prefixes root-relative URLs on a companion's page", () => {
  expect(
    withoutMarkers(
      withoutInjectedScripts(
        rewriteHtml('<a href=/a><a href=b><img src=http://localhost:3000/c>', { companionPort: 8000 }),
      ),
    ),
  ).toBe(`<a href=/.porchlight/port/8000/a><a href=b><img src=${SHARE}/.porchlight/port/3000/c>`);
});

it.each([
  '<!doctype html><head><meta charset=utf-8><title>a</title>[script]</head><body>[map]</body>',
  '<head>[script][map]<script type=module></script>',
  '[script]<script>a()</script>[map]<script>import("a")</script>',
  '[script]<template><script type=module></script></template>[map]',
  '[script]<p><!-- never closed',
  'only text',
])('injects its scripts as in %s', (expected) => {
  expect(withPlaceholders(rewriteHtml(expected.replace(/\[\w+\]/g, '')))).toBe(expected);
});

it("merges its import map into the page's own", () => {
  const own = '{"imports":{"a":"http://localhost:8000/a.js","\\u00e9":"/<\\/script>"},"integrity":{}}';
  const html = rewriteHtml(`<script type=importmap>${own}</script><script type=module></script>`, {
    companions: [8000],
  });
  expect(withPlaceholders(html)).not.toContain('[map]');
  expect(JSON.parse(/type=importmap>(.*?)<\/script>/.exec(html)[1])).toMatchObject({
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
])('under the CSP %s, the page script is: %s', (csp, how) => {
  const meta = `<meta http-equiv="Content-Security-Policy" content="${csp.replaceAll("'", '&#39;')}">`;
  for (const html of [rewriteHtml('<p>', { csp }), rewriteHtml(`${meta}<p>`)]) {
    const kind = html.includes('PAGE_SCRIPT') ? 'inline' : html.includes('/page-script.js') ? 'file' : 'none';
    expect(kind + (html.includes(' nonce="abc"') ? ' nonce' : '')).toBe(how);
    expect(html.includes('importmap')).toBe(kind === 'inline');
    expect(withoutInjectedScripts(html).replace(meta, '')).toBe('<p>');
  }
});

it('does not change content that the CSP allows by hash', () => {
  const html = '<style>a{b:url(http://localhost:8000/a)}</style><script type=importmap>{}</script>';
  expect(
    withoutInjectedScripts(rewriteHtml(html, { csp: "default-src 'self' 'sha256-abc'", companions: [8000] })),
  ).toBe(html);
});

it("keeps a worker's strict mode and line numbers", () => {
  expect(
    rewriteChunks(workerRewriter('PAGE_SCRIPT', { appHost: 'localhost', appPort: 3000 }, createMapper()), [
      '/* a */\n"use ',
      'strict";\nrun()',
    ]),
  ).toBe(
    '/* a */\n"use strict";;self.porchlightSettings={"appHost":"localhost","appPort":3000};PAGE_SCRIPT;\nrun()',
  );
});
