import {
  bearerToken,
  CROSS_ORIGIN,
  isOwnOrigin,
  type Refusal,
  refusalFor,
  constantTimeEqual,
  UNAUTHORIZED,
} from '../auth/internal.js';
import { withFileSnapshot } from '../files/index.js';
import type {
  Connection,
  ConnectionTracker,
  Exchange,
  PageRenderer,
  Principal,
  Site,
} from '../http/index.js';
import type { AttemptLimiter } from './attempt-limiter.js';
import type { Credentials } from './credentials.js';
import type { Devices } from './devices.js';
import { DevicePrincipal, GuestPrincipal, principalFor, TokenPrincipal } from './principals.js';
import { RELOAD_PAGE, isRelayedNavigation } from './relayed.js';
import { GUEST_ROUTES, PUBLIC_ROUTES } from './routes.js';

export const TOKEN_HEADER = 'x-porchlight-token';

interface GateOptions {
  credentials: Credentials;
  devices: Devices;
  attempts: AttemptLimiter;
  connections: ConnectionTracker;
  pages: PageRenderer;
}

const TOKEN_PATTERN = /^[0-9a-f]{64}$/;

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

/** Decides whether a request gets in. Every listener calls it first, before any routing. */
export class Gate {
  readonly #arrived: [Site, Exchange][] = [];
  /** What last passed its check on each connection. Whether it is still good is asked at every request. */
  readonly #checkedCookies = new WeakMap<Connection, { header: string; pass: DevicePrincipal }>();
  readonly #checkedTokens = new WeakMap<
    Connection,
    { own: string; authorization: string; pass: Principal }
  >();

  constructor(private readonly parts: GateOptions) {}

  /** Requests that arrive together share one look at the credential files, taken after the last has arrived. */
  guard(site: Site): (exchange: Exchange) => void {
    const handleAll = (): void => this.#arrived.splice(0).forEach((arrival) => void this.#handle(...arrival));
    return (exchange) => {
      if (this.#arrived.push([site, exchange]) === 1) setImmediate(withFileSnapshot, handleAll);
    };
  }

  /** Who the request is from, or why it is refused. A wrong token counts as a failed attempt. */
  async authenticate(exchange: Exchange): Promise<Principal | Refusal> {
    const cookie = this.#fromCookie(exchange);
    if (cookie && isOwnOrigin(exchange, exchange.origin)) return cookie;
    const pass = await this.#fromHeaders(exchange);
    if (pass) return pass;
    if (!cookie) return UNAUTHORIZED;
    if (isRelayedNavigation(exchange)) return RELOAD_PAGE;
    this.parts.attempts.logRefusal(exchange.connection, "another site's request");
    return CROSS_ORIGIN;
  }

  /** Cuts every open response, stream and WebSocket whose credential has ended. */
  closeRevoked(): void {
    for (const connection of this.parts.connections) {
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
    try {
      const refusal = exchange.closed ? undefined : await this.#admit(site, exchange);
      if (exchange.closed) return;
      if (!refusal) return await site.serve(exchange);
      this.parts.connections.countRefusal(exchange);
      this.parts.pages.refuse(exchange, refusal);
    } catch (error) {
      this.parts.pages.refuse(exchange, refusalFor(error));
    }
  }

  async #admit({ shareId }: Site, exchange: Exchange): Promise<Refusal | undefined> {
    const isFrontDoor = shareId === undefined;
    // Every POST to the front door signs in or out, which no other origin may do, whatever it carries.
    const isForeignPost =
      isFrontDoor && exchange.method === 'POST' && !isOwnOrigin(exchange, exchange.origin);
    const route = isFrontDoor ? `${exchange.method} ${exchange.path}` : '';
    if (!exchange.webSocket && PUBLIC_ROUTES.has(route)) return isForeignPost ? CROSS_ORIGIN : undefined;

    const pass = await this.authenticate(exchange);
    if ('status' in pass) return pass;
    if (isForeignPost) return CROSS_ORIGIN;
    const isGuest = pass instanceof GuestPrincipal;
    if (isFrontDoor ? isGuest && !GUEST_ROUTES.has(route) : !pass.canAccess(shareId)) return NOT_INVITED;
    // A whole URL or a CONNECT would name some other host.
    if (!exchange.url.startsWith('/')) return NOT_A_PATH;

    const isByBearer = pass instanceof TokenPrincipal && !exchange.headers[TOKEN_HEADER];
    const bearer = isByBearer ? undefined : bearerToken(exchange.headers.authorization);
    exchange.authorizationIsOurs = bearer ? await this.#isOurs(bearer, !isGuest) : isByBearer;
    this.#letIn(exchange, pass, shareId);
    return undefined;
  }

  #letIn(exchange: Exchange, pass: Principal, shareId: string | undefined): void {
    const { devices } = this.parts;
    const { connection, method } = exchange;
    exchange.isGuest = pass instanceof GuestPrincipal;
    exchange.mayUpload = !exchange.isGuest;
    exchange.principal = connection.principal = pass;
    if (pass instanceof GuestPrincipal && shareId !== undefined) {
      exchange.mayUpload = pass.mayUpload(shareId);
      exchange.principal = connection.principal = pass.narrowedTo(
        shareId,
        exchange.mayUpload && method === 'PUT',
      );
    }
    if (!(pass instanceof DevicePrincipal)) return;
    devices.visit(pass.ticket.device, connection.address);
    const isByCookie = pass === this.#checkedCookies.get(connection)?.pass;
    if (isByCookie) exchange.renewedCookie = devices.renewedCookie(pass.ticket);
  }

  /** A page's requests repeat one Cookie header, so its signature is checked once for each connection. */
  #fromCookie({ connection, headers: { cookie: header } }: Exchange): Principal | undefined {
    if (!header) return undefined;
    const { devices } = this.parts;
    const checked = this.#checkedCookies.get(connection);
    if (checked && constantTimeEqual(checked.header, header) && devices.isGood(checked.pass.ticket))
      return checked.pass;
    for (const value of devices.signer.valuesIn(header)) {
      const ticket = devices.open(value);
      if (typeof ticket !== 'object') continue;
      const pass = principalFor(ticket, devices);
      this.#checkedCookies.set(connection, { header, pass });
      return pass;
    }
    return undefined;
  }

  async #fromHeaders({ connection, headers }: Exchange): Promise<Principal | Refusal | undefined> {
    const { devices, credentials, attempts } = this.parts;
    const own = String(headers[TOKEN_HEADER] ?? '');
    const { authorization = '' } = headers;
    const checked = this.#checkedTokens.get(connection);
    const isRepeat =
      checked &&
      constantTimeEqual(checked.own, own) &&
      constantTimeEqual(checked.authorization, authorization);
    if (isRepeat && checked.pass.isLive() && attempts.retryAfterMs(connection) === 0) return checked.pass;

    // Sessions are signed, so they cannot be guessed: one is never locked out, and a stale one is no attempt.
    const bearer = bearerToken(authorization) ?? '';
    const [ownSession, bearerSession] = [devices.open(own), devices.open(bearer)];
    if (typeof ownSession === 'object') return principalFor(ownSession, devices);
    if (typeof bearerSession === 'object') return principalFor(bearerSession, devices);

    // A bearer of some other form is the app's own beside another credential of ours, even a stale one. So it is
    // from the app's page, which may go on polling after its browser has dropped our cookie.
    const mayBeApps =
      own !== '' ||
      headers['sec-fetch-site'] === 'same-origin' ||
      devices.signer.valuesIn(headers.cookie).some((value) => devices.signer.open(value));
    const guesses = [
      ...(own && !ownSession ? [own] : []),
      ...(bearer && !bearerSession && (!mayBeApps || TOKEN_PATTERN.test(bearer)) ? [bearer] : []),
    ];
    const tokenRevision =
      guesses.length > 0 ? await attempts.checkTokens(connection, credentials.token, guesses) : undefined;
    if (typeof tokenRevision !== 'string') return tokenRevision;
    const pass = new TokenPrincipal(tokenRevision, credentials);
    this.#checkedTokens.set(connection, { own, authorization, pass });
    return pass;
  }

  /**
   * For a request that is already in, so it is no attempt. Only what looks like our token is worth a hash, and
   * never for a guest, who could fill the queue with them.
   */
  async #isOurs(bearer: string, mayHash: boolean): Promise<boolean> {
    const { devices, credentials } = this.parts;
    const isWorthIt = mayHash && TOKEN_PATTERN.test(bearer);
    return Boolean(devices.open(bearer) ?? (await credentials.token.match(bearer, isWorthIt)));
  }
}
