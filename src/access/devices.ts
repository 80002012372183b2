import { randomBytes } from 'node:crypto';
import {
  AuthError,
  CookieSigner,
  DEFAULT_COOKIE_TTL_MS,
  DEFAULT_SESSION_TTL_MS,
  digestOf,
} from '../auth/internal.js';
import { LIMITS, type ReportActivity } from '../common/index.js';
import type { Credentials, SignInMethod } from './credentials.js';
import type { Invitation, Invitations } from './invitations.js';
import type { Ledger } from './ledger.js';

export const COOKIE_NAME = '__Host-porchlight_session';

export interface Device {
  readonly id: string;
  /** Of its session's secret. */
  readonly digest: string;
  name: string;
  readonly via: SignInMethod;
  /** The revision of the token or password that it signed in with. Pairing leaves none to outlive. */
  readonly credential?: string;
  /** The ids of a guest's invitations. */
  invitations?: readonly string[];
  address: string;
  readonly createdAt: number;
  lastSeenAt: number;
  expiresAt: number;
}

/** What a session cookie holds. */
export interface DeviceSession {
  device: Device;
  secret: string;
  expiresAt: number;
}

interface DevicesOptions {
  saved: Device[];
  ledger: Ledger;
  invitations: Invitations;
  credentials: Credentials;
  report: ReportActivity;
  now: () => number;
}

const HOW: Record<SignInMethod, string> = {
  pairing: 'paired',
  password: 'signed in with the password',
  token: 'signed in with the API token',
  guest: 'came in as a guest',
};

/** A browser is sent its cookie again once that is this far from 30 days. */
const RENEW_COOKIE_MS = 10 * 60 * 1000;

function lifetime(via: SignInMethod): number {
  return via === 'token' ? DEFAULT_COOKIE_TTL_MS : DEFAULT_SESSION_TTL_MS;
}

function lastsFromLastUse({ via }: Device): boolean {
  return via === 'pairing' || via === 'password';
}

/**
 * The signed-in devices. One that has run out is refused and not listed, but is held until its place is needed:
 * the clock may be wrong.
 */
export class Devices {
  signer: CookieSigner;
  readonly #byDigest: Map<string, Device>;

  constructor(private readonly options: DevicesOptions) {
    this.#byDigest = new Map(options.saved.map((device) => [device.digest, device]));
    this.signer = new CookieSigner({ name: COOKIE_NAME, now: options.now });
  }

  /** Without a key, a random one is used. */
  useKey(key: Buffer | undefined): void {
    this.signer = new CookieSigner({ name: COOKIE_NAME, now: this.options.now, key });
  }

  /** With those that have run out. */
  held(): Device[] {
    return [...this.#byDigest.values()].filter((device) => this.#standing(device) !== 'ended');
  }

  list(): Device[] {
    const now = this.options.now();
    return this.held().filter(({ expiresAt }) => expiresAt > now);
  }

  /** `stale` is a value that we issued and that has ended; undefined is anything else. */
  open(value: string): DeviceSession | 'stale' | undefined {
    const claims = this.signer.open(value);
    if (!claims) return undefined;
    const { subject: secret = '', expiresAt } = claims;
    const device = this.#byDigest.get(digestOf(secret));
    const ticket = device && { device, secret, expiresAt };
    return ticket && this.isGood(ticket) ? ticket : 'stale';
  }

  /** Only a token session ends with its cookie. Any other's end moves, and a program may keep its first value. */
  isGood({ device, expiresAt }: DeviceSession): boolean {
    return (device.via !== 'token' || expiresAt > this.options.now()) && this.isLive(device);
  }

  isLive(device: Device): boolean {
    return this.#standing(device) === 'good' && device.expiresAt > this.options.now();
  }

  /** Those of a guest's invitations that still hold. */
  invitationsOf({ invitations = [] }: Device): Invitation[] {
    return this.options.invitations.among(invitations);
  }

  guestsOf({ id }: Invitation): Device[] {
    return [...this.#byDigest.values()].filter(({ invitations }) => invitations?.includes(id));
  }

  visit(device: Device, address: string): void {
    const now = this.options.now();
    device.address = address;
    device.lastSeenAt = now;
    // Never earlier than it was: a visit while the clock is behind must not cost the device.
    if (lastsFromLastUse(device)) device.expiresAt = Math.max(device.expiresAt, now + lifetime(device.via));
    this.options.ledger.hasUnsavedVisit = true;
  }

  /** The Set-Cookie header that keeps a browser's cookie as long as its device, if one is due. */
  renewedCookie({ device, secret, expiresAt }: DeviceSession): string | undefined {
    const due = this.options.now() + DEFAULT_SESSION_TTL_MS;
    if (!lastsFromLastUse(device) || Math.abs(due - expiresAt) < RENEW_COOKIE_MS) return undefined;
    const value = this.signer.issue({ subject: secret, expiresAt: due });
    return `${COOKIE_NAME}=${value}; Max-Age=${DEFAULT_SESSION_TTL_MS / 1000}; Path=/; HttpOnly; Secure; SameSite=Lax`;
  }

  /** Returns the value of the new device's cookie. */
  add(details: Pick<Device, 'name' | 'via' | 'credential' | 'invitations' | 'address'>): string {
    const { ledger, report } = this.options;
    const [now, secret] = [this.options.now(), randomBytes(32).toString('base64url')];
    const device: Device = {
      ...details,
      id: randomBytes(4).toString('hex'),
      digest: digestOf(secret),
      createdAt: now,
      lastSeenAt: now,
      expiresAt: now + lifetime(details.via),
    };
    if (device.via !== 'guest') this.#makeRoom();
    this.#byDigest.set(device.digest, device);
    ledger.added(device, () => this.#byDigest.delete(device.digest));
    this.#standing(device);
    report({ kind: 'sign-in', text: `${device.name} ${HOW[device.via]} from ${device.address}` });
    return this.signer.issue({ subject: secret, expiresAt: device.expiresAt });
  }

  /** Gives a guest one more invitation, and returns its cookie's new value. */
  join({ device, secret }: DeviceSession, { id }: Invitation): string {
    const before = this.invitationsOf(device).map((invitation) => invitation.id);
    if (!before.includes(id)) {
      device.invitations = [...before, id];
      this.options.ledger.changed(device, () => (device.invitations = before));
      this.options.report({ kind: 'sign-in', text: `${device.name} ${HOW.guest} from ${device.address}` });
    }
    this.#standing(device);
    return this.signer.issue({ subject: secret, expiresAt: device.expiresAt });
  }

  /** Starts the device's lifetime again, and returns its cookie's new value. */
  refresh({ device, secret }: DeviceSession): string {
    const [before, expiresAt] = [device.expiresAt, this.options.now() + lifetime(device.via)];
    device.expiresAt = Math.max(before, expiresAt);
    this.options.ledger.changed(device, () => (device.expiresAt = before));
    return this.signer.issue({ subject: secret, expiresAt });
  }

  rename(device: Device, name: string): void {
    const before = device.name;
    device.name = name;
    this.options.ledger.changed(device, () => (device.name = before));
  }

  /** `what` follows the device's name in the activity log. Without it, nothing is logged. */
  end(device: Device, what?: string): void {
    this.#byDigest.delete(device.digest);
    this.options.ledger.ended(device);
    if (what) this.options.report({ kind: 'revocation', text: `${device.name} ${what}` });
  }

  /** As `end`, and throws if that did not reach the disk. */
  revoke(devices: Device[], what: string): void {
    for (const device of devices) this.end(device, what);
    this.options.ledger.saveRevocations();
  }

  /**
   * Ends the device for good if what it came from has ended or changed. While that credential's file is damaged,
   * as it is for a moment under some editors, the device only waits.
   */
  #standing(device: Device): 'good' | 'waiting' | 'ended' {
    if (this.#byDigest.get(device.digest) !== device) return 'ended';
    const { via, credential } = device;
    if (via === 'pairing') return 'good';
    if (via === 'guest') {
      const ends = this.invitationsOf(device).map(({ deadline }) => deadline.at);
      device.expiresAt = Math.max(0, ...ends);
      if (ends.length > 0) return 'good';
      this.end(device);
      return 'ended';
    }
    const found = this.options.credentials.check(via, credential);
    if (found !== 'changed') return found === 'same' ? 'good' : 'waiting';
    this.end(device, `was signed out: the ${via === 'token' ? 'API token' : 'password'} changed`);
    return 'ended';
  }

  /** A script that logs in over and over must not keep a phone out. Its token can always sign in again. */
  #makeRoom(): void {
    const devices = this.held().filter(({ via }) => via !== 'guest');
    if (devices.length < LIMITS.devices) return;
    const now = this.options.now();
    const quietestFirst = devices.sort((a, b) => a.lastSeenAt - b.lastSeenAt);
    const runOut = quietestFirst.filter(({ expiresAt }) => expiresAt <= now);
    const spare = runOut.find(({ via }) => via === 'token') ?? runOut[0];
    if (spare) return this.end(spare);
    const script = quietestFirst.find(({ via }) => via === 'token');
    if (script) return this.end(script, 'was signed out to make room for another device');
    const message = `${LIMITS.devices} devices are signed in. Revoke one on the computer, then try again.`;
    throw new AuthError('too_many_sessions', message);
  }
}
