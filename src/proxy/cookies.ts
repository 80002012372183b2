// Translates cookies. An app never sees Porchlight's cookies, and can neither replace nor clear them.
import { isPorchlightCookie } from '../access/index.js';
import { splitCookie } from '../auth/internal.js';
import { isLoopback } from '../common/index.js';
import { companionPath } from '../mapping/index.js';
import type { RequestContext } from './header-urls.js';

/** The Clear-Site-Data types that `"*"` means, except cookies. Unknown types are dropped: they might clear cookies. */
const SITE_DATA = ['cache', 'storage', 'executionContexts', 'clientHints', 'prefetchCache', 'prerenderCache'];
const HAS_PATH = /^\s*path\s*=\s*\//i;
const MAX_EXPIRED = 128;
const MAX_EXPIRED_PATH = 200;

/** A cookie with no name is sent back as its bare value, which could imitate Porchlight's. */
function isOurCookie(pair: string): boolean {
  const { name, value } = splitCookie(pair);
  return isPorchlightCookie(name || splitCookie(value).name || value);
}

export function withoutOurCookie(header: string): string {
  return header
    .split(';')
    .filter((pair) => !isOurCookie(pair))
    .join(';')
    .trim();
}

/** Cookies ignore ports, so on the desktop the app's pages can read those that a companion sets for `/`. */
function cookiePathOnShare(path: string, companion: number | undefined): string {
  return companion && path !== '/' ? companionPath(companion) + path : path;
}

/** Returns undefined for a cookie that would replace Porchlight's. Drops a local Domain, which a browser would reject. */
export function rewriteSetCookie(
  setCookie: string,
  { mapper, companion, path }: RequestContext,
): string | undefined {
  const [pair = '', ...attributes] = setCookie.split(';');
  if (isOurCookie(pair)) return undefined;

  const kept = attributes.flatMap((attribute) => {
    const { name, value } = splitCookie(attribute);
    if (name.toLowerCase() === 'domain') {
      const domain = value.toLowerCase().replace(/^\./, '');
      return isLoopback(domain) || `.${mapper.context.appHost}`.endsWith(`.${domain}`) ? [] : [attribute];
    }
    return [
      companion && HAS_PATH.test(attribute) ? ` Path=${cookiePathOnShare(value, companion)}` : attribute,
    ];
  });
  const hasPath = attributes.some((attribute) => HAS_PATH.test(attribute));
  // Without Path, a cookie applies to the request's directory, which for `/login` is the root.
  if (companion && !hasPath && /^\/[^/?]{0,1024}(?:\?|$)/.test(path)) kept.push(' Path=/');
  return [pair, ...kept].join(';');
}

/** A Cookie header does not give the paths, so each is expired for every path that it could have. */
function expireAppCookies({ cookie = '', path, companion }: RequestContext): string[] {
  const pairs = withoutOurCookie(cookie).split(';');
  const names = [...new Set(pairs.map((pair) => splitCookie(pair).name).filter(Boolean))];
  const requestPath = path.replace(/[?;].*/s, '').slice(0, MAX_EXPIRED_PATH);
  const paths = new Set(['/']);
  for (const { 0: name, index } of requestPath.matchAll(/[^/]+/g))
    paths.add(requestPath.slice(0, index)).add(requestPath.slice(0, index + name.length));
  const expired: string[] = [];
  for (const at of paths) {
    for (const name of names.slice(0, MAX_EXPIRED - expired.length))
      expired.push(`${name}=; Path=${cookiePathOnShare(at, companion)}; Max-Age=0; Secure`);
  }
  return expired;
}

/** `"cookies"` would sign the device out of Porchlight too. Instead, the app's cookies are expired by name. */
export function rewriteClearSiteData(
  value: string,
  request: RequestContext,
): { kept: string; expired: string[] } {
  const kinds = value.split(',').map((kind) => kind.replace(/;.*|["'\s]/gs, '').toLowerCase());
  const has = (kind: string): boolean => kinds.includes('*') || kinds.includes(kind.toLowerCase());
  const kept = SITE_DATA.filter(has).map((kind) => `"${kind}"`);
  return {
    kept: kept.join(', '),
    expired: has('cookies') ? expireAppCookies(request) : [],
  };
}
