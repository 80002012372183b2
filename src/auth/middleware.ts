import type { IncomingMessage, ServerResponse } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { BootstrapStore } from './bootstrap.js';
import type { CookieSigner } from './cookie.js';
import {
  CROSS_ORIGIN,
  INVALID_LINK,
  type Refusal,
  refusalFor,
  refusalHeaders,
  refusalJson,
  UNAUTHORIZED,
} from './refusal.js';
import { bearerToken, isOwnOrigin, readSignInBody, requireString } from './requests.js';
import type { SessionStore } from './sessions.js';
import { PlainVerifier, type Verifier } from './verifiers.js';

/** Calls `next`, with no argument, only for an authenticated request. It responds to all others itself. */
export type Middleware = (req: IncomingMessage, res: ServerResponse, next: () => void) => void;
export type Handler = (req: IncomingMessage, res: ServerResponse) => void;

/** Who a request is from. */
export interface Caller {
  via: 'bearer' | 'cookie';
  /** What the cookie was issued for, or what your own middleware gave to `setCaller`. */
  subject?: string;
  /** Who signed in, behind `sessionAuth`. */
  username?: string;
}

/** The subject prefix of a cookie that lasts only as long as the token it came from. */
const FROM_TOKEN = 'token:';

/** The subject prefix of a cookie that lasts as long as a session. No token's revision looks like it. */
const FROM_SESSION = `${FROM_TOKEN}session:`;

const callers = new WeakMap<IncomingMessage, Caller>();

/** Undefined for a request that no middleware has authenticated. */
export function callerOf(req: IncomingMessage): Caller | undefined {
  return callers.get(req);
}

export function setCaller(req: IncomingMessage, caller: Caller): void {
  callers.set(req, caller);
}

function refuse(res: ServerResponse, refusal: Refusal): void {
  res.writeHead(refusal.status, { ...refusalHeaders(refusal), 'content-type': 'application/json' });
  res.end(refusalJson(refusal));
}

function fromOwnOrigin(req: IncomingMessage): boolean {
  const scheme = (req.socket as Partial<TLSSocket>).encrypted ? 'https' : 'http';
  return isOwnOrigin(req, `${scheme}://${String(req.headers[':authority'] ?? req.headers.host)}`);
}

async function authenticate(
  req: IncomingMessage,
  verifier: Verifier,
  signer?: CookieSigner,
): Promise<Caller | Refusal> {
  const revision = verifier.revision?.();
  const subject = revision === undefined ? undefined : FROM_TOKEN + revision;
  const claims = signer
    ?.valuesIn(req.headers.cookie)
    .map((value) => signer.verify(value))
    .find((found) => found && (!found.subject?.startsWith(FROM_TOKEN) || found.subject === subject));
  if (claims && fromOwnOrigin(req)) return { via: 'cookie', subject: claims.subject };
  const token = bearerToken(req.headers.authorization);
  if (token && (await verifier.verify(token))) return { via: 'bearer', subject };
  return claims ? CROSS_ORIGIN : UNAUTHORIZED;
}

function toMiddleware(
  findCaller: (req: IncomingMessage) => Caller | Refusal | Promise<Caller | Refusal>,
): Middleware {
  return (req, res, next) => {
    void Promise.resolve(req)
      .then(findCaller)
      .catch(refusalFor)
      .then((result) => {
        if ('status' in result) return refuse(res, result);
        setCaller(req, result);
        next();
      });
  };
}

/** Accepts a bearer token that the verifier accepts, or a cookie from the signer on a same-origin request. */
export function bearerOrCookieAuth(verifier: Verifier, signer?: CookieSigner): Middleware {
  return toMiddleware((req) => authenticate(req, verifier, signer));
}

/** Accepts a session's token as a bearer, or the cookie that `loginHandler` gave for one, and says whose it is. */
export function sessionAuth<Data>(sessions: SessionStore<Data>, signer?: CookieSigner): Middleware {
  const callerFor = (via: Caller['via'], token: string | undefined): Caller | undefined => {
    const session = token ? sessions.lookup(token) : undefined;
    return session && { via, subject: `${FROM_SESSION}${String(token)}`, username: session.username };
  };
  return toMiddleware((req) => {
    const byCookie = signer
      ?.valuesIn(req.headers.cookie)
      .map((value) => signer.verify(value)?.subject ?? '')
      .filter((subject) => subject.startsWith(FROM_SESSION))
      .map((subject) => callerFor('cookie', subject.slice(FROM_SESSION.length)))
      .find(Boolean);
    if (byCookie && fromOwnOrigin(req)) return byCookie;
    return (
      callerFor('bearer', bearerToken(req.headers.authorization)) ?? (byCookie ? CROSS_ORIGIN : UNAUTHORIZED)
    );
  });
}

export function bearerAuth(verifier: Verifier): Middleware {
  return bearerOrCookieAuth(verifier);
}

/** Accepts one fixed bearer token. An empty one throws here, at set-up. */
export function staticTokenAuth(token: string): Middleware {
  return bearerAuth(new PlainVerifier(token));
}

function signIn(req: IncomingMessage, res: ServerResponse, signer: CookieSigner, subject?: string): void {
  signer.setCookie(req, res, signer.issue({ subject }));
  res.writeHead(200, { 'content-type': 'application/json', 'cache-control': 'no-store' });
  res.end(JSON.stringify({ authenticated: true }));
}

/** Issues or refreshes the cookie. Mount it behind the middleware: on its own it refuses everyone. */
export function loginHandler(signer: CookieSigner): Handler {
  return (req, res) => {
    const caller = callerOf(req);
    if (!caller) refuse(res, UNAUTHORIZED);
    else if (!fromOwnOrigin(req)) refuse(res, CROSS_ORIGIN);
    else signIn(req, res, signer, caller.subject);
  };
}

/** Exchanges the store's one-time token, posted as `{"token": "…"}`, for the cookie. Takes no bearer token. */
export function bootstrapHandler(signer: CookieSigner, store: BootstrapStore): Handler {
  return (req, res) => {
    if (!fromOwnOrigin(req)) return refuse(res, CROSS_ORIGIN);
    readSignInBody(req)
      .then((body) => {
        if (store.redeem(requireString(body, 'token'))) signIn(req, res, signer);
        else refuse(res, INVALID_LINK);
      })
      .catch((error: unknown) => refuse(res, refusalFor(error)));
  };
}
