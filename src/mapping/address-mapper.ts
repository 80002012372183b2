// Maps URLs that name a local port to URLs on the share. Runs in both the server and the page script.
import { companionPath, MAX_PORT } from './routes.js';

const ABSOLUTE_URL =
  /^(?:(https?|wss?):)?\/\/(\[[\da-f:]{2,39}\]|[\w.-]{1,253})(?::(\d{0,5}))?(?=[/\\?#]|\s*$)/i;
const LOOPBACK_HOST = /^(?:(?:.+\.)?localhost\.?|127(?:\.\d+){3}|0\.0\.0\.0|\[::1?\])$/;
const IP_ADDRESS = /^(?:\[|[\d.]+$)/;
const ROOT_RELATIVE = /^\/(?![/\\]|\.porchlight[/-])/;

export interface MappingContext {
  /** The share's origin, as the browser sees it. */
  origin: string;
  /** The app's host name as written in a URL, so an IPv6 address has its brackets. */
  appHost: string;
  appPort: number;
  /** Set for content served by a companion, whose root-relative URLs refer to that companion. */
  companionPort?: number;
  /** Porchlight's own ports. An `https` URL with one of them on the share's host is not mapped. */
  ownPorts?: number[];
}

export interface UrlMapper {
  /** Returns a URL that needs no mapping unchanged. */
  map(url: string): string;
}

/** How the start of a URL is replaced: `original` becomes `origin + path`. */
export interface PrefixMapping {
  /** The scheme, host and port as written. Like `origin`, it is empty for a root-relative URL. */
  original: string;
  origin: string;
  /** A companion's path, or empty for the app. */
  path: string;
}

export function isRootRelative(url: string): boolean {
  return ROOT_RELATIVE.test(url);
}

/** The last two labels of a host name, such as `bakery.test` for `cdn.bakery.test`. */
function siteOf(host: string): string {
  return host.split('.').slice(-2).join('.');
}

export class AddressMapper implements UrlMapper {
  #host: string | undefined;
  /** Caches the last mapped origin, because a page typically repeats one hundreds of times. */
  #lastMatch: PrefixMapping | undefined;

  /** `shouldMapPort` selects the ports to map besides the app's. Mapping a port does not allow access to it. */
  constructor(
    readonly context: MappingContext,
    private readonly shouldMapPort: (port: number) => boolean = () => true,
  ) {}

  /** The share's host, without its port. */
  get host(): string {
    return (this.#host ??= this.context.origin
      .slice('https://'.length)
      .replace(/:\d{1,5}$/, '')
      .toLowerCase());
  }

  /** Whether the app is a virtual host. Its pages may name it without a port, as they would in production. */
  get isVirtualHost(): boolean {
    const { appHost } = this.context;
    return !LOOPBACK_HOST.test(appHost) && !IP_ADDRESS.test(appHost);
  }

  /** A cheap test for text that certainly has nothing to map. */
  mayContainUrl(text: string): boolean {
    return text.includes(this.context.companionPort ? '/' : '//') || text.includes('&');
  }

  /** Returns the URL that a phone can reach. */
  map(url: string): string {
    const trimmed = url.trimStart();
    const match = this.match(trimmed);
    return match ? match.origin + match.path + trimmed.slice(match.original.length) : url;
  }

  /** Undefined for a URL that names no local port. */
  match(url: string): PrefixMapping | undefined {
    const last = this.#lastMatch;
    if (last && url[last.original.length] === '/' && url.startsWith(last.original)) return last;
    const { origin, appPort, companionPort, ownPorts } = this.context;
    if (companionPort && isRootRelative(url))
      return { original: '', origin: '', path: companionPath(companionPort) };

    const [original, scheme = 'http', host = '', digits = ''] = ABSOLUTE_URL.exec(url) ?? [];
    const port = original && this.#localPort(scheme, host.toLowerCase(), digits);
    if (!original || !port) return undefined;
    if (scheme === 'https' && host === this.host && ownPorts?.includes(port)) return undefined;
    const isShare = origin.slice('https://'.length + this.host.length + 1) === digits;
    if (!isShare && port !== appPort && !(port <= MAX_PORT && this.shouldMapPort(port))) return undefined;
    return (this.#lastMatch = {
      original,
      origin: /^ws/i.test(scheme) ? origin.replace('http', 'ws') : origin,
      // On a companion's page the app's port needs a prefix too, or the URL would be routed to the companion.
      path: isShare || (port === appPort && !companionPort) ? '' : companionPath(port),
    });
  }

  /** The port of this computer that a URL names, if any. */
  #localPort(scheme: string, host: string, digits: string): number | undefined {
    const { appHost, appPort } = this.context;
    const isTest = host.endsWith('.test');
    const isAppName = host === appHost || (isTest && siteOf(host) === siteOf(appHost));
    if (!digits && isAppName && this.isVirtualHost) return appPort;
    // Another `.test` site without a port is a different virtual host, which the share cannot reach.
    const isLocal = isAppName || LOOPBACK_HOST.test(host) || host === this.host || (isTest && digits !== '');
    return isLocal ? Number(digits || (/^(?:https|wss)$/i.test(scheme) ? 443 : 80)) : undefined;
  }
}
