// Decides where a request to an app's share goes. No request reaches a companion without this check.
import { type Exchange, isNavigation } from '../http/index.js';
import {
  PORT_REQUEST_STATUS_PATH,
  companionPath,
  RESERVED_PATH,
  splitCompanionPath,
} from '../mapping/index.js';
import { pathAfterOrigin } from './headers.js';

export const SCRIPT_PATH = `${RESERVED_PATH}adapt.js`;
/** A page reports here a port that it could not map, so that the owner is asked. Nothing is sent to that port. */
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
  // A link on another site may open a share, but it may not create a port request.
  const isCrossOrigin = headers['sec-fetch-site']?.endsWith('-site');
  return { to: 'refusal', port, mayAsk: !ports.isOurs(port) && !isGuest && !isCrossOrigin };
}

function withLeadingSlash(rest: string): string {
  return rest.startsWith('/') ? rest : `/${rest}`;
}

function routeToPort(exchange: Exchange, port: number, rest: string, ports: PortPolicy): RouteDecision {
  const path = withLeadingSlash(rest);
  // Relative URLs resolve against the page's URL, so a navigation is redirected to the canonical form.
  const isNavigating = exchange.headers['sec-fetch-mode'] === 'navigate';
  if (port === ports.app) return { to: isNavigating ? 'redirect' : 'app', path };
  if (isNavigating && path !== rest) return { to: 'redirect', path: companionPath(port) + path };
  return { to: 'companion', port, path };
}

/** Parses the port that follows `prefix`, by the same rules as in a companion's path. */
function portAfter(prefix: string, url: string): number | undefined {
  return splitCompanionPath(url.replace(prefix, `${RESERVED_PATH}port/`))?.port;
}

function routeReservedPath(exchange: Exchange, ports: PortPolicy): RouteDecision {
  const companion = splitCompanionPath(exchange.url);
  if (companion)
    return (
      refuseUnlessAllowed(exchange, companion.port, ports) ??
      routeToPort(exchange, companion.port, companion.rest, ports)
    );
  const requested = portAfter(PORT_REQUEST_PATH, exchange.url);
  if (requested)
    return refuseUnlessAllowed(exchange, requested, ports) ?? { to: 'unmapped', port: requested };
  const polled = portAfter(PORT_REQUEST_STATUS_PATH, exchange.url);
  if (polled) return { to: 'answer', port: polled };
  return { to: exchange.path === SCRIPT_PATH ? 'script' : 'nothing' };
}

/** Where a request that Porchlight makes itself may go: the app or an allowed companion, and nothing else. */
export function routeFetch(url: string, ports: PortPolicy): { companion?: number; path: string } | undefined {
  if (!url.startsWith('/')) return undefined;
  if (!url.startsWith(RESERVED_PATH)) return { path: url };
  const named = splitCompanionPath(url);
  if (!named) return undefined;
  const path = withLeadingSlash(named.rest);
  if (named.port === ports.app) return { path };
  return isAllowedCompanion(named.port, ports) ? { companion: named.port, path } : undefined;
}

export function routeRequest(exchange: Exchange, ports: PortPolicy): RouteDecision {
  const { url, headers } = exchange;
  if (url.startsWith(RESERVED_PATH)) return routeReservedPath(exchange, ports);
  // A companion's script or style that requests `/x` means the companion's `/x`.
  const referrer = splitCompanionPath(pathAfterOrigin(exchange.origin, headers.referer) ?? '');
  if (
    referrer &&
    referrer.port !== ports.app &&
    isAllowedCompanion(referrer.port, ports) &&
    !isNavigation(exchange) &&
    !exchange.webSocket
  )
    return { to: 'redirect', path: companionPath(referrer.port) + url };
  return { to: 'app', path: url };
}
