// Where a request to an app's share goes. It is the only way to a companion.
import { type Exchange, isNavigation } from '../http/index.js';
import { ANSWER_PATH, companionPath, OUR_PATH, splitCompanionPath } from '../mapping/index.js';
import { pathAt } from './headers.js';

export const SCRIPT_PATH = `${OUR_PATH}adapt.js`;
/** Where a page tells of a port that it could not map, so that the owner is asked. Nothing reaches that port. */
const WANTED_PATH = `${OUR_PATH}wanted/`;

export interface Ports {
  app: number;
  companions: number[];
  isOurs: (port: number) => boolean;
}

export type Decision =
  | { to: 'app'; path: string }
  | { to: 'companion'; port: number; path: string }
  | { to: 'redirect'; path: string }
  | { to: 'refusal'; port: number; mayAsk: boolean }
  | { to: 'unmapped' | 'answer'; port: number }
  | { to: 'script' | 'nothing' };

export function isAllowed(port: number, { companions, isOurs }: Ports): boolean {
  return companions.includes(port) && !isOurs(port);
}

function refusal({ isGuest, headers }: Exchange, port: number, ports: Ports): Decision | undefined {
  if (port === ports.app || isAllowed(port, ports)) return undefined;
  // A link on some other site may open a share, but it may not put a question to the owner.
  const isFromElsewhere = headers['sec-fetch-site']?.endsWith('-site');
  return { to: 'refusal', port, mayAsk: !ports.isOurs(port) && !isGuest && !isFromElsewhere };
}

function forPort(exchange: Exchange, port: number, rest: string, ports: Ports): Decision {
  const path = rest.startsWith('/') ? rest : `/${rest}`;
  // A page's relative addresses depend on its own.
  const isShown = exchange.headers['sec-fetch-mode'] === 'navigate';
  if (port === ports.app) return { to: isShown ? 'redirect' : 'app', path };
  if (isShown && path !== rest) return { to: 'redirect', path: companionPath(port) + path };
  return { to: 'companion', port, path };
}

/** For a path that names a port as a companion's does, but after another start. */
function portAfter(start: string, url: string): number | undefined {
  return splitCompanionPath(url.replace(start, `${OUR_PATH}port/`))?.port;
}

function forOurPath(exchange: Exchange, ports: Ports): Decision {
  const named = splitCompanionPath(exchange.url);
  if (named) return refusal(exchange, named.port, ports) ?? forPort(exchange, named.port, named.rest, ports);
  const wanted = portAfter(WANTED_PATH, exchange.url);
  if (wanted) return refusal(exchange, wanted, ports) ?? { to: 'unmapped', port: wanted };
  const awaited = portAfter(ANSWER_PATH, exchange.url);
  if (awaited) return { to: 'answer', port: awaited };
  return { to: exchange.path === SCRIPT_PATH ? 'script' : 'nothing' };
}

export function decide(exchange: Exchange, ports: Ports): Decision {
  const { url, headers } = exchange;
  if (url.startsWith(OUR_PATH)) return forOurPath(exchange, ports);
  // A companion's script or style that asks for `/x` means its own `/x`.
  const asker = splitCompanionPath(pathAt(exchange.origin, headers.referer) ?? '');
  if (
    asker &&
    asker.port !== ports.app &&
    isAllowed(asker.port, ports) &&
    !isNavigation(exchange) &&
    !exchange.webSocket
  )
    return { to: 'redirect', path: companionPath(asker.port) + url };
  return { to: 'app', path: url };
}
