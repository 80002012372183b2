// Every user of a Windows computer can list the named pipes, and take a name once its process has died. So the
// home, which only its owner can read, says whether a pipe's maker is alive, and holds a secret that both ends prove.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { closeSync, constants, openSync } from 'node:fs';
import { errorCode } from '../common/index.js';

interface Peer {
  send(value: unknown): void;
  receive(): Promise<unknown>;
}

/** libuv's UV_FS_O_EXLOCK, which Node passes on without naming it: nobody else can open the file. */
const EXCLUSIVE_LOCK = 0x1000_0000;

export const newSecret = (): string => randomBytes(32).toString('hex');

/** Holds a new file until the returned function is called, or the process dies. */
export function lockFile(path: string): () => void {
  const fd = openSync(path, constants.O_CREAT | constants.O_EXCL | constants.O_WRONLY | EXCLUSIVE_LOCK);
  return () => closeSync(fd);
}

export function isFileLocked(path: string): boolean {
  try {
    closeSync(openSync(path, 'r'));
    return false;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return false;
    if (errorCode(error) === 'EBUSY') return true;
    throw error;
  }
}

/** Whether the other end knows the secret too. A proof names its side, so it cannot be sent back. */
export async function authenticatePeer(
  peer: Peer,
  secret: string,
  side: 'client' | 'server',
): Promise<boolean> {
  const proof = (by: string, ...challenges: string[]): string =>
    createHmac('sha256', secret)
      .update(JSON.stringify([by, ...challenges]))
      .digest('hex');
  const ours = newSecret();
  peer.send(ours);
  const theirs = await peer.receive();
  if (typeof theirs !== 'string') return false;
  peer.send(proof(side, ours, theirs));
  const answer = await peer.receive();
  const expected = proof(side === 'client' ? 'server' : 'client', theirs, ours);
  if (typeof answer !== 'string' || !/^[0-9a-f]{64}$/.test(answer)) return false;
  return timingSafeEqual(Buffer.from(answer), Buffer.from(expected));
}
