import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Exchange, PageRenderer } from '../../../src/http/index.ts';
import { ROOT } from '../../support/tools.js';

const MARKUP = '"><img src=x onerror=alert(1)>';

class RecordedExchange extends Exchange {
  constructor({ method = 'GET', authority = 'desk:7444', headers = { accept: 'text/html' } } = {}) {
    super({ exchanges: [], localAddress: '10.0.0.2' }, method, '/', headers, authority);
  }

  send(status, headers, text) {
    this.response = { status, headers, text };
  }
}

function render(use, request) {
  const pages = Object.assign(new PageRenderer(join(ROOT, 'dist/phone')), { frontDoorPort: 7443 });
  const exchange = new RecordedExchange(request);
  use(pages, exchange);
  return exchange.response;
}

const refuse = (refusal, request) =>
  render(
    (pages, exchange) => pages.refuse(exchange, { status: 403, code: 'no', message: 'No.', ...refusal }),
    request,
  );

it("escapes a page's title, in the head and in the heading", () => {
  const { text } = render((pages, exchange) => pages.send(exchange, { title: MARKUP, main: '' }));
  expect(text).not.toContain('<img');
  expect(text.match(/&#60;img/g)).toHaveLength(2);
});

it("escapes a refusal's message", () => {
  const { text } = refuse({ message: MARKUP });
  expect(text).not.toContain('<img');
  expect(text).toContain('&#60;img');
});

it.each([
  ['desk:7444', 'https://desk:7443/'],
  ['[::1]:7444', 'https://[::1]:7443/'],
  [`desk${MARKUP}`, 'https://10.0.0.2:7443/'],
  ['desk@elsewhere.example', 'https://10.0.0.2:7443/'],
])('links the Host %s to %s', (authority, link) => {
  const { text } = refuse({}, { authority });
  expect(new Set(text.match(/(?<=<a [^>]*href=")[^"]*/g))).toEqual(new Set([link]));
});

it('sends a page under a policy that allows no script, frame or caching', () => {
  const { headers } = refuse({});
  expect(headers['content-security-policy']).toMatch(/^default-src 'none'; .*frame-ancestors 'none'$/);
  expect(headers['content-security-policy']).not.toMatch(/script-src|unsafe/);
  expect(headers).toMatchObject({ 'x-content-type-options': 'nosniff', 'cache-control': 'no-store' });
});

it('sends a refusal to a program as JSON that cannot be sniffed as a page', () => {
  const { headers, text } = refuse({ message: MARKUP }, { headers: {} });
  expect(headers).toMatchObject({ 'content-type': 'application/json', 'x-content-type-options': 'nosniff' });
  expect(JSON.parse(text).message).toBe(MARKUP);
});
