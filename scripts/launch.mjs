// What `npm start` decides about Electron on each platform.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** Editors built on Electron set a variable that would make it run as plain Node. Windows ignores its case. */
export function electronEnv(env) {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !/^ELECTRON_RUN_AS_NODE$/i.test(name)));
}

/** Chromium refuses to run as root with its sandbox on. Every other user keeps the sandbox. */
export function sandboxFlags(platform, uid) {
  return platform === 'linux' && uid === 0 ? ['--no-sandbox'] : [];
}

function orUndefined(read) {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Collects the input of `sandboxAdvice` from this computer. */
export function readSandbox(dist) {
  const helper = join(dist, 'chrome-sandbox');
  return {
    platform: process.platform,
    uid: process.getuid?.(),
    helper,
    helperStat: orUndefined(() => statSync(helper)),
    sysctl: (name) => orUndefined(() => readFileSync(`/proc/sys/${name}`, 'utf8').trim()),
  };
}

/** The sandbox needs user namespaces, which Ubuntu 24.04 restricts, or else a helper that is setuid root. */
export function sandboxAdvice({ platform, uid, helper, helperStat, sysctl }) {
  if (platform !== 'linux' || uid === 0) return undefined;
  if (helperStat?.uid === 0 && helperStat.mode & 0o4000) return undefined;
  const isRestricted =
    sysctl('kernel/apparmor_restrict_unprivileged_userns') === '1' ||
    sysctl('kernel/unprivileged_userns_clone') === '0' ||
    sysctl('user/max_user_namespaces') === '0';
  if (!isRestricted) return undefined;
  const path = `'${helper.replaceAll("'", "'\\''")}'`;
  return `This system restricts the user namespaces that Electron's sandbox uses. For the tray app, run this once, then "npm start" again:
  sudo chown root:root ${path} && sudo chmod 4755 ${path}`;
}
