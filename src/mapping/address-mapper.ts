// Maps URLs that name a local port to URLs on the share. Runs in both the server and the page script.

/** The prefix of every route that Porchlight itself serves on an app's share. */
export const RESERVED_PATH = '/.porchlight/';

const COMPANION_PATH = /^\/\.porchlight\/port\/([1-9]\d{0,4})(?=[/?#]|$)/;
const ABSOLUTE_URL =
  /^\s*(?:(https?|wss?):)?\/\/(\[[\da-f:]{2,39}\]|[\w.-]{1,253})(?::(\d{0,5}))?(?=[/\\?#]|\s*$)/i;
const LOOPBACK_HOST = /^(?:(?:.+\.)?localhost\.?|127(?:\.\d+){3}|0\.0\.0\.0|\[::1?\])$/;
const ROOT_RELATIVE = /^\/(?![/\\]|\.porchlight\/)/;
const MAX_PORT = 65_535;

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

/** The configuration that the server passes to the page script. */
export interface PageScriptConfig extends Omit<MappingContext, 'origin'> {
  preserveHost?: boolean;
  /** The page's CSP allows inline styles by hash, so they must not be changed. */
  hasStyleHashes?: boolean;
  /**
   * The ports that are already allowed. Omitted for a page that must not be reloaded, such as a POST's result.
   */
  allowedPorts?: number[];
}

/** The state of a request to allow a port. `none` means that it was dismissed or never made. */
export type PortRequestStatus = 'open' | 'allowed' | 'none';

export const PORT_REQUEST_STATUS_PATH = `${RESERVED_PATH}answer/`;

export function companionPath(port: number): string {
  return `${RESERVED_PATH}port/${port}`;
}

/** Splits a companion's path into its port and the remaining path. */
export function splitCompanionPath(path: string): { port: number; rest: string } | undefined {
  const [start, digits] = COMPANION_PATH.exec(path) ?? [];
  const port = Number(digits);
  return start && port <= MAX_PORT ? { port, rest: path.slice(start.length) } : undefined;
}

export class AddressMapper {
  #host: string | undefined;
  /** Caches the last mapped origin, because a page typically repeats one hundreds of times. */
  #lastMapped: { from: string; to: string } | undefined;

  /** `shouldMapPort` selects the ports to map besides the app's. Mapping a port does not allow access to it. */
  constructor(
    readonly context: MappingContext,
    private readonly shouldMapPort: (port: number) => boolean = () => true,
  ) {}

  /** The share's host, without its port. */
  get host(): string {
    return (this.#host ??= this.context.origin.slice('https://'.length).replace(/:\d+$/, '').toLowerCase());
  }

  isLocalHost(host: string): boolean {
    return LOOPBACK_HOST.test(host) || host === this.context.appHost || host === this.host;
  }

  /** Returns the URL that a phone can reach. A URL that names no local port is returned unchanged. */
  map(url: string): string {
    const last = this.#lastMapped;
    if (last && url[last.from.length] === '/' && url.startsWith(last.from))
      return last.to + url.slice(last.from.length);
    const { origin, appPort, companionPort } = this.context;
    if (companionPort && ROOT_RELATIVE.test(url)) return companionPath(companionPort) + url;
    const [start, scheme = 'http', host = '', digits = ''] = ABSOLUTE_URL.exec(url) ?? [];
    if (!start || !this.isLocalHost(host.toLowerCase())) return url;
    const port = Number(digits || (/^(https|wss)$/i.test(scheme) ? 443 : 80));
    if (scheme === 'https' && host === this.host && this.context.ownPorts?.includes(port)) return url;
    const isShare = origin.slice('https://'.length + this.host.length + 1) === digits;
    if (!isShare && port !== appPort && !(port > 0 && port <= MAX_PORT && this.shouldMapPort(port)))
      return url;
    // On a companion's page the app's port needs a prefix too, or the URL would be routed to the companion.
    const path = isShare || (port === appPort && !companionPort) ? '' : companionPath(port);
    const to = (/^ws/i.test(scheme) ? origin.replace('http', 'ws') : origin) + path;
    this.#lastMapped = { from: start, to };
    return to + url.slice(start.length);
  }
}
