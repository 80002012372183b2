import { createHmac } from 'node:crypto';
import { CookieSigner, DEFAULT_SESSION_TTL_MS, splitCookie } from '../auth/internal.js';
import type { Device, Invitation } from './device-file.js';
import { type DeviceStore, GUEST_SECRET_PREFIX, hasSlidingExpiry, type NewDevice } from './device-store.js';

const COOKIE_NAME = '__Host-porchlight_session';
const LOWER_CASE_NAME = COOKIE_NAME.toLowerCase();

/** Whether a cookie belongs to this Porchlight or to another on the same computer. No app may see or set one. */
export function isPorchlightCookie(name: string): boolean {
  const lowerCase = name.toLowerCase();
  return lowerCase === LOWER_CASE_NAME || lowerCase.startsWith(`${LOWER_CASE_NAME}_`);
}

/** The shape of a value that some Porchlight has signed. */
const SIGNED_VALUE = /^[\w-]{2,1024}\.[\w-]{43}$/;

/** Bounds the signatures that one request makes the server check. A browser sends two of these cookies at most. */
const MAX_COOKIES_CHECKED = 4;

/** A guest's cookie stays in the browser this long after its session, so the guest can be told what has happened. */
const GUEST_COOKIE_GRACE_MS = DEFAULT_SESSION_TTL_MS;

/** A browser is sent its cookie again once the cookie's expiry is this far from the full 30 days. */
const COOKIE_RENEWAL_MS = 10 * 60 * 1000;

/** The contents of a session cookie, with the device that it belongs to. */
export interface DeviceSession {
  device: Device;
  secret: string;
  /** The expiry that is signed into the cookie. */
  expiresAt: number;
}

interface SessionsOptions {
  devices: DeviceStore;
  /** Without a key, a random one is used. */
  cookieKey: Buffer | undefined;
  homePath: string;
  now: () => number;
}

/** Issues and checks the signed values that devices present, as a cookie or in a header. */
export class Sessions {
  readonly #devices: DeviceStore;
  readonly #signer: CookieSigner;
  readonly #now: () => number;
  /** Browsers share cookies between ports. This name is used where another home's session has the usual one. */
  readonly #fallbackCookieName: string;

  constructor({ devices, cookieKey, homePath, now }: SessionsOptions) {
    this.#devices = devices;
    this.#signer = new CookieSigner({ now, key: cookieKey });
    this.#now = now;
    // The key moves with the home. A temporary key would leave a new cookie behind at every start.
    const homeId = createHmac('sha256', cookieKey ?? homePath)
      .update('cookie name')
      .digest('hex')
      .slice(0, 6);
    this.#fallbackCookieName = `${COOKIE_NAME}_${homeId}`;
  }

  /** Whether this server signed the value. Its session may have ended since. */
  isOurs(value: string): boolean {
    return this.#signer.open(value) !== undefined;
  }

  /** The live session that a request presents. If its device has ended, that becomes permanent. */
  resume(value: string): DeviceSession | undefined {
    const claims = this.#signer.open(value);
    if (!claims) return undefined;
    const { subject: secret = '', expiresAt } = claims;
    const device = this.#devices.findBySecret(secret);
    const session = device && { device, secret, expiresAt };
    return session && this.revalidate(session) ? session : undefined;
  }

  /**
   * As `resume`, for a value whose signature was checked before. The signed expiry limits only a token session.
   * Any other session's expiry moves with use, and a program may keep sending its first value.
   */
  revalidate({ device, expiresAt }: DeviceSession): boolean {
    this.#devices.pruneDevice(device);
    return (device.via !== 'token' || expiresAt > this.#now()) && this.#devices.isLive(device);
  }

  /** Adds a device, and returns its cookie's value. */
  create(details: NewDevice): string {
    const { device, secret } = this.#devices.add(details);
    return this.#signer.issue({ subject: secret, expiresAt: device.expiresAt });
  }

  /** Gives a guest one more invitation, and returns its cookie's new value. */
  grantInvitation({ device, secret }: DeviceSession, invitation: Invitation): string {
    this.#devices.grantInvitation(device, invitation);
    return this.#signer.issue({ subject: secret, expiresAt: device.expiresAt });
  }

  /** Restarts the session's lifetime, and returns its cookie's new value. */
  refresh({ device, secret }: DeviceSession): string {
    return this.#signer.issue({ subject: secret, expiresAt: this.#devices.refresh(device) });
  }

  /** Whether this server issued the value to a guest. Its session may have ended since. */
  isGuestValue(value: string): boolean {
    return this.#signer.open(value)?.subject?.startsWith(GUEST_SECRET_PREFIX) ?? false;
  }

  /** The cookies in a Cookie header that may hold a session of this home. They are not checked. */
  cookiesIn(cookieHeader = ''): { name: string; value: string }[] {
    const cookies = cookieHeader.split(';').map(splitCookie);
    const ours = cookies.filter(({ name }) => name === COOKIE_NAME || name === this.#fallbackCookieName);
    return ours.slice(0, MAX_COOKIES_CHECKED);
  }

  /** The Set-Cookie value that stores a session in the browser that sent `cookieHeader`. An empty value clears it. */
  setCookie(value: string, cookieHeader: string | undefined): string {
    const expiresAt = this.#signer.open(value)?.expiresAt ?? 0;
    const graceMs = this.isGuestValue(value) ? GUEST_COOKIE_GRACE_MS : 0;
    return this.#formatCookie(value, Math.max(0, expiresAt + graceMs - this.#now()), cookieHeader);
  }

  /** The Set-Cookie value that makes a browser's cookie last as long as its device, if one is due. */
  renewedCookie(session: DeviceSession, cookieHeader: string | undefined): string | undefined {
    const expiresAt = this.#now() + DEFAULT_SESSION_TTL_MS;
    const isDue = Math.abs(expiresAt - session.expiresAt) >= COOKIE_RENEWAL_MS;
    if (!isDue || !hasSlidingExpiry(session.device)) return undefined;
    const value = this.#signer.issue({ subject: session.secret, expiresAt });
    return this.#formatCookie(value, DEFAULT_SESSION_TTL_MS, cookieHeader);
  }

  /** SameSite is Lax, because a Strict cookie is withheld when a camera app opens the link. */
  #formatCookie(value: string, maxAgeMs: number, cookieHeader: string | undefined): string {
    const name = this.#cookieNameFor(cookieHeader);
    return `${name}=${value}; Max-Age=${Math.ceil(maxAgeMs / 1000)}; Path=/; HttpOnly; Secure; SameSite=Lax`;
  }

  /** The name that this home already uses in that browser, or else one that replaces no other home's session. */
  #cookieNameFor(cookieHeader: string | undefined): string {
    const cookies = this.cookiesIn(cookieHeader);
    const current = cookies.find(({ value }) => this.isOurs(value));
    if (current) return current.name;
    const isTaken = cookies.some(({ name, value }) => name === COOKIE_NAME && SIGNED_VALUE.test(value));
    return isTaken ? this.#fallbackCookieName : COOKIE_NAME;
  }
}
