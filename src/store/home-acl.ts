// Windows ignores file modes. A folder in the user's profile is already private; any other needs an ACL.
import { execFileSync } from 'node:child_process';
import { win32 } from 'node:path';
import { PorchlightError } from '../common/index.js';

type RunTool = (tool: 'whoami' | 'icacls', args: string[]) => string;

const SYSTEM = '*S-1-5-18';

/** Uses the absolute path, because Windows would search the current directory first. */
const runTool: RunTool = (tool, args) =>
  execFileSync(win32.join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', `${tool}.exe`), args, {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'ignore'],
    timeout: 30_000,
    windowsHide: true,
  });

/** `home` must be a real path, with symlinks resolved. */
export function needsAcl(home: string, profile: string, platform: NodeJS.Platform): boolean {
  if (platform !== 'win32') return false;
  const inside = win32.relative(profile, home);
  return win32.isAbsolute(inside) || inside.split('\\')[0] === '..';
}

function restrict(home: string, run: RunTool): boolean {
  const whoami = run('whoami', ['/user', '/fo', 'csv', '/nh']);
  const sid = /"(S-1-[\d-]+)"\s*$/.exec(whoami)?.[1];
  const user = sid ? `*${sid}` : whoami.trim();
  const grants = [...new Set([user, SYSTEM])].map((who) => `${who}:(OI)(CI)F`);
  const grant = (): boolean => {
    run('icacls', [home, '/inheritance:r', '/grant:r', ...grants]);
    run('icacls', [home, '/setowner', user]);
    // Account names in the output are localized, so the entries are counted. Wine's icacls prints nothing.
    const list = run('icacls', [home]);
    return list === '' || list.match(/:\(/g)?.length === grants.length;
  };
  if (grant()) return true;
  // A grant does not remove explicit entries, so reset the ACL and retry.
  run('icacls', [home, '/reset']);
  return grant();
}

/** Restricts the folder to this user and SYSTEM, or throws. */
export function restrictToOwner(home: string, run = runTool): void {
  const refusal = (cause?: unknown): Error => {
    const message = `Cannot keep other users out of ${home}. Name a folder of your own on an NTFS drive, or one in your user profile.`;
    return Object.assign(new PorchlightError('shared_home', message), { cause });
  };
  if (win32.dirname(home) === home) throw refusal();
  try {
    if (restrict(home, run)) return;
  } catch (error) {
    throw refusal(error);
  }
  throw refusal();
}
