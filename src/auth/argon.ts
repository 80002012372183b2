import { randomBytes, timingSafeEqual } from 'node:crypto';
import { AuthError } from './errors.js';

/** argon2id's costs: memory in KiB, passes and lanes. */
export interface HashCost {
  m: number;
  t: number;
  p: number;
}

/** How to make a new hash: its costs, and optionally its lengths in bytes. */
export interface HashOptions extends HashCost {
  /** 8 to 64. Default 16. */
  saltLength?: number;
  /** 16 to 64. Default 32. */
  hashLength?: number;
}

/** A hash with all that is needed to check a secret against it. */
export interface ArgonHash extends HashCost {
  salt: Buffer;
  hash: Buffer;
}

export const DEFAULT_HASH_COST: Readonly<HashCost> = Object.freeze({ m: 65_536, t: 3, p: 2 });

const SALT_BYTES = 16;
const HASH_BYTES = 32;
const MAX_WAITING = 16;

/** One hash runs at a time. Each takes 64 MiB and two threads, so a second would starve a small computer. */
let isRunning = false;
const waiting: (() => void)[] = [];

/** Parameters come from files that people can edit, and they decide the cost of every check. */
export function checkBounds(stored: ArgonHash): ArgonHash {
  checkOptions({ ...stored, saltLength: stored.salt.length, hashLength: stored.hash.length });
  return stored;
}

function checkOptions({ m, t, p, saltLength, hashLength }: Required<HashOptions>): void {
  const bounds: [string, number, number, number][] = [
    ['p', p, 1, 16],
    ['m', m, 8 * p, 262_144],
    ['t', t, 1, 16],
    ['the salt length', saltLength, 8, 64],
    ['the hash length', hashLength, 16, 64],
  ];
  for (const [name, value, min, max] of bounds) {
    if (!Number.isInteger(value) || value < min || value > max) {
      throw new AuthError('malformed_hash', `In an argon2id hash, ${name} must be ${min} to ${max}.`);
    }
  }
}

async function acquireSlot(): Promise<void> {
  if (!isRunning) isRunning = true;
  else if (waiting.length < MAX_WAITING) await new Promise<void>((resolve) => waiting.push(resolve));
  else throw new AuthError('busy', 'Too many credentials are being checked. Try again in a moment.');
}

function releaseSlot(): void {
  const next = waiting.shift();
  if (next) next();
  else isRunning = false;
}

/** What the user can do about a native module that did not load. */
export function loadErrorAdvice(cause: string, platform: string, arch: string): string {
  if (platform === 'win32' && arch === 'arm64')
    return 'argon2 has no binary for Windows on ARM. Use the x64 build of Node or Porchlight, which Windows runs by emulation.';
  // Windows error 4551: "An Application Control policy has blocked this file."
  if (platform === 'win32' && /Application Control|blocked|4551/i.test(cause))
    return "Windows blocked it because it is not signed (Smart App Control or an administrator's policy). Run Porchlight in WSL, or ask for the file to be allowed.";
  return 'Install Porchlight again on this computer.';
}

function throwLoadError(error: Error): never {
  const [cause = ''] = error.message.trim().split('\n');
  const advice = loadErrorAdvice(cause, process.platform, process.arch);
  throw new AuthError('native_module', `The native module argon2 could not be loaded (${cause}). ${advice}`);
}

async function derive(secret: string, { m, t, p }: HashCost, salt: Buffer, length: number): Promise<Buffer> {
  await acquireSlot();
  try {
    const { hash, argon2id } = await import('argon2').catch(throwLoadError);
    const cost = { memoryCost: m, timeCost: t, parallelism: p };
    return await hash(secret, { ...cost, type: argon2id, salt, hashLength: length, raw: true });
  } finally {
    releaseSlot();
  }
}

export async function hashSecret(secret: string, options: HashOptions): Promise<ArgonHash> {
  const { m, t, p, saltLength = SALT_BYTES, hashLength = HASH_BYTES } = options;
  checkOptions({ m, t, p, saltLength, hashLength });
  const salt = randomBytes(saltLength);
  return { m, t, p, salt, hash: await derive(secret, options, salt, hashLength) };
}

export async function matchesHash(secret: string, stored: ArgonHash): Promise<boolean> {
  return timingSafeEqual(await derive(secret, stored, stored.salt, stored.hash.length), stored.hash);
}
