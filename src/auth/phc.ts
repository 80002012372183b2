import { type ArgonHash, checkBounds } from './argon.js';
import { AuthError } from './errors.js';

const PHC = /^\$argon2id\$v=19\$((?:[mtp]=\d{1,10},){2}[mtp]=\d{1,10})\$([^$]+)\$([^$]+)$/;

function unpadded(bytes: Buffer): string {
  return bytes.toString('base64').replaceAll('=', '');
}

/** Standard base64, padded or not. `Buffer.from` alone would skip over what does not belong. */
export function decodeBase64(text: string): Buffer {
  const bytes = Buffer.from(text, 'base64');
  if (text === unpadded(bytes) || text === bytes.toString('base64')) return bytes;
  throw new AuthError('malformed_hash', 'The salt or the hash is not standard base64.');
}

export function formatPhc({ m, t, p, salt, hash }: ArgonHash): string {
  return `$argon2id$v=19$m=${m},t=${t},p=${p}$${unpadded(salt)}$${unpadded(hash)}`;
}

export function parsePhc(text: string): ArgonHash {
  const [, costs, salt, hash] = PHC.exec(text) ?? [];
  if (!costs || !salt || !hash) {
    throw new AuthError('malformed_hash', 'Expected a hash like $argon2id$v=19$m=…,t=…,p=…$SALT$HASH.');
  }
  const cost = (name: string): number => Number(new RegExp(`${name}=(\\d+)`).exec(costs)?.[1]);
  return checkBounds({
    m: cost('m'),
    t: cost('t'),
    p: cost('p'),
    salt: decodeBase64(salt),
    hash: decodeBase64(hash),
  });
}
