import { realpath, stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { ignore, isLoopback, PorchlightError } from '../common/index.js';
import type { ShareSite } from '../http/index.js';
import {
  type AppTarget,
  isControlSocket,
  isOwnAddress,
  type ShareHealth,
  socketTarget,
  type ShareTarget,
} from '../store/index.js';
import type { AppSiteOptions } from './app-site.js';
import { addressUnavailableMessage, isListening } from './connect.js';

const STAT_TIMEOUT_MS = 1000;

export async function probeApp(target: AppTarget): Promise<ShareHealth> {
  if (isLoopback(target.host) || isOwnAddress(target.host)) return { up: await isListening(target) };
  return { up: false, notes: [{ code: 'not_loopback', message: addressUnavailableMessage(target.host) }] };
}

/** Turns a path that is a Unix socket into an app target, and rejects a `unix:` target that is not a socket. */
export async function resolveSocketTarget(target: ShareTarget): Promise<ShareTarget> {
  const path = target.kind === 'folder' ? target.text : target.socketPath;
  if (path === undefined) return target;
  const found = await Promise.race([
    stat(path).catch(ignore),
    sleep(STAT_TIMEOUT_MS, undefined, { ref: false }),
  ]);
  if (found?.isSocket()) {
    if (!isControlSocket(await realpath(path))) return socketTarget(path);
    throw new PorchlightError('invalid_target', `${path} is Porchlight's own socket. Name an app's.`);
  }
  if (!found || target.kind === 'folder') return target;
  throw new PorchlightError(
    'invalid_target',
    `${path} is not a socket. Name the one that the app listens on.`,
  );
}

/** undici is slow to load, so it is imported only when an app is shared. */
export async function createAppSite(options: AppSiteOptions): Promise<ShareSite> {
  const { AppSite } = await import('./app-site.js');
  return new AppSite(options);
}
