import {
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
import type { Pairing } from './pairing.js';
import { DevicePrincipal, GuestPrincipal, type SessionPrincipal, TokenPrincipal } from './principals.js';
import type { Sessions } from './sessions.js';

interface SignInHandlerOptions {
  credentials: Credentials;
  devices: DeviceStore;
  sessions: Sessions;
  attempts: AttemptLimiter;
  pairing: Pairing;
  gate: Pick<Gate, 'authenticate'>;
}

/** The session cookie's new value, or why there is none. Undefined leaves the visitor signed in as it was. */
export type SignInResult = string | Refusal | undefined;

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

async function readBody(exchange: Http1Exchange): Promise<{ body: Record<string, unknown>; name: string }> {
  exchange.writeContinue();
  const body = await readSignInBody(exchange.req);
  return { body, name: await deviceName(body.name, exchange.headers['user-agent']) };
}

/** Signs devices in and out. The gate has already checked the request's origin. */
export class SignInHandler {
  /** By invitation. Each sign-in costs a write and a notification, so a guest must not repeat it without limit. */
  readonly #guestSignIns = new Limiter({
    max: LIMITS.guestSignInsForALink,
    windowMs: LIMITS.attemptWindowMs,
  });

  constructor(private readonly options: SignInHandlerOptions) {}

  get hasPassword(): boolean {
    return this.options.credentials.passwordRevision() !== undefined;
  }

  /** Who is asking, for the sign-in page to choose what to show. */
  async roleOf(exchange: Http1Exchange): Promise<'owner' | 'guest' | Refusal> {
    const visitor = await this.options.gate.authenticate(exchange);
    if ('status' in visitor) return visitor;
    return visitor instanceof GuestPrincipal ? 'guest' : 'owner';
  }

  /** Takes the pairing link's secret or code, or a guest link's secret. */
  async withLink(exchange: Http1Exchange): Promise<SignInResult> {
    const { attempts, pairing, gate } = this.options;
    const { body, name } = await readBody(exchange);
    const token = requireString(body, 'token');
    const visitor = this.#findInvitation(token) && (await gate.authenticate(exchange));
    // Nothing below awaits, so of two requests with the same pairing link exactly one succeeds.
    const waitMs = attempts.retryAfterMs(exchange.connection);
    if (waitMs > 0) return tooManyAttempts(waitMs);
    const invitation = this.#findInvitation(token);
    const principal = visitor && !('status' in visitor) ? visitor : undefined;
    if (invitation) return this.#admitGuest(exchange, name, invitation, principal);
    if (!pairing.check(token)) {
      attempts.recordFailure(exchange.connection, 'a used, expired or wrong link or code');
      return INVALID_LINK;
    }
    // In this order, the link stays valid if the device cannot be added.
    const cookie = this.#admitOwner(exchange, name, 'pairing');
    pairing.end();
    return cookie;
  }

  async withPassword(exchange: Http1Exchange): Promise<SignInResult> {
    const { attempts, credentials } = this.options;
    const { body, name } = await readBody(exchange);
    const username = requireString(body, 'username');
    const password = requireString(body, 'password');
    const waitMs = attempts.passwordRetryAfterMs(exchange.connection);
    if (waitMs > 0) return tooManyAttempts(waitMs);
    const file = credentials.user.read();
    const user = file.state === 'present' ? file : undefined;
    const check = user ? verifyUser(user.value, username, password) : Promise.resolve(false);
    const isCorrect = await attempts.checkPassword(exchange.connection, check);
    // The password may have changed while the hash ran.
    if (!isCorrect || user?.revision !== credentials.passwordRevision()) return WRONG_PASSWORD;
    return this.#admitOwner(exchange, name, 'password', user?.revision);
  }

  /** The API token gets a new session. A session is refreshed, which does not reset the failed attempts. */
  async withCredential(exchange: Http1Exchange): Promise<SignInResult> {
    const { name } = await readBody(exchange);
    const { principal } = exchange;
    // The credential may have ended while the body arrived.
    if (!principal?.isLive()) return UNAUTHORIZED;
    if (principal instanceof TokenPrincipal)
      return this.#admitOwner(exchange, name, 'token', principal.revision);
    return this.options.sessions.refresh((principal as SessionPrincipal).session);
  }

  /** Ends the session that the request came with, if any. */
  signOut(exchange: Http1Exchange): void {
    const { devices, sessions } = this.options;
    const { principal, req, res } = exchange;
    // Otherwise the revocation would abort this very response.
    exchange.principal = exchange.connection.principal = undefined;
    sessions.signer.clearCookie(req, res);
    if (principal instanceof DevicePrincipal || principal instanceof GuestPrincipal)
      devices.revoke([principal.session.device], 'signed out');
  }

  setCookie({ req, res }: Http1Exchange, value: string): void {
    this.options.sessions.signer.setCookie(req, res, value);
  }

  #findInvitation(secret: string): Invitation | undefined {
    const { devices } = this.options;
    const digest = digestOf(secret);
    devices.pruneInvitations();
    return devices.listInvitations().find((invitation) => invitation.digest === digest);
  }

  /** This does not reset the address's failed attempts, or a guest could guess at the password without limit. */
  #admitGuest(
    { connection }: Http1Exchange,
    name: string,
    invitation: Invitation,
    principal: Principal | undefined,
  ): SignInResult {
    const { devices, sessions } = this.options;
    // One of the owner's devices stays the owner's.
    if (principal && !(principal instanceof GuestPrincipal)) return undefined;
    const guests = devices.guestsOf(invitation);
    if (!principal || !guests.includes(principal.session.device)) {
      if (guests.length >= LIMITS.guestsForALink) return LINK_IS_FULL;
      const { retryAfterMs } = this.#guestSignIns.allow(invitation.id);
      if (retryAfterMs > 0) return tooManyAttempts(retryAfterMs);
    }
    if (principal) return sessions.grantInvitation(principal.session, invitation);
    return sessions.create({ name, via: 'guest', invitations: [invitation.id], address: connection.address });
  }

  #admitOwner({ connection }: Http1Exchange, name: string, via: SignInMethod, credential?: string): string {
    const cookie = this.options.sessions.create({ name, via, credential, address: connection.address });
    this.options.attempts.resetAddress(connection);
    return cookie;
  }
}
