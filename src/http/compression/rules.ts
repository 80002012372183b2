// Which requests and responses are compressed, and what that does to their headers.
import type { IncomingHttpHeaders } from 'node:http';
import { getHeader, type HeaderList, removeHeaders } from '../headers.js';

export type ContentCoding = 'br' | 'gzip';

/** Below this, the response fits in one packet anyway. */
const MIN_BYTES = 1024;
/** Above this it is a download, which needs its Content-Length and range support. */
const MAX_BYTES = 64 * 1024 * 1024;

/** Scripts, styles, icons and fonts, which an app sends unchanged to every visitor. */
const ASSET =
  /^((text|application)\/(x-)?(java|ecma|type)script|text\/(css|jsx|tsx)|image\/(svg\+xml|x-icon|vnd\.microsoft\.icon|bmp)|application\/(wasm|vnd\.ms-fontobject)|font\/(ttf|otf|collection))$/;
const PAGE_OR_DATA = /^(text\/html|application\/(xhtml\+xml|(.+\+)?json))$/;
const OTHER_TEXT =
  /^(text\/(?!event-stream$).+|application\/((.+\+)?xml|toml|yaml)|model\/(gltf\+json|obj))$/;
const SOURCE_MAP = /^(application\/(json|octet-stream)|text\/plain|)$/;
/** A JSONP response is generated per request and may hold the caller's data. */
const JSONP = /[?&](json|jsonp)?(callback|jsonp)=/i;
/** These describe the exact bytes of the body, so it must not be re-encoded. */
const BYTE_EXACT_HEADERS = [
  'content-encoding',
  'content-range',
  'content-digest',
  'repr-digest',
  'content-md5',
  'digest',
];

export function acceptedCoding({
  'accept-encoding': accepted = '',
}: IncomingHttpHeaders): ContentCoding | undefined {
  const offers = accepted.toLowerCase().replaceAll(' ', '').split(',');
  const weight = (coding: ContentCoding): number => {
    const offer = offers.find((text) => text === coding || text.startsWith(`${coding};`));
    return offer === undefined ? 0 : Number(offer.split(';q=')[1] ?? 1) || 0;
  };
  const best = weight('br') >= weight('gzip') ? 'br' : 'gzip';
  return weight(best) > 0 ? best : undefined;
}

export function hasNoTransform(cacheControl: string | undefined): boolean {
  return cacheControl !== undefined && /no-transform/i.test(cacheControl);
}

/**
 * The compressed size of a body that holds both a secret and an attacker's input reveals the secret (BREACH).
 * So nothing that an app may have generated for this request is compressed.
 */
function isStatic(type: string, url: string, headers: HeaderList, source: 'app' | 'folder'): boolean {
  if (source === 'folder')
    return (
      getHeader(headers, 'etag') !== '' && [ASSET, PAGE_OR_DATA, OTHER_TEXT].some((kind) => kind.test(type))
    );
  if (ASSET.test(type)) return !JSONP.test(url);
  if (/^[^?]*\.map(\?|$)/.test(url) && SOURCE_MAP.test(type)) return true;
  return !PAGE_OR_DATA.test(type) && OTHER_TEXT.test(type) && getHeader(headers, 'last-modified') !== '';
}

/** Whether the response can be expected to be compressible, before the app has been asked. */
export function isStaticScriptRequest(url: string, headers: IncomingHttpHeaders): boolean {
  return headers['sec-fetch-dest'] === 'script' && !JSONP.test(url);
}

/** Takes the headers of a 200 response. */
export function isCompressible(url: string, headers: HeaderList, source: 'app' | 'folder'): boolean {
  const length = Number(getHeader(headers, 'content-length') || MIN_BYTES);
  if (!(length >= MIN_BYTES && length <= MAX_BYTES)) return false;
  const [type = ''] = getHeader(headers, 'content-type').toLowerCase().split(';');
  return (
    isStatic(type.trim(), url, headers, source) &&
    !BYTE_EXACT_HEADERS.some((name) => getHeader(headers, name) !== '') &&
    !hasNoTransform(getHeader(headers, 'cache-control')) &&
    !/^attachment/i.test(getHeader(headers, 'content-disposition'))
  );
}

export function addVaryAcceptEncoding(headers: HeaderList): void {
  if (!/accept-encoding|\*/i.test(getHeader(headers, 'vary'))) headers.push('vary', 'accept-encoding');
}

export function setEncodingHeaders(headers: HeaderList, coding: ContentCoding): void {
  removeHeaders(headers, 'content-length', 'accept-ranges');
  headers.push('content-encoding', coding);
}

const ETAG_SUFFIX = '~z';
const SUFFIXED_ETAG = /W\/"([^"]*)~z"/g;

/**
 * A strong ETag identifies exact bytes, so a compressed body gets a weak one. It carries a suffix so that the
 * original can be restored, because many apps compare ETags as plain strings. A weak ETag is left as it is.
 */
export function weakenEtag(headers: HeaderList): void {
  for (let i = 0; i < headers.length; i += 2) {
    const tag = headers[i + 1] ?? '';
    if (headers[i] === 'etag' && /^"[^"]*"$/.test(tag))
      headers[i + 1] = `W/${tag.slice(0, -1)}${ETAG_SUFFIX}"`;
  }
}

/** Restores the original ETags in a request. Returns whether the browser is revalidating a compressed copy. */
export function restoreEtags(headers: IncomingHttpHeaders): boolean {
  const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = headers;
  if (ifMatch?.includes(ETAG_SUFFIX)) headers['if-match'] = ifMatch.replace(SUFFIXED_ETAG, '"$1"');
  if (!ifNoneMatch?.includes(ETAG_SUFFIX)) return false;
  headers['if-none-match'] = ifNoneMatch.replace(SUFFIXED_ETAG, '"$1"');
  return headers['if-none-match'] !== ifNoneMatch;
}
