// The one place that decides whether a request gets in. `#admit` has the rules, in the order that they apply.
import {
  bearerToken,
  constantTimeEqual,
  CROSS_ORIGIN,
  isOwnOrigin,
  type Refusal,
  refusalFor,
  UNAUTHORIZED,
} from '../auth/internal.js';
import { withFileSnapshot } from '../files/index.js';
import type { Connection, ConnectionTracker, Exchange, PageRenderer, Site } from '../http/index.js';
import type { AttemptLimiter } from './attempt-limiter.js';
import type { Credentials } from './credentials.js';
import type { DeviceStore } from './device-store.js';
import { GuestPrincipal, principalFor, type SessionPrincipal, TokenPrincipal } from './principals.js';
import type { Sessions } from './sessions.js';
import { GUEST_SESSION_ENDED, INVITATION_ENDED, isSessionCheck, sendRefusal } from './signed-out.js';

export const TOKEN_HEADER = 'x-porchlight-token';

const TOKEN_PATTERN = /^[0-9a-f]{64}$/;

const readRoutes = (...paths: string[]): string[] => paths.flatMap((path) => [`GET ${path}`, `HEAD ${path}`]);

/** The front door's routes that anyone may request, by exact method and path. A share has none. */
const PUBLIC_ROUTES = new Set([
  ...readRoutes('/', '/app.js', '/style.css', '/icon.svg', '/api/auth/status'),
  // Phones fetch these without cookies.
  ...readRoutes('/manifest.webmanifest', '/icon-180.png', '/icon-192.png', '/icon-512.png'),
  'POST /api/auth/bootstrap',
  'POST /api/auth/password',
]);

/** The front door's further routes that a guest may request. All others are for the owner's devices. */
const GUEST_ROUTES = new Set([
  ...readRoutes('/api/health', '/api/shares', '/api/socket'),
  'POST /api/auth/logout',
]);

const NOT_A_PATH: Refusal = {
  status: 400,
  code: 'bad_request',
  message: 'Ask for a path that starts with "/".',
};

const NOT_INVITED: Refusal = {
  status: 403,
  code: 'not_invited',
  message: 'This device may not open this. Ask the owner of the computer for a link.',
};

/**
 * A refusal whose page reloads itself. That page cannot be framed, so only a top-level page reloads, and its second
 * request is same-origin.
 */
const RELOAD_PAGE: Refusal = {
  ...CROSS_ORIGIN,
  message: 'Opening the app. If nothing happens, reload this page.',
  headers: { refresh: '0' },
};

/** A navigation that an app's service worker forwards no longer says whether it is for a page or for a frame. */
function isForwardedNavigation({ method, headers }: Exchange): boolean {
  const mode = headers['sec-fetch-mode'];
  const isNavigation =
    mode === 'navigate' || (mode === 'same-origin' && headers.accept?.startsWith('text/html'));
  return method === 'GET' && headers['sec-fetch-dest'] === 'empty' && isNavigation === true;
}

interface GateOptions {
  credentials: Credentials;
  devices: DeviceStore;
  sessions: Sessions;
  attempts: AttemptLimiter;
  connections: ConnectionTracker;
  pages: PageRenderer;
}

type Visitor = SessionPrincipal | TokenPrincipal;

export class Gate {
  readonly #pending: [Site, Exchange][] = [];
  // The credential that was last verified on each connection. Whether it is still valid is checked at every request.
  readonly #verifiedCookies = new WeakMap<Connection, { header: string; principal: SessionPrincipal }>();
  readonly #verifiedTokens = new WeakMap<
    Connection,
    { tokenHeader: string; authorization: string; principal: TokenPrincipal }
  >();

  constructor(private readonly options: GateOptions) {}

  /**
   * Returns a listener's request handler, which runs before any routing. The requests that arrive in one turn of the
   * event loop share one check of the credential files, made after the last of them has arrived.
   */
  guard(site: Site): (exchange: Exchange) => void {
    const handlePending = (): void => {
      for (const request of this.#pending.splice(0)) void this.#handle(...request);
    };
    return (exchange) => {
      if (this.#pending.push([site, exchange]) === 1) setImmediate(withFileSnapshot, handlePending);
    };
  }

  /** Who the request is from, or why it is refused. A wrong token counts as a failed attempt. */
  async authenticate(exchange: Exchange): Promise<Visitor | Refusal> {
    const byCookie = this.#fromCookie(exchange);
    if (byCookie && isOwnOrigin(exchange, exchange.origin)) return byCookie;
    const byHeader = await this.#fromHeaders(exchange);
    if (byHeader) return byHeader;
    if (!byCookie) {
      const { sessions } = this.options;
      const wasGuest = sessions
        .cookiesIn(exchange.headers.cookie)
        .some(({ value }) => sessions.isGuestValue(value));
      return wasGuest ? GUEST_SESSION_ENDED : UNAUTHORIZED;
    }
    if (isForwardedNavigation(exchange)) return RELOAD_PAGE;
    this.options.attempts.logRefusal(exchange.connection, "another site's request");
    return CROSS_ORIGIN;
  }

  /** Aborts every open response, stream and WebSocket whose credential has ended. */
  closeRevoked(): void {
    for (const connection of this.options.connections) {
      let live = connection.principal?.isLive() ? connection.principal : undefined;
      for (const exchange of [...connection.exchanges]) {
        if (!exchange.principal) continue;
        if (exchange.principal.isLive()) live = exchange.principal;
        else exchange.abort();
      }
      if (connection.principal && !live) connection.resetIfDataQueued();
      connection.principal = live;
    }
  }

  async #handle(site: Site, exchange: Exchange): Promise<void> {
    const { connections, pages } = this.options;
    try {
      const refusal = exchange.closed ? undefined : await this.#admit(site, exchange);
      if (exchange.closed) return;
      if (refusal) {
        connections.countRefusal(exchange);
        sendRefusal(pages, site, exchange, refusal);
      } else if (isSessionCheck(site, exchange)) {
        exchange.send(204, { 'cache-control': 'no-store', 'content-length': undefined });
      } else {
        await site.serve(exchange);
      }
    } catch (error) {
      pages.refuse(exchange, refusalFor(error));
    }
  }

  /** Returns why the request is refused, or undefined if it may reach the site. */
  async #admit(site: Site, exchange: Exchange): Promise<Refusal | undefined> {
    const { shareId } = site;
    const isFrontDoor = shareId === undefined;
    // No other origin may POST to the front door, whatever credential it has.
    const isForeignPost =
      isFrontDoor && exchange.method === 'POST' && !isOwnOrigin(exchange, exchange.origin);
    const route = isFrontDoor ? `${exchange.method} ${exchange.path}` : '';
    if (!exchange.webSocket && PUBLIC_ROUTES.has(route)) return isForeignPost ? CROSS_ORIGIN : undefined;

    const visitor = await this.authenticate(exchange);
    if ('status' in visitor) return visitor;
    if (isForeignPost) return CROSS_ORIGIN;
    const isGuest = visitor instanceof GuestPrincipal;
    if (isGuest && isFrontDoor && !GUEST_ROUTES.has(route)) return NOT_INVITED;
    if (isGuest && !isFrontDoor && !visitor.canAccess(shareId))
      return visitor.hasLostInvitation ? INVITATION_ENDED : NOT_INVITED;
    // An absolute URL or a CONNECT target would name another host.
    if (!exchange.url.startsWith('/')) return NOT_A_PATH;

    const isByBearer = visitor instanceof TokenPrincipal && !exchange.headers[TOKEN_HEADER];
    const bearer = isByBearer ? undefined : bearerToken(exchange.headers.authorization);
    exchange.authorizationIsOurs = bearer ? await this.#isOurCredential(bearer, !isGuest) : isByBearer;
    // The credential may have ended while that bearer was hashed.
    if (bearer && !visitor.isLive()) return UNAUTHORIZED;
    this.#attach(exchange, visitor, site);
    return this.options.connections.countRequest(exchange);
  }

  /** Tells the site who the admitted visitor is and what it may do, and records the visit. */
  #attach(exchange: Exchange, visitor: Visitor, site: Site): void {
    const { shareId } = site;
    const { devices, sessions } = this.options;
    const { connection, method } = exchange;
    exchange.isGuest = visitor instanceof GuestPrincipal;
    exchange.mayUpload = !exchange.isGuest;
    exchange.principal = visitor;
    if (visitor instanceof GuestPrincipal && shareId !== undefined) {
      exchange.mayUpload = visitor.hasRight(shareId, 'upload');
      exchange.uploadsOnly = !visitor.hasRight(shareId, 'read');
      const isUpload = exchange.mayUpload && method !== 'GET' && method !== 'HEAD';
      exchange.principal = visitor.narrowedTo(shareId, isUpload || exchange.uploadsOnly ? 'upload' : 'read');
    }
    connection.principal = exchange.principal;
    // An open page checks its session by itself. That is not a use of the device, and does not extend the session.
    if (visitor instanceof TokenPrincipal || isSessionCheck(site, exchange)) return;
    devices.recordVisit(visitor.session.device, connection.address);
    const isByCookie = visitor === this.#verifiedCookies.get(connection)?.principal;
    if (isByCookie) exchange.renewedCookie = sessions.renewedCookie(visitor.session, exchange.headers.cookie);
  }

  /** A page's requests repeat one Cookie header, so its signature is checked once for each connection. */
  #fromCookie({ connection, headers: { cookie: header } }: Exchange): SessionPrincipal | undefined {
    if (!header) return undefined;
    const { devices, sessions } = this.options;
    const last = this.#verifiedCookies.get(connection);
    if (last && constantTimeEqual(last.header, header) && sessions.revalidate(last.principal.session))
      return last.principal;
    for (const { value } of sessions.cookiesIn(header)) {
      const session = sessions.resume(value);
      if (!session) continue;
      const principal = principalFor(session, devices);
      this.#verifiedCookies.set(connection, { header, principal });
      return principal;
    }
    return undefined;
  }

  /** Either header may hold a session or the API token. */
  async #fromHeaders({ connection, headers }: Exchange): Promise<Visitor | Refusal | undefined> {
    const { devices, sessions, credentials, attempts } = this.options;
    const tokenHeader = String(headers[TOKEN_HEADER] ?? '');
    const { authorization = '' } = headers;
    const last = this.#verifiedTokens.get(connection);
    const isRepeat =
      last &&
      constantTimeEqual(last.tokenHeader, tokenHeader) &&
      constantTimeEqual(last.authorization, authorization);
    if (isRepeat && last.principal.isLive() && attempts.retryAfterMs(connection) === 0) return last.principal;

    // Sessions are signed and cannot be guessed. A live one is never locked out, and an ended one is not an attempt.
    const bearer = bearerToken(authorization) ?? '';
    const session = sessions.resume(tokenHeader) ?? sessions.resume(bearer);
    if (session) return principalFor(session, devices);

    // The bearer may be the app's own: beside another credential of ours, even an ended one, or from the app's page,
    // which may keep polling after the browser has dropped our cookie. Then it is tried only if it looks like our token.
    const mayBelongToApp =
      tokenHeader !== '' ||
      headers['sec-fetch-site'] === 'same-origin' ||
      sessions.cookiesIn(headers.cookie).some(({ value }) => sessions.isOurs(value));
    const candidates = mayBelongToApp && !TOKEN_PATTERN.test(bearer) ? [tokenHeader] : [tokenHeader, bearer];
    const guesses = candidates.filter((value) => value !== '' && !sessions.isOurs(value));
    if (guesses.length === 0) return undefined;
    const revision = await attempts.checkTokens(connection, credentials.token, guesses);
    if (typeof revision !== 'string') return revision;
    const principal = new TokenPrincipal(revision, credentials);
    this.#verifiedTokens.set(connection, { tokenHeader, authorization, principal });
    return principal;
  }

  /**
   * Whether the bearer of a request that is already admitted must be kept from the app. This is not an attempt. Only
   * what looks like our token is hashed, and never for a guest, who could otherwise fill the hash queue.
   */
  async #isOurCredential(bearer: string, mayHash: boolean): Promise<boolean> {
    const { sessions, credentials } = this.options;
    if (sessions.isOurs(bearer)) return true;
    return (await credentials.token.match(bearer, mayHash && TOKEN_PATTERN.test(bearer))) !== undefined;
  }
}
