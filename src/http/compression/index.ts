import { SerialQueue } from '../../common/index.js';
import type { Exchange } from '../exchange.js';
import { isFromBrowser } from '../headers.js';
import { CompressStream, createCompressionCache, type CompressionContext } from './compress-stream.js';
import {
  acceptedCoding,
  setEncodingHeaders,
  hasNoTransform,
  isCompressible,
  addVaryAcceptEncoding,
  restoreEtags,
  weakenEtag,
} from './rules.js';

const CACHE_BYTES = 32 * 1024 * 1024;
const BUFFER_BYTES = 32 * 1024 * 1024;
/** Beyond this many at once, a body is sent uncompressed. */
const MAX_BODIES = 256;

/** Compresses static text for browsers, for all the shares. */
export class Compression {
  readonly #context: CompressionContext = {
    cache: createCompressionCache(CACHE_BYTES),
    queue: new SerialQueue(),
    bufferBytesLeft: BUFFER_BYTES,
  };
  #bodies = 0;

  /** Call this before the share's handler, so that compression is the last filter applied to the response. */
  attach(exchange: Exchange, shareId: string, source: 'app' | 'folder'): void {
    const { headers: requestHeaders, url } = exchange;
    if (!isFromBrowser(requestHeaders)) return;
    const hasCompressedCopy = restoreEtags(requestHeaders);
    if (exchange.method !== 'GET' || exchange.webSocket) return;
    const needsExactBytes =
      requestHeaders.range !== undefined || hasNoTransform(requestHeaders['cache-control']);
    const coding = needsExactBytes ? undefined : acceptedCoding(requestHeaders);
    exchange.addResponseFilter((status, headers) => {
      if (status === 304) {
        // A 304 updates the headers of the browser's cached copy, and need not have a Content-Type.
        if (hasCompressedCopy) weakenEtag(headers);
        addVaryAcceptEncoding(headers);
      }
      if (status !== 200 || !isCompressible(url, headers, source)) return undefined;
      addVaryAcceptEncoding(headers);
      if (!coding || this.#bodies >= MAX_BODIES || exchange.closed) return undefined;
      weakenEtag(headers);
      setEncodingHeaders(headers, coding);
      this.#bodies++;
      return [new CompressStream(this.#context, coding, shareId).once('close', () => this.#bodies--)];
    });
  }
}
