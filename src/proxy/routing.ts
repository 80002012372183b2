// Where a request to an app's share goes. It is the only way to a companion.
import { type Exchange, isNavigation } from '../http/index.js';
import {
  PORT_REQUEST_STATUS_PATH,
  companionPath,
  RESERVED_PATH,
  splitCompanionPath,
} from '../mapping/index.js';
import { pathAfterOrigin } from './headers.js';

export const SCRIPT_PATH = `${RESERVED_PATH}adapt.js`;
/** Where a page tells of a port that it could not map, so that the owner is asked. Nothing reaches that port. */
const PORT_REQUEST_PATH = `${RESERVED_PATH}wanted/`;

export interface PortPolicy {
  app: number;
  companions: number[];
  isOurs: (port: number) => boolean;
}

export type RouteDecision =
  | { to: 'app'; path: string }
  | { to: 'companion'; port: number; path: string }
  | { to: 'redirect'; path: string }
  | { to: 'refusal'; port: number; mayAsk: boolean }
  | { to: 'unmapped' | 'answer'; port: number }
  | { to: 'script' | 'nothing' };

export function isAllowedCompanion(port: number, { companions, isOurs }: PortPolicy): boolean {
  return companions.includes(port) && !isOurs(port);
}

function refuseUnlessAllowed(
  { isGuest, headers }: Exchange,
  port: number,
  ports: PortPolicy,
): RouteDecision | undefined {
  if (port === ports.app || isAllowedCompanion(port, ports)) return undefined;
  // A link on some other site may open a share, but it may not put a question to the owner.
  const isFromElsewhere = headers['sec-fetch-site']?.endsWith('-site');
  return { to: 'refusal', port, mayAsk: !ports.isOurs(port) && !isGuest && !isFromElsewhere };
}

function routeToPort(exchange: Exchange, port: number, rest: string, ports: PortPolicy): RouteDecision {
  const path = rest.startsWith('/') ? rest : `/${rest}`;
  // A page's relative addresses depend on its own.
  const isShown = exchange.headers['sec-fetch-mode'] === 'navigate';
  if (port === ports.app) return { to: isShown ? 'redirect' : 'app', path };
  if (isShown && path !== rest) return { to: 'redirect', path: companionPath(port) + path };
  return { to: 'companion', port, path };
}

/** For a path that names a port as a companion's does, but after another start. */
function portAfter(start: string, url: string): number | undefined {
  return splitCompanionPath(url.replace(start, `${RESERVED_PATH}port/`))?.port;
}

function routeReservedPath(exchange: Exchange, ports: PortPolicy): RouteDecision {
  const named = splitCompanionPath(exchange.url);
  if (named)
    return (
      refuseUnlessAllowed(exchange, named.port, ports) ?? routeToPort(exchange, named.port, named.rest, ports)
    );
  const wanted = portAfter(PORT_REQUEST_PATH, exchange.url);
  if (wanted) return refuseUnlessAllowed(exchange, wanted, ports) ?? { to: 'unmapped', port: wanted };
  const awaited = portAfter(PORT_REQUEST_STATUS_PATH, exchange.url);
  if (awaited) return { to: 'answer', port: awaited };
  return { to: exchange.path === SCRIPT_PATH ? 'script' : 'nothing' };
}

export function routeRequest(exchange: Exchange, ports: PortPolicy): RouteDecision {
  const { url, headers } = exchange;
  if (url.startsWith(RESERVED_PATH)) return routeReservedPath(exchange, ports);
  // A companion's script or style that asks for `/x` means its own `/x`.
  const asker = splitCompanionPath(pathAfterOrigin(exchange.origin, headers.referer) ?? '');
  if (
    asker &&
    asker.port !== ports.app &&
    isAllowedCompanion(asker.port, ports) &&
    !isNavigation(exchange) &&
    !exchange.webSocket
  )
    return { to: 'redirect', path: companionPath(asker.port) + url };
  return { to: 'app', path: url };
}
