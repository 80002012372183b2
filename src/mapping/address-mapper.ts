// What an address on the computer is called on a phone. The server and the page's script both run this.

/** All that Porchlight itself answers on an app's share is under this path. */
export const RESERVED_PATH = '/.porchlight/';

const COMPANION_PATH = /^\/\.porchlight\/port\/([1-9]\d{0,4})(?=[/?#]|$)/;
const ABSOLUTE_URL =
  /^\s*(?:(https?|wss?):)?\/\/(\[[\da-f:]{2,39}\]|[\w.-]{1,253})(?::(\d{0,5}))?(?=[/\\?#]|\s*$)/i;
const LOOPBACK_HOST = /^(?:(?:.+\.)?localhost\.?|127(?:\.\d+){3}|0\.0\.0\.0|\[::1?\])$/;
const ROOT_RELATIVE = /^\/(?![/\\]|\.porchlight\/)/;
const MAX_PORT = 65_535;

export interface MappingContext {
  /** The share's, as the browser sees it. */
  origin: string;
  /** As in a URL, so an IPv6 address has its brackets. */
  appHost: string;
  appPort: number;
  /** The companion that the text came from, whose `/x` is not the app's `/x`. */
  companionPort?: number;
  /** Porchlight's own. An `https` address of one on the share's host is right as it is. */
  ownPorts?: number[];
}

/** What the server tells the page's script. */
export interface PageScriptConfig extends Omit<MappingContext, 'origin'> {
  preserveHost?: boolean;
  /** The page's policy allows its styles by their hashes, so they must not be changed. */
  hasStyleHashes?: boolean;
  /** The ports that need no question. Left out for a page that must not be reloaded, such as a form's result. */
  allowedPorts?: number[];
}

/** Where the owner's question about a port stands. `none` is for one that was dismissed, or never put. */
export type PortRequestStatus = 'open' | 'allowed' | 'none';

export const PORT_REQUEST_STATUS_PATH = `${RESERVED_PATH}answer/`;

export function companionPath(port: number): string {
  return `${RESERVED_PATH}port/${port}`;
}

/** The port that a path leads to, and what is left of the path. */
export function splitCompanionPath(path: string): { port: number; rest: string } | undefined {
  const [start, digits] = COMPANION_PATH.exec(path) ?? [];
  const port = Number(digits);
  return start && port <= MAX_PORT ? { port, rest: path.slice(start.length) } : undefined;
}

export class AddressMapper {
  #host: string | undefined;
  /** The last origin that was mapped. A page repeats one hundreds of times. */
  #lastMapped: { from: string; to: string } | undefined;

  /** `isWanted` says which ports are mapped besides the app's. To map a port is not to allow it. */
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

  /** The address that a phone can reach. One that names no port of this computer comes back as it is. */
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
    // What a companion's page asks of the app is marked too, or it would be taken for that page's own.
    const path = isShare || (port === appPort && !companionPort) ? '' : companionPath(port);
    const to = (/^ws/i.test(scheme) ? origin.replace('http', 'ws') : origin) + path;
    this.#lastMapped = { from: start, to };
    return to + url.slice(start.length);
  }
}
