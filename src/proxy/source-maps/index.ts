// Serves a script's trailing inline source map from a URL of its own.
//
// Inline maps are two thirds of what a dev server sends, and only developer tools read them. The map's URL is the
// script's with one more query parameter, so the relative `sources` in the map resolve as before, and the map can
// be cut from the script again when it is no longer cached.
import type { Writable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import type { Refusal } from '../../auth/internal.js';
import { errorCode } from '../../common/index.js';
import {
  type Exchange,
  type FetchedResponse,
  type FetchOptions,
  getHeader,
  type HeaderList,
  OVER_BUDGET,
  type PageRenderer,
  removeHeaders,
} from '../../http/index.js';
import { ORIGINAL_PARAMETER } from '../../mapping/index.js';
import {
  setNotModifiedValidators,
  setRewrittenValidators,
  translateConditionalRequest,
} from '../rewrite/validators.js';
import { findInlineMap } from './inline-map.js';
import { canDecode, MAX_SCRIPT_BYTES, ScriptBuffer, scriptMemory } from './script-buffer.js';

/** Its value is the map's digest and the script's length. */
const MAP_PARAMETER = /[?&]porchlight-source-map=([\da-f]{32})-(\d{1,9})$/;
/** The page script adds this to the URL of an element that is given `integrity` at run time. */
const ORIGINAL_MARK = new RegExp(`[?&]${ORIGINAL_PARAMETER}$`);
/** A path that is safe to write after `sourceMappingURL=`, where it must not name another host. */
const SAFE_URL = /^\/(?![/\\])[\w!$%&()+,./:;=?@[\]^|~-]{0,2048}$/;
const JAVASCRIPT = /^\s*(?:text|application)\/(?:x-)?(?:java|ecma)script\s*(?:;|$)/i;
const ETAG_VERSION = 'map';

/** For all shares. A digest is known only to those who were sent the script. */
const cache = new LRUCache<string, Buffer>({
  maxSize: 32 * 1024 * 1024,
  sizeCalculation: ({ length }) => length + 512,
});

const MAP_GONE: Refusal = {
  status: 404,
  code: 'not_found',
  message: 'The script has changed, so this source map no longer exists. Reload the page.',
};

/** Sees an app's response before it is sent. If it returns a stream, that takes the body and sends the response. */
export type ResponseInterceptor = (status: number, headers: HeaderList) => Writable | undefined;

type ScriptFetcher = (path: string, options: FetchOptions) => Promise<FetchedResponse>;

/** Removes the parameter that only Porchlight reads. */
export function withoutOriginalParameter(path: string): string {
  return path.replace(ORIGINAL_MARK, '');
}

export function isSourceMapRequest({ method, url }: Exchange): boolean {
  return (method === 'GET' || method === 'HEAD') && MAP_PARAMETER.test(url);
}

function isEditableScript(headers: HeaderList): boolean {
  return (
    JAVASCRIPT.test(getHeader(headers, 'content-type')) &&
    getHeader(headers, 'content-length') !== '0' &&
    Number(getHeader(headers, 'content-length')) <= MAX_SCRIPT_BYTES &&
    canDecode(getHeader(headers, 'content-encoding').toLowerCase()) &&
    !/no-transform/i.test(getHeader(headers, 'cache-control')) &&
    // Signature-based integrity checks these.
    !getHeader(headers, 'unencoded-digest') &&
    !getHeader(headers, 'signature')
  );
}

/** One for each shared app. */
export class SourceMaps {
  constructor(
    private readonly shareId: string,
    private readonly pages: PageRenderer,
  ) {}

  /** Call before forwarding a browser's request to an adapted share, unless a page checks its integrity. */
  prepare(exchange: Exchange): ResponseInterceptor | undefined {
    const { headers: request, url } = exchange;
    const isScriptLoad = exchange.method === 'GET' && request['sec-fetch-dest'] === 'script';
    if (!isScriptLoad || request.range || ORIGINAL_MARK.test(url) || !SAFE_URL.test(url)) return undefined;
    const hasEditedCopy = request['if-none-match']?.includes(`.${ETAG_VERSION}~`);
    const cachedEtag = hasEditedCopy ? translateConditionalRequest(request, ETAG_VERSION) : undefined;
    return (status, headers) => {
      if (status === 304 && cachedEtag) setNotModifiedValidators(headers, cachedEtag);
      if (status !== 200 || !isEditableScript(headers)) return undefined;
      return new ScriptBuffer(exchange, headers, (script) => this.#extractMap(url, script, headers));
    };
  }

  /** Responds to a request for a map's URL. `path` is that URL as the app or the companion knows it. */
  async serve(exchange: Exchange, path: string, fetchScript: ScriptFetcher): Promise<void> {
    const [, digest = '', length = ''] = MAP_PARAMETER.exec(path) ?? [];
    let map = cache.get(this.#cacheKey(digest));
    const maxBytes = Math.min(Number(length), MAX_SCRIPT_BYTES);
    if (!scriptMemory.acquireUntilClosed(exchange, map?.length ?? maxBytes))
      return this.pages.refuse(exchange, OVER_BUDGET);
    map ??= await this.#refetch(exchange, digest, (signal) =>
      fetchScript(path.replace(MAP_PARAMETER, ''), { maxBytes, signal }),
    );
    if (!map) return this.pages.refuse(exchange, MAP_GONE);
    const headers = {
      'content-type': 'application/json; charset=utf-8',
      'x-content-type-options': 'nosniff',
      'cache-control': 'private, max-age=31536000, immutable',
    };
    exchange.send(200, headers, map);
  }

  /** Drops this share's maps from the cache. */
  close(): void {
    for (const key of [...cache.keys()]) if (key.startsWith(this.#cacheKey(''))) cache.delete(key);
  }

  /** Undefined if the script no longer has that map. */
  async #refetch(
    exchange: Exchange,
    digest: string,
    fetchScript: (signal: AbortSignal) => Promise<FetchedResponse>,
  ): Promise<Buffer | undefined> {
    try {
      const found = findInlineMap((await fetchScript(exchange.signal)).body);
      if (found?.digest !== digest) return undefined;
      cache.set(this.#cacheKey(digest), found.json);
      return found.json;
    } catch (error) {
      if (errorCode(error) === 'too_large') return undefined;
      throw error;
    }
  }

  #extractMap(url: string, script: Buffer, headers: HeaderList): Buffer | undefined {
    const map = findInlineMap(script);
    if (!map) return undefined;
    cache.set(this.#cacheKey(map.digest), map.json);
    const mapUrl = `${url}${url.includes('?') ? '&' : '?'}porchlight-source-map=${map.digest}-${script.length}`;
    const edited = Buffer.concat([
      script.subarray(0, map.start),
      Buffer.from(mapUrl),
      script.subarray(map.end),
    ]);
    removeHeaders(headers, 'content-encoding');
    setRewrittenValidators(headers, ETAG_VERSION);
    headers.push('content-length', String(edited.length));
    return edited;
  }

  #cacheKey(digest: string): string {
    return `${this.shareId} ${digest}`;
  }
}
