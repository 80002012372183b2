// Files that are hidden other than by a leading dot. Node cannot read the hidden attribute of macOS or Windows, so
// a system command reports it.
import { execFile } from 'node:child_process';
import { constants } from 'node:fs';
import { homedir } from 'node:os';
import { join, posix, win32 } from 'node:path';
import { LRUCache } from 'lru-cache';
import { PorchlightError } from '../../common/index.js';
import { type FileStat, isOutOfResources, isSystemFailure } from './stat.js';
import { fs } from './fs.js';
import { isMissing, lstatPath, undefinedIfMissing } from './lookup.js';
import { nameFromBytes, toFsPath } from './names.js';

/** The error code for a folder whose hidden names are unknown. Nothing in such a folder is served. */
export const HIDDEN_NAMES_UNKNOWN = 'hidden_names_unknown';

const COMMAND_TIMEOUT_MS = 30_000;
/** Cached results also expire, because some file systems do not record a change time. */
const CACHE_TTL_MS = 10_000;
const CACHED_FOLDERS = 512;
const MAX_LIST_BYTES = 1024 * 1024;
/**
 * Printed last, to prove that `cmd` finished: `dir` also fails when it finds nothing. No file can have this name.
 */
const END_MARKER = '/';

/** The folder in which each system keeps an account's settings and secrets, and the subfolders that identify it. */
const ACCOUNT_DATA = new Map([
  ['appdata', { platform: 'win32', subfolders: ['Roaming', 'Local'] }],
  ['library', { platform: 'darwin', subfolders: ['Keychains', 'Application Support'] }],
  ['snap', { platform: 'linux', subfolders: [] }],
]);

export async function isAccountData(
  folder: string,
  name: string,
  platform = process.platform,
  home?: string,
): Promise<boolean> {
  const known = ACCOUNT_DATA.get(name.toLowerCase());
  if (!known) return false;
  if (known.platform === platform) {
    const own = home ?? (await fs.promises.realpath(homedir()).catch(homedir));
    if (own.toLowerCase() === folder.toLowerCase()) return true;
  }
  for (const inner of known.subfolders) {
    try {
      await lstatPath(join(folder, name, inner));
      return true;
    } catch (error) {
      // A folder that cannot be checked counts as account data.
      if (!isMissing(error)) return true;
    }
  }
  return false;
}

interface HiddenNamesCommand {
  program: string;
  args: string[];
  env?: NodeJS.ProcessEnv;
  /** Parses the hidden names from the output. Undefined if the command did not finish. */
  read: (output: Buffer) => string[] | undefined;
}

/** The command that lists a folder's hidden files. Undefined on platforms that have no hidden attribute. */
export function hiddenNamesCommand(
  folder: string,
  platform: NodeJS.Platform,
): HiddenNamesCommand | undefined {
  if (platform === 'darwin') {
    return {
      program: '/usr/bin/find',
      args: [folder, '-mindepth', '1', '-maxdepth', '1', '-flags', '+hidden', '-print0'],
      // `find` exits with an error if it may not stat one entry, but it has printed the others by then.
      read: (output) =>
        output
          .toString()
          .split('\0')
          .filter(Boolean)
          .map((path) => posix.basename(path)),
    };
  }
  if (platform !== 'win32') return undefined;
  // The folder goes in a variable, whose value `cmd` does not expand again, and no name can hold a quote.
  return {
    program: win32.join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'cmd.exe'),
    args: ['/d', '/u', '/v:off', '/s', '/c', `"dir /b /a:h "%PORCHLIGHT_FOLDER%" & echo ${END_MARKER}"`],
    env: { ...process.env, DIRCMD: '', PORCHLIGHT_FOLDER: win32.join(folder, '*') },
    read(output) {
      const lines = output.toString('utf16le').split(/\r?\n/).filter(Boolean);
      return lines.pop()?.trim() === END_MARKER ? lines : undefined;
    },
  };
}

function runCommand({ program, args, env, read }: HiddenNamesCommand): Promise<string[]> {
  const options = { env, windowsHide: true, windowsVerbatimArguments: true, maxBuffer: 2 ** 26 };
  return new Promise((resolve, reject) => {
    execFile(
      program,
      args,
      { ...options, timeout: COMMAND_TIMEOUT_MS, encoding: 'buffer' },
      (error, output) => {
        const names = error && typeof error.code !== 'number' ? undefined : read(output);
        if (names) resolve(names);
        else if (error && isOutOfResources(error)) reject(new PorchlightError('EMFILE', error.message));
        else reject(new PorchlightError(HIDDEN_NAMES_UNKNOWN, `${program} did not list the hidden files.`));
      },
    );
  });
}

async function readListFile(path: string): Promise<string> {
  // Links are followed, because dotfile managers install `.hidden` as one.
  const file = await fs.promises.open(toFsPath(path), constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const stats = await file.stat();
    if (stats.size > MAX_LIST_BYTES) throw new Error('The file is too large.');
    return stats.isFile() ? nameFromBytes(await file.readFile()) : '';
  } finally {
    await file.close();
  }
}

/** Linux's file managers hide the names that a folder's `.hidden` lists. Throws if it exists but cannot be read. */
async function readDotHidden(folder: string): Promise<string[]> {
  const list = await lstatPath(join(folder, '.hidden')).catch(undefinedIfMissing);
  if (list?.kind !== 'file' && list?.kind !== 'link') return [];
  try {
    const lines = (await readListFile(list.path)).replace(/^\ufeff/, '').split(/\r?\n/);
    return lines.map((line) => line.replace(/\/$/, ''));
  } catch (error) {
    if (isSystemFailure(error)) throw error;
    throw new PorchlightError(HIDDEN_NAMES_UNKNOWN, 'The .hidden file cannot be read.');
  }
}

const cache = new LRUCache<string, { readAt: number; names: Promise<string[]> }>({
  max: CACHED_FOLDERS,
  ttl: CACHE_TTL_MS,
});

function hiddenNames(folder: string, entries: FileStat[]): Promise<string[]> {
  const now = Date.now();
  const cached = cache.get(folder);
  // Hiding a file updates its change time. A change time in the future is ignored.
  const hasChangedSince = (time: number): boolean =>
    entries.some((entry) => entry.changedMs >= time && entry.changedMs <= now + 1);
  if (cached && cached.readAt <= now && !hasChangedSince(cached.readAt)) return cached.names;
  const command = hiddenNamesCommand(folder, process.platform);
  if (!command) return readDotHidden(folder);
  const names = runCommand(command);
  names.catch(() => cache.delete(folder));
  cache.set(folder, { readAt: now, names });
  return names;
}

/** Returns a test for whether the system hides a name in the folder, based on data that is newer than `entries`. */
export async function hiddenNameTest(
  folder: string,
  entries: FileStat[],
): Promise<(name: string) => boolean> {
  const names = new Set((await hiddenNames(folder, entries)).map((name) => name.normalize()));
  return (name) => names.size > 0 && names.has(name.normalize());
}
