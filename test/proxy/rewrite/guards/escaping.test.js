import { expect, it } from 'vitest';
import { translateConditionalRequest } from '../../../../src/proxy/rewrite/validators.ts';
import { rewriteHtml } from '../support.js';

it("escapes the page script's configuration", () => {
  const html = rewriteHtml('<p>', { appHost: '"><b>', csp: "script-src 'self'" });
  expect(html).toMatch(/^<script data-porchlight="[^"<>]+" src="[^"]+"><\/script><p>$/);
});

it.each(['&quot;', '&#34;', '&#x22;'])('keeps %s from ending a mapped attribute', (quote) => {
  const html = rewriteHtml(`<p><a href="http://localhost:8000/${quote} onclick=${quote}run()">`);
  expect(html).not.toContain('href="http://localhost');
  expect(html).toContain(`/${quote} onclick=${quote}run()">`);
});

it('keeps an escaped end tag from closing a merged import map', () => {
  const map = '{"imports":{"a":"/<\\/script><b>"}}';
  const html = rewriteHtml(`<script type=importmap>${map}</script>`, { companions: [8000] });
  expect(html).toContain('/\\u003c/script>\\u003cb>');
});

it.each([
  ['"one"', { 'if-none-match': '"one"' }],
  ['"one"\r\nx-injected: 1', {}],
])("forwards the ETag %j from a client's validator as %j", (etag, forwarded) => {
  const headers = { 'if-none-match': `W/"e${Buffer.from(etag).toString('base64url')}.version~a"` };
  translateConditionalRequest(headers, 'version');
  expect(headers).toEqual(forwarded);
});

it("escapes the original text of a page's import map", () => {
  const html = rewriteHtml('<script type=importmap>{"imports":{"\\"><b>":"/"}}</script>', {
    companions: [8000],
  });
  expect(html).toMatch(/<script data-porchlight-original="[^"<>]+" type=importmap>/);
});

it('treats a scope named __proto__ as any other', () => {
  const html = rewriteHtml('<script type=importmap>{"scopes":{"__proto__":{"a":"/"}}}</script>', {
    companions: [8000],
  });
  expect(html).toContain('"__proto__":{"a":"/"}');
  expect({}.a).toBeUndefined();
});
