// Authentication for named pipes. Any user of a Windows computer can list the pipes, and reuse a name once its
// process has exited. So a locked file in the private home folder shows that the pipe's server is alive, and both
// ends prove that they know a secret stored there.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { closeSync, constants, openSync } from 'node:fs';
import { errorCode } from '../common/index.js';

interface Peer {
  send(value: unknown): void;
  receive(): Promise<unknown>;
}

/** libuv's UV_FS_O_EXLOCK, which Node passes through but does not export. No other process can open the file. */
const EXCLUSIVE_LOCK = 0x1000_0000;

export const newSecret = (): string => randomBytes(32).toString('hex');

/** Creates a file and locks it until the returned function is called or the process exits. */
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

/** Mutual challenge-response authentication. Each proof includes its side, which prevents reflection. */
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
