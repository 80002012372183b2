// Cache validators for rewritten bodies, so that caches, ranges and digests never confuse them with the original.
import type { IncomingHttpHeaders } from 'node:http';
import { type HeaderList, getHeader } from '../../http/index.js';

const BODY_DEPENDENT_HEADER =
  /^(content-length|accept-ranges|content-md5|(content-|repr-)?digest|etag|last-modified)$/;
/** Holds the app's ETag (`e`) or Last-Modified (`d`) in base64url, then the rewrite version. */
const REWRITTEN_ETAG = /W\/"([ed])([\w-]*)\.([\w-]+)~a"/g;

/** The same URL is rewritten when a browser displays it, but not when a script fetches it. */
export function varyByDestination(headers: HeaderList): void {
  if (!/sec-fetch-dest|\*/i.test(getHeader(headers, 'vary'))) headers.push('vary', 'sec-fetch-dest');
}

function removeBodyDependentHeaders(headers: HeaderList): void {
  for (let i = headers.length - 2; i >= 0; i -= 2)
    if (BODY_DEPENDENT_HEADER.test(headers[i] as string)) headers.splice(i, 2);
}

/** `version` identifies every input of the rewrite other than the app's body. */
export function setRewrittenValidators(headers: HeaderList, version: string): void {
  const [tag, date] = [getHeader(headers, 'etag'), getHeader(headers, 'last-modified')];
  removeBodyDependentHeaders(headers);
  const own = Buffer.from(tag || date, 'latin1').toString('base64url');
  if (own) headers.push('etag', `W/"${tag ? 'e' : 'd'}${own}.${version}~a"`);
  varyByDestination(headers);
}

/**
 * Translates a conditional request for a rewritten body into one for the app's original. A cached copy of another
 * version, or one that was not rewritten, is never valid. Returns the ETag of the copy being validated, if any.
 */
export function translateConditionalRequest(
  headers: IncomingHttpHeaders,
  version: string,
): string | undefined {
  const ours = [...(headers['if-none-match'] ?? '').matchAll(REWRITTEN_ETAG)].find(
    (found) => found[3] === version,
  );
  delete headers['if-none-match'];
  delete headers['if-modified-since'];
  const [tag, kind, own = ''] = ours ?? [];
  const value = Buffer.from(own, 'base64url').toString('latin1');
  if (!/^[ -~\x80-\xff]+$/.test(value)) return undefined;
  headers[kind === 'e' ? 'if-none-match' : 'if-modified-since'] = value;
  return tag;
}

/** For a 304 response, whose headers replace those of the browser's cached copy. */
export function setNotModifiedValidators(headers: HeaderList, tag: string): void {
  removeBodyDependentHeaders(headers);
  headers.push('etag', tag);
  varyByDestination(headers);
}
