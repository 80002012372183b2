import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Authenticated as associated data, so that one sealed key cannot be substituted for another. */
export type SealPurpose = 'tls key' | 'intermediate key';

/** The one secret of a home: 32 random bytes, from which the sealing key and the cookie key are derived. */
export class MasterKey {
  readonly #bytes: Buffer;

  constructor(readonly text: string = randomBytes(32).toString('base64')) {
    this.#bytes = Buffer.from(text, 'base64');
  }

  get cookieKey(): Buffer {
    return this.#derive('cookies');
  }

  /** AES-256-GCM, as base64 of nonce, ciphertext and tag. */
  seal(purpose: SealPurpose, secret: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#derive('seal'), nonce).setAAD(Buffer.from(purpose));
    return Buffer.concat([nonce, cipher.update(secret), cipher.final(), cipher.getAuthTag()]).toString(
      'base64',
    );
  }

  /** Returns undefined if the value was sealed with another key or has been modified. */
  unseal(purpose: SealPurpose, sealed: string): string | undefined {
    const bytes = Buffer.from(sealed, 'base64');
    try {
      const nonce = bytes.subarray(0, NONCE_BYTES);
      const decipher = createDecipheriv('aes-256-gcm', this.#derive('seal'), nonce, {
        authTagLength: TAG_BYTES,
      });
      decipher.setAAD(Buffer.from(purpose)).setAuthTag(bytes.subarray(-TAG_BYTES));
      return Buffer.concat([
        decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)),
        decipher.final(),
      ]).toString();
    } catch {
      return undefined;
    }
  }

  #derive(use: string): Buffer {
    return Buffer.from(hkdfSync('sha256', this.#bytes, '', `porchlight ${use}`, 32));
  }
}
