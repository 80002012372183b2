import { SerialQueue } from '../../common/index.js';
import { Budget } from '../budget.js';
import type { Exchange } from '../exchange.js';
import { getHeader, type HeaderList, isFromBrowser } from '../headers.js';
import { CompressStream, createCompressionCache, type CompressionContext } from './compress-stream.js';
import {
  acceptedCoding,
  setEncodingHeaders,
  hasNoTransform,
  isCompressible,
  isStaticScriptRequest,
  addVaryAcceptEncoding,
  restoreEtags,
  weakenEtag,
} from './rules.js';

const MIB = 1024 * 1024;
const CACHE_BYTES = 32 * MIB;
/** For bodies that are buffered whole, so that they can be cached. */
const BUFFER_BYTES = { owner: 32 * MIB, guests: 16 * MIB };
/** For the streams and encoders of responses in progress. Beyond it, a body is sent uncompressed. */
const STREAM_BYTES = { perDevice: 128 * MIB, perGuest: 32 * MIB, guests: 64 * MIB };

/** An estimate of what a response's stream and encoder hold while its client does not read. */
function streamBytes(headers: HeaderList): number {
  return 32 * 1024 + Math.min(2 * Number(getHeader(headers, 'content-length') || MIB / 2), 1.5 * MIB);
}

/** Compresses static text for browsers, for all the shares. */
export class Compression {
  readonly #cache = createCompressionCache(CACHE_BYTES);
  // Guests have their own queue and buffer space, so that they cannot hold up the owner's pages.
  readonly #ownerContext = this.#createContext(BUFFER_BYTES.owner);
  readonly #guestContext = this.#createContext(BUFFER_BYTES.guests);
  readonly #budget = new Budget(STREAM_BYTES);

  /** Call this before the share's handler, so that compression is the last filter applied to the response. */
  attach(exchange: Exchange, shareId: string, source: 'app' | 'folder'): void {
    const { headers: requestHeaders, url } = exchange;
    if (!isFromBrowser(requestHeaders)) return;
    const hasCompressedCopy = restoreEtags(requestHeaders);
    if (exchange.method !== 'GET' || exchange.webSocket) return;
    const needsExactBytes =
      requestHeaders.range !== undefined || hasNoTransform(requestHeaders['cache-control']);
    const coding = needsExactBytes ? undefined : acceptedCoding(requestHeaders);
    // webpack and Next.js compress a whole bundle again for each request, which then has to be decoded to find its
    // source map. Over loopback the plain bundle arrives sooner, and what is compressed here is cached.
    if (coding && source === 'app' && isStaticScriptRequest(url, requestHeaders))
      requestHeaders['accept-encoding'] = 'identity';
    exchange.addResponseFilter((status, headers) => {
      if (status === 304) {
        // A 304 updates the headers of the browser's cached copy, and need not have a Content-Type.
        if (hasCompressedCopy) weakenEtag(headers);
        addVaryAcceptEncoding(headers);
      }
      if (status !== 200 || !isCompressible(url, headers, source)) return undefined;
      addVaryAcceptEncoding(headers);
      if (!coding || exchange.closed || !this.#budget.acquireUntilClosed(exchange, streamBytes(headers)))
        return undefined;
      weakenEtag(headers);
      setEncodingHeaders(headers, coding);
      return [
        new CompressStream(exchange.isGuest ? this.#guestContext : this.#ownerContext, coding, shareId),
      ];
    });
  }

  #createContext(bufferBytesLeft: number): CompressionContext {
    return { cache: this.#cache, queue: new SerialQueue(), bufferBytesLeft };
  }
}
