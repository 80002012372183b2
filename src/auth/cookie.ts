import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { TLSSocket } from 'node:tls';
import { serialize } from 'cookie';
import { AuthError, requirePositive } from './errors.js';

export const DEFAULT_COOKIE_TTL_MS = 24 * 60 * 60 * 1000;

const SIGNED_VALUE = /^([\w-]{2,1024})\.([\w-]{43})$/;
const PAYLOAD = /^(\d{1,15})(?::(.+))?$/s;

export interface CookieSignerOptions {
  /** At least 32 bytes. Without one the key is random, and a restart ends every cookie. */
  key?: Uint8Array;
  ttlMs?: number;
  /** Default `porchlight_session`. A server that only speaks TLS should add the `__Host-` prefix. */
  name?: string;
  now?: () => number;
}

export interface CookieClaims {
  /** Milliseconds since the epoch, kept to the second. */
  expiresAt: number;
  subject?: string;
}

/** One `name=value` pair of a Cookie header, with the white space around each half removed. */
export function splitCookie(pair: string): { name: string; value: string } {
  const equals = pair.indexOf('=');
  return { name: pair.slice(0, Math.max(equals, 0)).trim(), value: pair.slice(equals + 1).trim() };
}

/**
 * Signs and checks cookie values: `base64url(payload).base64url(HMAC-SHA256(key, payload))`. The payload is
 * the expiry in Unix seconds, then `:` and the subject if there is one. The subject is not encrypted.
 */
export class CookieSigner {
  readonly name: string;
  readonly ttlMs: number;
  readonly #key: Uint8Array;
  readonly #now: () => number;

  constructor(options: CookieSignerOptions = {}) {
    this.#key = options.key ?? randomBytes(32);
    if (this.#key.length < 32) throw new AuthError('invalid_option', 'A cookie key needs 32 bytes or more.');
    this.name = options.name ?? 'porchlight_session';
    if (!/^[\w.-]+$/.test(this.name)) {
      throw new AuthError('invalid_option', 'A cookie name takes letters, digits, "_", "." and "-".');
    }
    this.ttlMs = requirePositive('ttlMs', options.ttlMs ?? DEFAULT_COOKIE_TTL_MS);
    this.#now = options.now ?? Date.now;
  }

  issue({ expiresAt = this.#now() + this.ttlMs, subject }: Partial<CookieClaims> = {}): string {
    const payload = Buffer.from(`${Math.floor(expiresAt / 1000)}${subject ? `:${subject}` : ''}`);
    const value = this.#sign(payload);
    if (SIGNED_VALUE.test(value)) return value;
    throw new AuthError('invalid_option', 'A cookie subject takes 750 bytes at most.');
  }

  /** The claims of a value that this key signed and that has not expired. */
  verify(value: string): CookieClaims | undefined {
    const claims = this.open(value);
    return claims && claims.expiresAt > this.#now() ? claims : undefined;
  }

  /** As `verify`, without the check of expiry: tells a stale value from a forged one. */
  open(value: string): CookieClaims | undefined {
    const encoded = SIGNED_VALUE.exec(value)?.[1];
    if (!encoded) return undefined;
    const payload = Buffer.from(encoded, 'base64url');
    // Comparing whole values also refuses the other encodings that base64 allows for the same bytes.
    const expected = this.#sign(payload);
    if (expected.length !== value.length) return undefined;
    if (!timingSafeEqual(Buffer.from(expected), Buffer.from(value))) return undefined;
    const [, seconds, subject] = PAYLOAD.exec(payload.toString()) ?? [];
    if (!seconds) return undefined;
    return { expiresAt: Number(seconds) * 1000, ...(subject && { subject }) };
  }

  /** The values sent under this cookie's name, unchecked. Other paths and hosts can set cookies of the same name. */
  valuesIn(cookieHeader: string | undefined): string[] {
    const ours = (cookieHeader?.split(';') ?? []).map(splitCookie).filter(({ name }) => name === this.name);
    return ours.slice(0, 4).map(({ value }) => value);
  }

  /** Adds the cookie to a response: HttpOnly, SameSite=Lax, and Secure if the request came over TLS. */
  setCookie(req: IncomingMessage, res: ServerResponse, value: string): void {
    const expiresAt = this.open(value)?.expiresAt ?? 0;
    const cookie = serialize(this.name, value, {
      path: '/',
      httpOnly: true,
      // Strict would be withheld when a camera app opens the link.
      sameSite: 'lax',
      secure: (req.socket as Partial<TLSSocket>).encrypted === true,
      maxAge: Math.max(0, Math.ceil((expiresAt - this.#now()) / 1000)),
    });
    res.appendHeader('set-cookie', cookie);
  }

  clearCookie(req: IncomingMessage, res: ServerResponse): void {
    this.setCookie(req, res, '');
  }

  #sign(payload: Buffer): string {
    const signature = createHmac('sha256', this.#key).update(payload).digest('base64url');
    return `${payload.toString('base64url')}.${signature}`;
  }
}
