// Which requests and responses are compressed, and what that does to their headers.
import type { IncomingHttpHeaders } from 'node:http';
import type { HeaderList } from '../exchange.js';
import { getHeader } from '../headers.js';

export type ContentCoding = 'br' | 'gzip';

/** Below this, the answer fits in a packet either way. */
const MIN_BYTES = 1024;
/** Above this it is a download, which is better off with a length and with ranges. */
const MAX_BYTES = 64 * 1024 * 1024;

/** What a page is built from. An app sends these the same to everyone. */
const ASSET =
  /^((text|application)\/(x-)?(java|ecma|type)script|text\/(css|jsx|tsx)|image\/(svg\+xml|x-icon|vnd\.microsoft\.icon|bmp)|application\/(wasm|vnd\.ms-fontobject)|font\/(ttf|otf|collection))$/;
const PAGE_OR_DATA = /^(text\/html|application\/(xhtml\+xml|(.+\+)?json))$/;
const OTHER_TEXT =
  /^(text\/(?!event-stream$).+|application\/((.+\+)?xml|toml|yaml)|model\/(gltf\+json|obj))$/;
const SOURCE_MAP = /^(application\/(json|octet-stream)|text\/plain|)$/;
/** A script made for one caller holds that caller's data. */
const JSONP = /[?&](json|jsonp)?(callback|jsonp)=/i;
/** These describe the very bytes that the source sent. */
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
 * The size of a compressed body tells how alike its parts are, so a body that may hold both a secret and a
 * visitor's input gives the secret away (BREACH). That rules out whatever an app may have made for this request.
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

/** For a 200. */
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
  for (let i = headers.length - 2; i >= 0; i -= 2)
    if (headers[i] === 'content-length' || headers[i] === 'accept-ranges') headers.splice(i, 2);
  headers.push('content-encoding', coding);
}
