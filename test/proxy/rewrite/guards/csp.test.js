import { expect, it } from 'vitest';
import { ContentSecurityPolicy } from '../../../../src/proxy/rewrite/csp.ts';

const SHARE = 'https://desk:7444';
const INLINE = { allowsInline: true };
const FILE = { allowsInline: false };
const BLOCKED = undefined;

function parse(header) {
  const policy = new ContentSecurityPolicy(SHARE);
  policy.add(header);
  return policy;
}

it.each([
  ['', INLINE],
  ["SCRIPT-SRC 'UNSAFE-INLINE'", INLINE],
  ["img-src 'none';  SCRIPT-SRC 'none'", BLOCKED],
  ["script-src 'unsafe-inline'; default-src 'none'", INLINE],
  ["script-src 'none'; SCRIPT-SRC 'unsafe-inline'", BLOCKED],
  ["script-src 'unsafe-inline'; script-src-elem 'none'", BLOCKED],
  ["script-src 'unsafe-inline' 'sha256-abc'", BLOCKED],
  ["script-src 'unsafe-inline' 'strict-dynamic'", BLOCKED],
  ["script-src 'unsafe-inline', script-src 'none'", BLOCKED],
  ["script-src 'self' 'nonce-abc'", { ...INLINE, nonce: 'abc' }],
  ["script-src 'nonce-abc', script-src 'self' 'nonce-other'", { ...FILE, nonce: 'abc' }],
  ["script-src 'nonce-abc', script-src 'unsafe-inline' 'nonce-other'", BLOCKED],
  [`script-src 'nonce-a"><b>'`, BLOCKED],
  ["script-src 'self', script-src 'nonce-abc'", { ...FILE, nonce: 'abc' }],
  ["script-src 'SELF'", FILE],
  ['script-src *', FILE],
  ['script-src https:', FILE],
  ['script-src http:', FILE],
  [`script-src ${SHARE}`, FILE],
  [`script-src ${SHARE}/`, FILE],
  [`script-src ${SHARE}/assets/`, BLOCKED],
  ["script-src 'self' 'strict-dynamic'", BLOCKED],
  ["script-src 'self', script-src 'none'", BLOCKED],
  ['sandbox allow-forms', BLOCKED],
  ['img-src *, sandbox', BLOCKED],
  ['sandbox allow-scripts', INLINE],
])('"%s" gives an injected script the permission %j', (header, permission) => {
  expect(parse(header).scriptPermission).toEqual(permission);
});

it.each([
  ['', false],
  ["style-src 'self'", false],
  ["style-src 'self' 'sha256-abc'", true],
  ["style-src-elem 'sha384-abc'", true],
  ["img-src *, style-src-attr 'sha512-abc'", true],
  ["default-src 'sha256-abc'", true],
  ["default-src 'sha256-abc'; style-src 'self'", false],
])('"%s" allows styles by hash: %s', (header, expected) => {
  expect(parse(header).hasStyleHashes).toBe(expected);
});

it.each([
  ['', true],
  ["script-src 'none'", true],
  ["default-src 'none'; connect-src 'self'", true],
  ["default-src 'none'", false],
  ["connect-src 'self', connect-src https://example.com", false],
  ['sandbox allow-scripts', false],
  ['sandbox allow-scripts allow-same-origin', true],
])('"%s" lets the page connect to its own origin: %s', (header, expected) => {
  expect(parse(header).canConnect).toBe(expected);
});

it('allows no script under more than 64 policies that restrict scripts', () => {
  expect(parse('script-src *,'.repeat(64)).scriptPermission).toEqual(FILE);
  expect(parse('script-src *,'.repeat(65)).scriptPermission).toEqual(BLOCKED);
});
