import { SerialQueue } from '../../common/index.js';
import type { Exchange } from '../exchange.js';
import { isFromBrowser } from '../headers.js';
import { CompressStream, type CompressionContext } from './compress-stream.js';
import { Cache } from './cache.js';
import {
  acceptedCoding,
  setEncodingHeaders,
  hasNoTransform,
  isCompressible,
  addVaryAcceptEncoding,
} from './rules.js';
import { weakenEtag, restoreEtags } from './tags.js';

const CACHE_BYTES = 32 * 1024 * 1024;
const BUFFER_BYTES = 32 * 1024 * 1024;
/** Beyond this many at once, a body goes out as it is. */
const MAX_BODIES = 256;

/** Compresses static text for browsers, for all the shares. */
export class Compression {
  readonly #context: CompressionContext = {
    cache: new Cache(CACHE_BYTES),
    queue: new SerialQueue(),
    bufferBytesLeft: BUFFER_BYTES,
  };
  #bodies = 0;

  /** Before the share's site has the request, so that compression is the last thing done to the response. */
  attach(exchange: Exchange, shareId: string, source: 'app' | 'folder'): void {
    const { headers: asked, url } = exchange;
    if (!isFromBrowser(asked)) return;
    const holdsCompressed = restoreEtags(asked);
    if (exchange.method !== 'GET' || exchange.webSocket) return;
    const wantsTheBytes = asked.range !== undefined || hasNoTransform(asked['cache-control']);
    const coding = wantsTheBytes ? undefined : acceptedCoding(asked);
    exchange.addResponseFilter((status, headers) => {
      if (status === 304) {
        // A 304 replaces the headers of the browser's copy, and need not say what type that has.
        if (holdsCompressed) weakenEtag(headers);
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
