import { CookieSigner, DEFAULT_SESSION_TTL_MS } from '../auth/internal.js';
import type { Device, Invitation } from './device-file.js';
import { type DeviceStore, hasSlidingExpiry, type NewDevice } from './device-store.js';

export const COOKIE_NAME = '__Host-porchlight_session';

/** A browser is sent its cookie again once the cookie's expiry is this far from the full 30 days. */
const COOKIE_RENEWAL_MS = 10 * 60 * 1000;

/** The contents of a session cookie, with the device that it belongs to. */
export interface DeviceSession {
  device: Device;
  secret: string;
  /** The expiry that is signed into the cookie. */
  expiresAt: number;
}

/** Issues and checks the signed values that devices present, as a cookie or in a header. */
export class Sessions {
  readonly signer: CookieSigner;

  /** Without a key, a random one is used. */
  constructor(
    private readonly devices: DeviceStore,
    key: Buffer | undefined,
    private readonly now: () => number,
  ) {
    this.signer = new CookieSigner({ name: COOKIE_NAME, now, key });
  }

  /** Whether this server signed the value. Its session may have ended since. */
  isOurs(value: string): boolean {
    return this.signer.open(value) !== undefined;
  }

  /** The live session that a request presents. If its device has ended, that becomes permanent. */
  resume(value: string): DeviceSession | undefined {
    const claims = this.signer.open(value);
    if (!claims) return undefined;
    const { subject: secret = '', expiresAt } = claims;
    const device = this.devices.findBySecret(secret);
    const session = device && { device, secret, expiresAt };
    return session && this.revalidate(session) ? session : undefined;
  }

  /**
   * As `resume`, for a value whose signature was checked before. The signed expiry limits only a token session.
   * Any other session's expiry moves with use, and a program may keep sending its first value.
   */
  revalidate({ device, expiresAt }: DeviceSession): boolean {
    this.devices.pruneDevice(device);
    return (device.via !== 'token' || expiresAt > this.now()) && this.devices.isLive(device);
  }

  /** Adds a device, and returns its cookie's value. */
  create(details: NewDevice): string {
    const { device, secret } = this.devices.add(details);
    return this.signer.issue({ subject: secret, expiresAt: device.expiresAt });
  }

  /** Gives a guest one more invitation, and returns its cookie's new value. */
  grantInvitation({ device, secret }: DeviceSession, invitation: Invitation): string {
    this.devices.grantInvitation(device, invitation);
    return this.signer.issue({ subject: secret, expiresAt: device.expiresAt });
  }

  /** Restarts the session's lifetime, and returns its cookie's new value. */
  refresh({ device, secret }: DeviceSession): string {
    return this.signer.issue({ subject: secret, expiresAt: this.devices.refresh(device) });
  }

  /** The Set-Cookie value that makes a browser's cookie last as long as its device, if one is due. */
  renewedCookie({ device, secret, expiresAt }: DeviceSession): string | undefined {
    const renewedAt = this.now() + DEFAULT_SESSION_TTL_MS;
    if (!hasSlidingExpiry(device) || Math.abs(renewedAt - expiresAt) < COOKIE_RENEWAL_MS) return undefined;
    const value = this.signer.issue({ subject: secret, expiresAt: renewedAt });
    return `${COOKIE_NAME}=${value}; Max-Age=${DEFAULT_SESSION_TTL_MS / 1000}; Path=/; HttpOnly; Secure; SameSite=Lax`;
  }
}
