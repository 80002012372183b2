import { LRUCache } from 'lru-cache';
import {
  AuthError,
  digestOf,
  INVALID_LINK,
  Limiter,
  readSignInBody,
  type Refusal,
  requireString,
  UNAUTHORIZED,
  verifyUser,
} from '../auth/internal.js';
import { LIMITS, sanitizeName } from '../common/index.js';
import type { Http1Exchange, Principal } from '../http/index.js';
import { type AttemptLimiter, tooManyAttempts } from './attempt-limiter.js';
import type { Credentials, SignInMethod } from './credentials.js';
import type { Invitation } from './device-file.js';
import type { DeviceStore } from './device-store.js';
import type { Gate } from './gate.js';
import type { Landing } from './links.js';
import type { Pairing } from './pairing.js';
import { GuestPrincipal, SessionPrincipal, TokenPrincipal } from './principals.js';
import type { Sessions } from './sessions.js';
import { GUEST_SESSION_ENDED } from './signed-out.js';

interface SignInHandlerOptions {
  credentials: Credentials;
  devices: DeviceStore;
  sessions: Sessions;
  attempts: AttemptLimiter;
  pairing: Pairing;
  gate: Pick<Gate, 'authenticate'>;
}

interface SignedIn {
  /** The session cookie's new value. Without one, the visitor stays signed in as it was. */
  cookieValue?: string;
  landing?: Landing;
}

export type SignInResult = SignedIn | Refusal;

/** A client's random name for one sign-in. It is as long as a secret, because it can fetch that sign-in's session. */
const REQUEST_ID = /^[\w-]{32,128}$/;
const MAX_REMEMBERED_SIGN_INS = 256;
const REMEMBER_SIGN_IN_MS = 10 * 60 * 1000;

const WRONG_PASSWORD: Refusal = {
  status: 401,
  code: 'invalid_password',
  message: 'The username or the password is wrong. Check both and try again.',
};

const LINK_IS_FULL: Refusal = {
  status: 409,
  code: 'too_many_sessions',
  message: `${LIMITS.guestsForALink} guests are already using this link. Ask the owner of the computer for another.`,
};

/** The name that the device gave, or else one like "Safari on iPhone" from its User-Agent. */
async function deviceName(given: unknown, userAgent = ''): Promise<string> {
  const chosen = typeof given === 'string' ? sanitizeName(given) : '';
  if (chosen) return chosen;
  const agent = userAgent.slice(0, 300).trim();
  if (!agent.startsWith('Mozilla/')) return sanitizeName(agent.split(/[/\s]/)[0] ?? '') || 'Unknown device';
  const { browser, os, platform } = (await import('bowser')).default.parse(agent);
  const system = os.name === 'iOS' ? (platform.model ?? os.name) : os.name;
  const program = browser.name && browser.name !== 'Mozilla' ? browser.name : 'Browser';
  return sanitizeName(system ? `${program} on ${system}` : program);
}

async function readBodyAndDeviceName(
  exchange: Http1Exchange,
): Promise<{ body: Record<string, unknown>; name: string }> {
  exchange.writeContinue();
  const body = await readSignInBody(exchange.req);
  return { body, name: await deviceName(body.name, exchange.headers['user-agent']) };
}

/** The key under which a sign-in is remembered for a retry. `credential` says what it was made with. */
function retryKeyOf({ requestId }: Record<string, unknown>, credential: string): string | undefined {
  if (requestId === undefined) return undefined;
  if (typeof requestId === 'string' && REQUEST_ID.test(requestId))
    return digestOf(`${requestId} ${credential}`);
  throw new AuthError('bad_request', '"requestId" must be 32 to 128 random letters, digits, "-" and "_".');
}

/** Signs devices in and out. The gate has already checked the request's origin. */
export class SignInHandler {
  /** By invitation. Each sign-in costs a write and a notification, so a guest must not repeat it without limit. */
  readonly #guestSignIns = new Limiter({
    max: LIMITS.guestSignInsForALink,
    windowMs: LIMITS.attemptWindowMs,
  });

  /** A client whose response was lost sends the same request again, and gets the same session instead of a refusal. */
  readonly #recentSignIns = new LRUCache<string, SignedIn>({
    max: MAX_REMEMBERED_SIGN_INS,
    ttl: REMEMBER_SIGN_IN_MS,
  });

  constructor(private readonly options: SignInHandlerOptions) {}

  get hasPassword(): boolean {
    return this.options.credentials.passwordRevision() !== undefined;
  }

  /** Who is asking, for the sign-in page to choose what to show. */
  async roleOf(exchange: Http1Exchange): Promise<'owner' | 'guest' | 'former guest' | Refusal> {
    const visitor = await this.options.gate.authenticate(exchange);
    if ('status' in visitor) return visitor === GUEST_SESSION_ENDED ? 'former guest' : visitor;
    return visitor instanceof GuestPrincipal ? 'guest' : 'owner';
  }

  /** Takes the pairing link's secret or code, or a guest link's secret. */
  async withLink(exchange: Http1Exchange): Promise<SignInResult> {
    const { attempts, pairing, gate } = this.options;
    const { body, name } = await readBodyAndDeviceName(exchange);
    const token = requireString(body, 'token');
    const retryKey = retryKeyOf(body, `link ${token}`);
    const visitor = this.#findInvitation(token) && (await gate.authenticate(exchange));
    // Nothing below awaits, so of two requests with the same pairing link exactly one succeeds.
    const waitMs = attempts.retryAfterMs(exchange.connection);
    if (waitMs > 0) return tooManyAttempts(waitMs);
    const invitation = this.#findInvitation(token);
    const principal = visitor && !('status' in visitor) ? visitor : undefined;
    // A visitor that already has a session gains no device, so repeating its request is harmless.
    if (invitation && principal) return this.#admitGuest(exchange, name, invitation, principal);
    const earlier = this.#recall(retryKey);
    if (earlier) return earlier;
    if (invitation) return this.#remember(retryKey, this.#admitGuest(exchange, name, invitation));
    if (!pairing.check(token)) {
      attempts.recordFailure(exchange.connection, 'a used, expired or wrong link or code');
      return INVALID_LINK;
    }
    // In this order, the link stays valid if the device cannot be added.
    const result = { ...this.#admitOwner(exchange, name, 'pairing'), landing: pairing.landing };
    pairing.end();
    return this.#remember(retryKey, result);
  }

  async withPassword(exchange: Http1Exchange): Promise<SignInResult> {
    const { attempts, credentials } = this.options;
    const { body, name } = await readBodyAndDeviceName(exchange);
    const username = requireString(body, 'username');
    const password = requireString(body, 'password');
    const retryKey = retryKeyOf(body, 'password');
    const waitMs = attempts.passwordRetryAfterMs(exchange.connection);
    if (waitMs > 0) return tooManyAttempts(waitMs);
    const file = credentials.user.read();
    const user = file.state === 'present' ? file : undefined;
    const check = user ? verifyUser(user.value, username, password) : Promise.resolve(false);
    const isCorrect = await attempts.checkPassword(exchange.connection, check);
    // The password may have changed while the hash ran.
    if (!isCorrect || user?.revision !== credentials.passwordRevision()) return WRONG_PASSWORD;
    return (
      this.#recall(retryKey) ??
      this.#remember(retryKey, this.#admitOwner(exchange, name, 'password', user?.revision))
    );
  }

  /** The API token gets a new session. A session is refreshed, which does not reset the failed attempts. */
  async withCredential(exchange: Http1Exchange): Promise<SignInResult> {
    const { name } = await readBodyAndDeviceName(exchange);
    const { principal } = exchange;
    // The credential may have ended while the body arrived.
    if (!principal?.isLive()) return UNAUTHORIZED;
    if (principal instanceof TokenPrincipal)
      return this.#admitOwner(exchange, name, 'token', principal.revision);
    return { cookieValue: this.options.sessions.refresh((principal as SessionPrincipal).session) };
  }

  /** Ends the session that the request came with, if any. */
  signOut(exchange: Http1Exchange): void {
    const { principal } = exchange;
    // Otherwise the revocation would abort this very response.
    exchange.principal = exchange.connection.principal = undefined;
    this.setCookie(exchange, '');
    if (principal instanceof SessionPrincipal)
      this.options.devices.revoke([principal.session.device], 'signed out');
  }

  setCookie({ headers, res }: Http1Exchange, value: string): void {
    res.appendHeader('set-cookie', this.options.sessions.setCookie(value, headers.cookie));
  }

  #remember(retryKey: string | undefined, result: SignInResult): SignInResult {
    if (retryKey && !('status' in result)) this.#recentSignIns.set(retryKey, result);
    return result;
  }

  /** The result of the same request, as long as the session that it gave is still live. */
  #recall(retryKey: string | undefined): SignedIn | undefined {
    const earlier = retryKey === undefined ? undefined : this.#recentSignIns.get(retryKey);
    return this.options.sessions.resume(earlier?.cookieValue ?? '') && earlier;
  }

  #findInvitation(secret: string): Invitation | undefined {
    const { devices } = this.options;
    const digest = digestOf(secret);
    // So that a link which is refused now stays refused if the clock is set back.
    devices.pruneInvitations();
    return devices.listInvitations().find((invitation) => invitation.digest === digest);
  }

  /** This does not reset the address's failed attempts, or a guest could guess at the password without limit. */
  #admitGuest(
    { connection }: Http1Exchange,
    name: string,
    invitation: Invitation,
    principal?: Principal,
  ): SignInResult {
    const { devices, sessions } = this.options;
    // One of the owner's devices stays the owner's.
    if (principal && !(principal instanceof GuestPrincipal)) return {};
    const guests = devices.guestsOf(invitation);
    if (!principal || !guests.includes(principal.session.device)) {
      if (guests.length >= LIMITS.guestsForALink) return LINK_IS_FULL;
      const { retryAfterMs } = this.#guestSignIns.allow(invitation.id);
      if (retryAfterMs > 0) return tooManyAttempts(retryAfterMs);
    }
    if (principal) return { cookieValue: sessions.grantInvitation(principal.session, invitation) };
    const { address } = connection;
    return { cookieValue: sessions.create({ name, via: 'guest', invitations: [invitation.id], address }) };
  }

  #admitOwner({ connection }: Http1Exchange, name: string, via: SignInMethod, credential?: string): SignedIn {
    const cookieValue = this.options.sessions.create({ name, via, credential, address: connection.address });
    this.options.attempts.resetAddress(connection);
    return { cookieValue };
  }
}
