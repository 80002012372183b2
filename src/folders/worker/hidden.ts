// What a system hides other than by a dot. Node cannot read the attributes, so the system's own programs are asked.
import { execFile } from 'node:child_process';
import { constants } from 'node:fs';
import { homedir } from 'node:os';
import { join, posix, win32 } from 'node:path';
import { PorchlightError } from '../../common/index.js';
import type { FileStat } from './stat.js';
import { fs } from './fs.js';
import { lstatPath } from './lookup.js';
import { nameFromBytes, toFsPath } from './names.js';

const COMMAND_TIMEOUT_MS = 30_000;
/** For disks that keep no time of change. */
const KEEP_MS = 10_000;
const KEPT_FOLDERS = 512;
const LIST_BYTES = 64 * 1024;
/** Shows that `cmd` ran to the end, since `dir` fails alike when it finds nothing. No name is this. */
const END = '/';

/** Where each system keeps an account's settings and secrets, and what shows such a folder on any other disk. */
const ACCOUNT_DATA = new Map([
  ['appdata', { platform: 'win32', holds: ['Roaming', 'Local'] }],
  ['library', { platform: 'darwin', holds: ['Keychains', 'Application Support'] }],
  ['snap', { platform: 'linux', holds: [] }],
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
  for (const inner of known.holds)
    if (await lstatPath(join(folder, name, inner)).catch(() => false)) return true;
  return false;
}

interface HiddenNamesCommand {
  program: string;
  args: string[];
  env?: NodeJS.ProcessEnv;
  /** The hidden names in what the program printed. Undefined if it did not do its work. */
  read: (output: Buffer) => string[] | undefined;
}

/** How to learn which names in a folder carry the system's mark. Undefined where there is none. */
export function hiddenNamesCommand(
  folder: string,
  platform: NodeJS.Platform,
): HiddenNamesCommand | undefined {
  if (platform === 'darwin') {
    return {
      program: '/usr/bin/find',
      args: [folder, '-mindepth', '1', '-maxdepth', '1', '-flags', '+hidden', '-print0'],
      // It also fails for one name that it may not look at, and has then printed the others.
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
    args: ['/d', '/u', '/v:off', '/s', '/c', `"dir /b /a:h "%PORCHLIGHT_FOLDER%" & echo ${END}"`],
    env: { ...process.env, DIRCMD: '', PORCHLIGHT_FOLDER: win32.join(folder, '*') },
    read(output) {
      const lines = output.toString('utf16le').split(/\r?\n/).filter(Boolean);
      return lines.pop()?.trim() === END ? lines : undefined;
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
        else reject(new PorchlightError('EACCES', `${program} did not say which files are hidden.`));
      },
    );
  });
}

/** Linux's file managers hide the names that a folder's `.hidden` lists. */
async function readDotHidden(folder: string): Promise<string[]> {
  const flags = constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK;
  const file = await fs.promises.open(toFsPath(join(folder, '.hidden')), flags).catch(() => undefined);
  if (!file) return [];
  const read = await file.read(Buffer.alloc(LIST_BYTES), 0, LIST_BYTES, 0).catch(() => undefined);
  await file.close();
  return read ? nameFromBytes(read.buffer.subarray(0, read.bytesRead)).split(/\/?\r?\n/) : [];
}

const answers = new Map<string, { askedAt: number; names: Promise<string[]> }>();

function hiddenNames(folder: string, entries: (FileStat | undefined)[]): Promise<string[]> {
  const now = Date.now();
  const kept = answers.get(folder);
  // Marking a file changes it. A time of change in the future says nothing.
  const isAfter = (time: number): boolean =>
    entries.some((entry) => entry && entry.changedMs >= time && entry.changedMs <= now + 1);
  if (kept && Math.abs(now - kept.askedAt) < KEEP_MS && !isAfter(kept.askedAt)) return kept.names;
  const command = hiddenNamesCommand(folder, process.platform);
  if (!command) return readDotHidden(folder);
  const names = runCommand(command);
  names.catch(() => answers.delete(folder));
  if (answers.size >= KEPT_FOLDERS) answers.clear();
  answers.set(folder, { askedAt: now, names });
  return names;
}

/** Tells which names in a folder are hidden, with an answer that is newer than these entries of it. */
export async function hiddenTestFor(
  folder: string,
  entries: (FileStat | undefined)[],
): Promise<(name: string) => Promise<boolean>> {
  const names = new Set((await hiddenNames(folder, entries)).map((name) => name.normalize()));
  return async (name) => names.has(name.normalize()) || isAccountData(folder, name);
}
