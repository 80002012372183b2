// An adapted body is not the app's, so it must not pass for it: in a cache, in a range, or in a digest.
import type { IncomingHttpHeaders } from 'node:http';
import { type HeaderList, getHeader } from '../../http/index.js';

const BODY_DEPENDENT_HEADER =
  /^(content-length|accept-ranges|content-md5|(content-|repr-)?digest|etag|last-modified)$/;
/** The app's own tag, or its date if it gave none, and then what the body was adapted by. */
const REWRITTEN_ETAG = /W\/"([ed])([\w-]*)\.([\w-]+)~a"/g;

/** The same address gives a page to a browser that shows it, and the app's bytes to a script that fetches it. */
export function varyByDestination(headers: HeaderList): void {
  if (!/sec-fetch-dest|\*/i.test(getHeader(headers, 'vary'))) headers.push('vary', 'sec-fetch-dest');
}

function removeBodyDependentHeaders(headers: HeaderList): void {
  for (let i = headers.length - 2; i >= 0; i -= 2)
    if (BODY_DEPENDENT_HEADER.test(headers[i] as string)) headers.splice(i, 2);
}

/** `version` stands for all that the adapted body depends on, besides the app's. */
export function setRewrittenValidators(headers: HeaderList, version: string): void {
  const [tag, date] = [getHeader(headers, 'etag'), getHeader(headers, 'last-modified')];
  removeBodyDependentHeaders(headers);
  const own = Buffer.from(tag || date, 'latin1').toString('base64url');
  if (own) headers.push('etag', `W/"${tag ? 'e' : 'd'}${own}.${version}~a"`);
  varyByDestination(headers);
}

/**
 * Turns a browser's question about its adapted copy into one that the app understands. A copy of another version
 * is never current, nor is one that a script fetched. Returns the tag of the copy that the app is asked about, if there is one.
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

/** For a 304, whose headers replace those of the browser's copy. */
export function setNotModifiedValidators(headers: HeaderList, tag: string): void {
  removeBodyDependentHeaders(headers);
  headers.push('etag', tag);
  varyByDestination(headers);
}
