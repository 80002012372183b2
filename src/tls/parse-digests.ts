// Parses fingerprints and pins in the forms that people paste.
import { TlsError } from './errors.js';

const LABEL = /^(?:sha[\s-]?256)?\s*(?:fingerprint)?\s*[:=]?/i;
const SHA1_LABEL = /^sha[\s-]?1\b/i;
const SHA1_DIGITS = 40;
const SHA256_DIGITS = 64;

function unquoted(text: string): string {
  return text
    .replace(/\p{Cf}/gu, '')
    .trim()
    .replace(/^["'](.*)["']$/s, '$1');
}

/**
 * Returns upper-case hex pairs joined by colons. Takes either case, with colons, spaces, line breaks or
 * nothing between, after a `SHA256:` prefix or as openssl's whole line.
 */
export function parseFingerprint(text: string): string {
  const bare = unquoted(text);
  const digits = bare.replace(LABEL, '').replace(/[\s:-]/g, '');
  const isHex = /^[0-9a-f]*$/i.test(digits);
  if (SHA1_LABEL.test(bare) || (isHex && digits.length === SHA1_DIGITS)) {
    const message =
      'This is a SHA-1 fingerprint. Use the SHA-256 one, which has 32 pairs and is usually shown next to it.';
    throw new TlsError('sha1_fingerprint', message);
  }
  if (!isHex || digits.length !== SHA256_DIGITS) {
    const found = isHex ? `${digits.length} digits` : 'other characters';
    const message = `A SHA-256 fingerprint has 64 hex digits, and this has ${found}. Copy all of it.`;
    throw new TlsError('invalid_fingerprint', message);
  }
  return digits.toUpperCase().replace(/..(?!$)/g, '$&:');
}

export function isPin(text: string): boolean {
  return /^sha256\/\//i.test(unquoted(text));
}

/** Returns `sha256//BASE64`. Takes that, or the bare base64 or base64url that a pairing link holds. */
export function parsePin(text: string): string {
  const encoded = /^(?:sha256\/\/)?([\w+/-]{43})=?$/i.exec(unquoted(text))?.[1];
  if (encoded) return `sha256//${Buffer.from(encoded, 'base64').toString('base64')}`;
  throw new TlsError('invalid_pin', 'A pin is "sha256//" and 44 characters of base64. Copy all of it.');
}
