import { SerialQueue } from '../../common/index.js';
import type { Exchange } from '../exchange.js';
import { isFromBrowser } from '../headers.js';
import { CompressedBody, type Workshop } from './body.js';
import { Cache } from './cache.js';
import { acceptedCoding, describeCompressed, forbidsChange, isCompressible, varyByCoding } from './rules.js';
import { markTag, unmarkTags } from './tags.js';

const CACHE_BYTES = 32 * 1024 * 1024;
const GATHERED_BYTES = 32 * 1024 * 1024;
/** Beyond this many at once, a body goes out as it is. */
const MAX_BODIES = 256;

/** Compresses static text for browsers, for all the shares. */
export class Compression {
  readonly #workshop: Workshop = {
    cache: new Cache(CACHE_BYTES),
    queue: new SerialQueue(),
    room: GATHERED_BYTES,
  };
  #bodies = 0;

  /** Before the share's site has the request, so that compression is the last thing done to the response. */
  attach(exchange: Exchange, shareId: string, source: 'app' | 'folder'): void {
    const { headers: asked, url } = exchange;
    if (!isFromBrowser(asked)) return;
    const holdsCompressed = unmarkTags(asked);
    if (exchange.method !== 'GET' || exchange.webSocket) return;
    const wantsTheBytes = asked.range !== undefined || forbidsChange(asked['cache-control']);
    const coding = wantsTheBytes ? undefined : acceptedCoding(asked);
    exchange.filter((status, headers) => {
      if (status === 304) {
        // A 304 replaces the headers of the browser's copy, and need not say what type that has.
        if (holdsCompressed) markTag(headers);
        varyByCoding(headers);
      }
      if (status !== 200 || !isCompressible(url, headers, source)) return undefined;
      varyByCoding(headers);
      if (!coding || this.#bodies >= MAX_BODIES || exchange.closed) return undefined;
      markTag(headers);
      describeCompressed(headers, coding);
      this.#bodies++;
      return [new CompressedBody(this.#workshop, coding, shareId).once('close', () => this.#bodies--)];
    });
  }
}
