import { homedir } from 'node:os';
import { posix } from 'node:path';
import { errorCode, ignore, PorchlightError } from '../common/index.js';
import type { Disk } from './worker/protocol.js';

const PROTECTED_ON_MACOS = ['Desktop', 'Documents', 'Downloads'];

/** The folders inside a shared one that the system asks about by themselves. */
export function protectedFoldersInside(path: string, home: string, platform: NodeJS.Platform): string[] {
  if (platform !== 'darwin') return [];
  const prefix = posix.join(path, '/').toLowerCase();
  return PROTECTED_ON_MACOS.map((name) => posix.join(home, name)).filter((folder) =>
    folder.toLowerCase().startsWith(prefix),
  );
}

export function accessDeniedError(path: string, platform: NodeJS.Platform): PorchlightError {
  const remedy =
    platform === 'darwin'
      ? 'Allow it in System Settings, under Privacy & Security > Files & Folders'
      : 'Check its permissions';
  return new PorchlightError('unreadable', `Porchlight may not read ${path}. ${remedy}, then try again.`);
}

/**
 * macOS asks the user when a program first lists a private folder, and not when it only sees that it is there.
 * Listing it now brings the question while the user is at the computer, and not when the phone asks.
 */
export async function requestAccess(disk: Disk, path: string): Promise<void> {
  await disk.peek(path, 1).catch((error: unknown) => {
    if (['EPERM', 'EACCES'].includes(errorCode(error) ?? '')) throw accessDeniedError(path, process.platform);
  });
  for (const folder of protectedFoldersInside(path, homedir(), process.platform))
    await disk.peek(folder, 1).catch(ignore);
}
