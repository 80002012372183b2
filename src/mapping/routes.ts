// What the server and the page script agree on: the reserved paths of a share, and the script's configuration.

/** The prefix of every route that Porchlight itself serves on an app's share. */
export const RESERVED_PATH = '/.porchlight/';
export const PORT_REQUEST_STATUS_PATH = `${RESERVED_PATH}answer/`;
/** As the last query parameter, asks for the app's exact bytes. The proxy removes it from the request. */
export const ORIGINAL_PARAMETER = 'porchlight-original';
export const MAX_PORT = 65_535;

const COMPANION_PATH = /^\/\.porchlight\/port\/([1-9]\d{0,4})(?=[/?#]|$)/;

/** The state of a request to allow a port. `none` means that it was dismissed or never made. */
export type PortRequestStatus = 'open' | 'allowed' | 'none';

/** The configuration that the server passes to the page script. The first four are as in `MappingContext`. */
export interface PageScriptConfig {
  appHost: string;
  appPort: number;
  companionPort?: number;
  ownPorts?: number[];
  preserveHost?: boolean;
  /** The page's CSP allows inline styles by hash, so they must not be changed. */
  hasStyleHashes?: boolean;
  /** The ports that are already allowed. Omitted for a page that must not be reloaded, such as a POST's result. */
  allowedPorts?: number[];
  /** The page's CSP lets it send requests to its own origin. */
  canConnect?: boolean;
  isGuest?: boolean;
  /** Report the page's console to the computer. */
  console?: boolean;
}

export function companionPath(port: number): string {
  return `${RESERVED_PATH}port/${port}`;
}

/** Splits a companion's path into its port and the remaining path. */
export function splitCompanionPath(path: string): { port: number; rest: string } | undefined {
  const [start, digits] = COMPANION_PATH.exec(path) ?? [];
  const port = Number(digits);
  return start && port <= MAX_PORT ? { port, rest: path.slice(start.length) } : undefined;
}
