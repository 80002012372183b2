import { randomBytes } from 'node:crypto';
import { readText, writeFilesAtomically } from '../files/index.js';
import { DEFAULT_HASH_COST, type HashOptions, hashSecret, matchesHash } from './argon.js';
import { AuthError } from './errors.js';
import { formatPhc, parsePhc } from './phc.js';

/** 256 random bits as 64 hex digits. */
export function newToken(): string {
  return randomBytes(32).toString('hex');
}

/** The token's argon2id hash, with a fresh salt, as a PHC string. */
export async function hashToken(token: string, cost: HashOptions = DEFAULT_HASH_COST): Promise<string> {
  if (!token) throw new AuthError('invalid_option', 'An empty token cannot be hashed.');
  return formatPhc(await hashSecret(token, cost));
}

/** Whether the token is the one behind a PHC string. Throws `malformed_hash` if the string is not usable. */
export async function verifyTokenHash(token: string, phc: string): Promise<boolean> {
  const stored = parsePhc(phc);
  return token !== '' && (await matchesHash(token, stored));
}

/** The file's PHC string, unchecked, or undefined if there is no file yet. Other I/O errors throw. */
export function readHashFile(path: string): string | undefined {
  return readText(path)?.trim();
}

/** Replaces the file atomically, with mode 0600, making its folder if need be. */
export function writeHashFile(path: string, phc: string): void {
  parsePhc(phc);
  writeFilesAtomically({ [path]: `${phc}\n` });
}
