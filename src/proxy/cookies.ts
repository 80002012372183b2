// An app never sees Porchlight's cookie, and can neither replace nor clear it.
import { COOKIE_NAME } from '../access/index.js';
import { splitCookie } from '../auth/internal.js';
import { isLoopback } from '../common/index.js';
import { companionPath } from '../mapping/index.js';
import type { RequestContext } from './asked.js';

const OUR_COOKIE = COOKIE_NAME.toLowerCase();
/** What `"*"` stands for, less the cookies. A kind that is not here is dropped, since it might include them. */
const SITE_DATA = ['cache', 'storage', 'executionContexts', 'clientHints', 'prefetchCache', 'prerenderCache'];
const HAS_PATH = /^\s*path\s*=\s*\//i;
const MAX_EXPIRED = 128;
const MAX_EXPIRED_PATH = 200;

/** A cookie with no name is sent back as its bare value, which could spell ours. */
function isOurCookie(pair: string): boolean {
  const { name, value } = splitCookie(pair);
  return name ? name.toLowerCase() === OUR_COOKIE : value.toLowerCase().startsWith(OUR_COOKIE);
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

/** Undefined for a cookie that would replace ours. A browser would refuse a Domain that names the app. */
export function rewriteSetCookie(
  setCookie: string,
  { addresses, companion, path }: RequestContext,
): string | undefined {
  const [pair = '', ...attributes] = setCookie.split(';');
  if (isOurCookie(pair)) return undefined;

  const kept = attributes.flatMap((attribute) => {
    const { name, value } = splitCookie(attribute);
    if (name.toLowerCase() === 'domain') {
      const domain = value.toLowerCase().replace(/^\./, '');
      return isLoopback(domain) || domain === addresses.context.appHost ? [] : [attribute];
    }
    return [
      companion && HAS_PATH.test(attribute) ? ` Path=${cookiePathOnShare(value, companion)}` : attribute,
    ];
  });
  const hasPath = attributes.some((attribute) => HAS_PATH.test(attribute));
  // With no Path, a cookie is for the folder that was asked, which for `/login` is the root.
  if (companion && !hasPath && /^\/[^/?]*(\?|$)/.test(path)) kept.push(' Path=/');
  return [pair, ...kept].join(';');
}

/** A browser does not say which path a cookie has, so each is expired for every path that it could have. */
function expireAppCookies({ cookie = '', path, companion }: RequestContext): string[] {
  const pairs = withoutOurCookie(cookie).split(';');
  const names = new Set(pairs.map((pair) => splitCookie(pair).name).filter(Boolean));
  const asked = path.replace(/[?;].*/s, '').slice(0, MAX_EXPIRED_PATH);
  const paths = new Set(['/']);
  for (const { 0: name, index } of asked.matchAll(/[^/]+/g))
    paths.add(asked.slice(0, index)).add(asked.slice(0, index + name.length));
  return [...paths]
    .flatMap((at) =>
      [...names].map((name) => `${name}=; Path=${cookiePathOnShare(at, companion)}; Max-Age=0; Secure`),
    )
    .slice(0, MAX_EXPIRED);
}

/** `"cookies"` would sign the device out of Porchlight too. In its place the app's cookies are expired by name. */
export function rewriteClearSiteData(
  value: string,
  asked: RequestContext,
): { kept?: string; expired: string[] } {
  const kinds = value.split(',').map((kind) => kind.replace(/;.*|["'\s]/gs, '').toLowerCase());
  const has = (kind: string): boolean => kinds.includes('*') || kinds.includes(kind.toLowerCase());
  const kept = SITE_DATA.filter(has).map((kind) => `"${kind}"`);
  return {
    kept: kept.length > 0 ? kept.join(', ') : undefined,
    expired: has('cookies') ? expireAppCookies(asked) : [],
  };
}
