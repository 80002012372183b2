import { createHash } from 'node:crypto';
import fresh from 'fresh';
import type { Exchange, PageRenderer } from '../../http/index.js';

/** No shared file can have this prefix, because it starts with a dot. */
export const ASSET_PREFIX = '/.porchlight/';

const ASSET_NAMES = ['folder', 'viewer', 'upload'].flatMap((bundle) => [`${bundle}.js`, `${bundle}.css`]);

const etags = new WeakMap<Buffer, string>();

/** Sends one of the listing's own scripts or stylesheets. Returns false if the request is for something else. */
export function sendAsset(exchange: Exchange, pages: PageRenderer): boolean {
  const name = ASSET_NAMES.find((one) => exchange.path === ASSET_PREFIX + one);
  if (!name) return false;
  const bytes = pages.asset(name);
  const etag = etags.get(bytes) ?? `"${createHash('sha256').update(bytes).digest('base64url').slice(0, 16)}"`;
  etags.set(bytes, etag);
  const caching = { etag, 'cache-control': 'private, no-cache', 'x-content-type-options': 'nosniff' };
  const type = `text/${name.endsWith('.js') ? 'javascript' : 'css'}; charset=utf-8`;
  if (fresh(exchange.headers, { etag })) exchange.send(304, caching);
  else exchange.send(200, { ...caching, 'content-type': type }, bytes.toString());
  return true;
}
