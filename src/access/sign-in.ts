import {
  INVALID_LINK,
  Limiter,
  readSignInBody,
  type Refusal,
  requireString,
  UNAUTHORIZED,
  verifyUser,
} from '../auth/internal.js';
import { LIMITS } from '../common/index.js';
import type { Http1Exchange, Principal } from '../http/index.js';
import { type AttemptLimiter, tooManyAttempts } from './attempt-limiter.js';
import type { Credentials, SignInMethod } from './credentials.js';
import { deviceName } from './device-name.js';
import type { Devices } from './devices.js';
import type { Gate } from './gate.js';
import type { Invitation, Invitations } from './invitations.js';
import type { Pairing } from './pairing.js';
import { DevicePrincipal, GuestPrincipal, TokenPrincipal } from './principals.js';

interface SignInHandlerOptions {
  credentials: Credentials;
  devices: Devices;
  attempts: AttemptLimiter;
  pairing: Pairing;
  invitations: Invitations;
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
  message: `${LIMITS.guestsForALink} guests are in by this link. Ask the owner of the computer for another.`,
};

/** The ways to become a device. The gate has already checked the request's origin. */
export class SignInHandler {
  /** By invitation. Each sign-in is a write and a notice, which a guest must not cause without end. */
  readonly #guestSignIns = new Limiter({
    max: LIMITS.guestSignInsForALink,
    windowMs: LIMITS.attemptWindowMs,
  });

  constructor(private readonly parts: SignInHandlerOptions) {}

  /** With the pairing link's secret or code, or a guest link's secret. */
  async withLink(exchange: Http1Exchange): Promise<SignInResult> {
    const { attempts, pairing, invitations, gate } = this.parts;
    const { body, name } = await this.#read(exchange);
    const token = requireString(body, 'token');
    const visitor = invitations.withSecret(token) && (await gate.authenticate(exchange));
    // Nothing waits from here on, so of two requests with one link, one wins.
    const waitMs = attempts.retryAfterMs(exchange.connection);
    if (waitMs > 0) return tooManyAttempts(waitMs);
    const invitation = invitations.withSecret(token);
    const pass = visitor && !('status' in visitor) ? visitor : undefined;
    if (invitation) return this.#asGuest(exchange, name, invitation, pass);
    if (!pairing.matches(token)) {
      attempts.recordFailure(exchange.connection, 'a used, expired or wrong link or code');
      return INVALID_LINK;
    }
    // If nobody gets in with it, the link stays good.
    const cookie = this.#add(exchange, name, 'pairing');
    pairing.end();
    return cookie;
  }

  async withPassword(exchange: Http1Exchange): Promise<SignInResult> {
    const { attempts, credentials } = this.parts;
    const { body, name } = await this.#read(exchange);
    const username = requireString(body, 'username');
    const password = requireString(body, 'password');
    const waitMs = attempts.passwordRetryAfterMs(exchange.connection);
    if (waitMs > 0) return tooManyAttempts(waitMs);
    const file = credentials.user.read();
    const user = file.state === 'present' ? file : undefined;
    const check = user ? verifyUser(user.value, username, password) : Promise.resolve(false);
    const isRight = await attempts.checkPassword(exchange.connection, check);
    // The password may have changed while the hash ran.
    if (!isRight || user?.revision !== credentials.passwordRevision()) return WRONG_PASSWORD;
    return this.#add(exchange, name, 'password', user?.revision);
  }

  /** With the API token, a new device. With a session, a refresh, which resets no count. */
  async withPass(exchange: Http1Exchange): Promise<SignInResult> {
    const { name } = await this.#read(exchange);
    const { principal: pass } = exchange;
    // The credential may have ended while the body arrived.
    if (!pass?.isLive()) return UNAUTHORIZED;
    if (pass instanceof TokenPrincipal) return this.#add(exchange, name, 'token', pass.revision);
    return this.parts.devices.refresh((pass as DevicePrincipal).ticket);
  }

  /** Ends the session that the request came with, if it came with one. */
  signOut(exchange: Http1Exchange): void {
    const { devices } = this.parts;
    const { principal: pass, req, res } = exchange;
    // This answer must outlive the session that it ends.
    exchange.principal = exchange.connection.principal = undefined;
    devices.signer.clearCookie(req, res);
    if (pass instanceof DevicePrincipal) devices.revoke([pass.ticket.device], 'signed out');
  }

  setCookie({ req, res }: Http1Exchange, value: string): void {
    this.parts.devices.signer.setCookie(req, res, value);
  }

  /** Who is asking, for a page that must choose what to show. */
  async standing(exchange: Http1Exchange): Promise<'owner' | 'guest' | Refusal> {
    const answer = await this.parts.gate.authenticate(exchange);
    return 'status' in answer ? answer : answer instanceof GuestPrincipal ? 'guest' : 'owner';
  }

  get hasPassword(): boolean {
    return this.parts.credentials.passwordRevision() !== undefined;
  }

  /** It resets no count of attempts, or a guest could guess at the password without end. */
  #asGuest(
    { connection }: Http1Exchange,
    name: string,
    invitation: Invitation,
    pass?: Principal,
  ): SignInResult {
    const { devices } = this.parts;
    if (pass && !(pass instanceof GuestPrincipal)) return undefined;
    const guests = devices.guestsOf(invitation);
    if (!pass || !guests.includes(pass.ticket.device)) {
      if (guests.length >= LIMITS.guestsForALink) return LINK_IS_FULL;
      const { retryAfterMs } = this.#guestSignIns.allow(invitation.id);
      if (retryAfterMs > 0) return tooManyAttempts(retryAfterMs);
    }
    if (pass) return devices.join(pass.ticket, invitation);
    return devices.add({ name, via: 'guest', invitations: [invitation.id], address: connection.address });
  }

  async #read(exchange: Http1Exchange): Promise<{ body: Record<string, unknown>; name: string }> {
    exchange.writeContinue();
    const body = await readSignInBody(exchange.req);
    return { body, name: await deviceName(body.name, exchange.headers['user-agent']) };
  }

  #add({ connection }: Http1Exchange, name: string, via: SignInMethod, credential?: string): string {
    const cookie = this.parts.devices.add({ name, via, credential, address: connection.address });
    this.parts.attempts.resetAddress(connection);
    return cookie;
  }
}
