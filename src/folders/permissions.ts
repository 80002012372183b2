import { homedir } from 'node:os';
import { posix } from 'node:path';
import { errorCode, ignore, PorchlightError } from '../common/index.js';
import type { Disk } from './worker/protocol.js';

const PROTECTED_ON_MACOS = ['Desktop', 'Documents', 'Downloads'];

/** The folders inside a shared folder for which macOS shows a separate permission prompt. */
export function protectedFoldersInside(path: string, home: string, platform: NodeJS.Platform): string[] {
  if (platform !== 'darwin') return [];
  const prefix = posix.join(path, '/').toLowerCase();
  return PROTECTED_ON_MACOS.map((name) => posix.join(home, name)).filter((folder) =>
    folder.toLowerCase().startsWith(prefix),
  );
}

export function isAccessDenied(error: unknown): boolean {
  return ['EPERM', 'EACCES'].includes(errorCode(error) ?? '');
}

export function accessDeniedError(path: string, platform: NodeJS.Platform): PorchlightError {
  const remedy =
    platform === 'darwin'
      ? 'Allow it in System Settings, under Privacy & Security > Files & Folders'
      : 'Check its permissions';
  return new PorchlightError('unreadable', `Porchlight may not read ${path}. ${remedy}, then try again.`);
}

/**
 * macOS prompts the user when a program first lists a protected folder; `stat` does not trigger the prompt.
 * Listing the folder now shows it while the user is still at the computer.
 */
export async function requestAccess(disk: Disk, path: string): Promise<void> {
  await disk.peek(path, 1).catch((error: unknown) => {
    // The share's health check reports any other error.
    if (isAccessDenied(error)) throw accessDeniedError(path, process.platform);
  });
  for (const folder of protectedFoldersInside(path, homedir(), process.platform))
    await disk.peek(folder, 1).catch(ignore);
}
