// A strong ETag promises the very bytes, so a compressed body gets a weak one. It is marked, since many apps
// compare tags as plain text and must get their own back. A tag that was weak already stays as it is.
import type { IncomingHttpHeaders } from 'node:http';
import type { HeaderList } from '../exchange.js';

const MARK = '~z';
const MARKED = /W\/"([^"]*)~z"/g;

export function weakenEtag(headers: HeaderList): void {
  for (let i = 0; i < headers.length; i += 2) {
    const tag = headers[i + 1] ?? '';
    if (headers[i] === 'etag' && /^"[^"]*"$/.test(tag)) headers[i + 1] = `W/${tag.slice(0, -1)}${MARK}"`;
  }
}

/** Gives a request the source's own tags back. Returns whether the browser asks about a compressed copy. */
export function restoreEtags(headers: IncomingHttpHeaders): boolean {
  const { 'if-match': required, 'if-none-match': held } = headers;
  if (required?.includes(MARK)) headers['if-match'] = required.replace(MARKED, '"$1"');
  if (!held?.includes(MARK)) return false;
  headers['if-none-match'] = held.replace(MARKED, '"$1"');
  return headers['if-none-match'] !== held;
}
