// Detects an app that redirects every other Host to its own address.
//
// Porchlight maps that address back to the share, and the next request has the same Host again, so the browser
// would follow the redirect until it gave up.
import { LRUCache } from 'lru-cache';
import { type Exchange, getHeader, type HeaderList } from '../http/index.js';

/** Safari gives up after 16 redirects, and other browsers after 20. */
const MAX_REDIRECTS = 8;
const REDIRECT_STATUSES = new Set([301, 302, 303, 307, 308]);

interface NavigationResponse {
  status: number;
  /** As they go to the client, with Location mapped. */
  headers: HeaderList;
  /** The Location as the app wrote it. */
  appLocation: string;
  /** The origin that the app takes the request to be for: its own scheme, and the Host that it was sent. */
  sentOrigin: string;
}

function parseUrl(url: string, base?: string): URL | undefined {
  try {
    return new URL(url, base);
  } catch {
    return undefined;
  }
}

/** One for each shared app. */
export class RedirectLoopDetector {
  /** For each visitor, the suspect redirects since its last page. */
  readonly #counts = new LRUCache<string, number>({ max: 256, ttl: 10_000 });

  /** Takes every response to a navigation. In a loop, returns the origin that the app redirects to. */
  detect(
    exchange: Exchange,
    { status, headers, appLocation, sentOrigin }: NavigationResponse,
  ): string | undefined {
    const { visitorId, origin } = exchange;
    if (!REDIRECT_STATUSES.has(status)) return void this.#counts.delete(visitorId);
    const current = parseUrl(origin + exchange.url);
    const named = parseUrl(appLocation.startsWith('//') ? `http:${appLocation}` : appLocation);
    const next = parseUrl(getHeader(headers, 'location'), origin);
    if (!named || !current || next?.origin !== current.origin) return undefined;

    const isSamePage = next.pathname === current.pathname && next.search === current.search;
    const sent = parseUrl(sentOrigin);
    const namesOtherHost = named.host !== sent?.host;
    // An app also loops if it redirects what it takes for plain HTTP to HTTPS.
    if (!namesOtherHost && !(isSamePage && named.protocol !== sent.protocol)) return undefined;

    // A redirect to the same page is fine after a POST, or if a new cookie makes the next response differ.
    const isCertain =
      namesOtherHost && isSamePage && exchange.method === 'GET' && !getHeader(headers, 'set-cookie');
    const count = (this.#counts.get(visitorId) ?? 0) + 1;
    if (!isCertain && count < MAX_REDIRECTS) return void this.#counts.set(visitorId, count);
    this.#counts.delete(visitorId);
    return named.origin;
  }
}
