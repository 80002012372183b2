import { createHash, timingSafeEqual } from 'node:crypto';

export function sha256(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/** What is stored in place of a random secret. */
export function digestOf(secret: string): string {
  return sha256(secret).toString('base64url');
}

/** Compares digests, so the time taken reveals neither the contents nor the length of the secret. */
export function secretsEqual(a: string, b: string): boolean {
  return timingSafeEqual(sha256(a), sha256(b));
}

/** Faster than `secretsEqual`. The time taken reveals the length, but not the contents. */
export function constantTimeEqual(a: string, b: string): boolean {
  let difference = a.length ^ b.length;
  if (difference) return false;
  for (let i = 0; i < a.length; i++) difference |= a.charCodeAt(i) ^ b.charCodeAt(i);
  return difference === 0;
}
