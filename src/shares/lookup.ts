// Finds the share that serves a target, and the server that belongs to a folder.
import { lstat, realpath } from 'node:fs/promises';
import { isIP } from 'node:net';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { PorchlightError } from '../common/index.js';
import { isEphemeralPort, type ListeningPort } from '../network/index.js';
import { type AppTarget, isLocalhost, type Share, type ShareTarget } from '../store/index.js';
import type { Discovery } from './discovery.js';
import { describeListener } from './follow/following.js';
import type { ShareRegistry } from './share-registry.js';

/** One port can serve a different app for each name. */
export function virtualHostOf({ hostname, host }: AppTarget): string | undefined {
  return hostname === 'localhost' || (isIP(host) && hostname.includes(host)) ? undefined : hostname;
}

/** The share that serves this app or folder now, whatever page the target names. Refresh `discovery` first. */
export function findShareFor(
  target: ShareTarget,
  registry: ShareRegistry,
  discovery: Discovery,
): Share | undefined {
  if (target.kind === 'folder' || target.socketPath)
    return registry.all.find((share) => share.target === target.text);
  const server = discovery.serverAt(target);
  const wantedHost = virtualHostOf(target);
  const matches = registry.all.flatMap((share) => {
    const own = registry.targetOf(share);
    if (own.kind !== 'app' || own.port !== target.port) return [];
    // If another project has taken a following share's port, that share is not the one for the port.
    const isSameServer = server
      ? discovery.serverOf(share) === server
      : own.host === target.host || (isLocalhost(own.host) && isLocalhost(target.host));
    return isSameServer ? [{ share, host: virtualHostOf(own) }] : [];
  });
  return (matches.find(({ host }) => host === wantedHost) ?? (wantedHost ? undefined : matches[0]))?.share;
}

/** How many levels `inner` is below `outer`, or undefined if it is not inside it. */
function depthBelow(outer: string, inner: string): number | undefined {
  const path = relative(outer, inner);
  const segments = path === '' ? [] : path.split(sep);
  return segments[0] === '..' || isAbsolute(path) ? undefined : segments.length;
}

function lowestBy<T>(items: T[], score: (item: T) => number): T[] {
  const lowest = Math.min(...items.map(score));
  return items.filter((item) => score(item) === lowest);
}

const PROJECT_MARKERS = [
  '.git',
  'package.json',
  'pyproject.toml',
  'manage.py',
  'composer.json',
  'Gemfile',
  'go.mod',
];

/** The nearest folder, from this one upwards, that is the root of a project. */
async function findProjectRoot(folder: string): Promise<string | undefined> {
  const found = await Promise.allSettled(PROJECT_MARKERS.map((name) => lstat(join(folder, name))));
  if (found.some(({ status }) => status === 'fulfilled')) return folder;
  return dirname(folder) === folder ? undefined : findProjectRoot(dirname(folder));
}

/** The servers in the folder itself, else in the nearest folder above it in its project, else in those below it. */
function serversNear(folder: string, root: string, servers: ListeningPort[]): ListeningPort[] {
  const above = (server: ListeningPort): number | undefined => depthBelow(server.folder ?? '', folder);
  const inProject = servers.filter(
    (server) => server.folder !== undefined && depthBelow(root, server.folder) !== undefined,
  );
  const enclosing = inProject.filter((server) => above(server) !== undefined);
  if (enclosing.length > 0) return lowestBy(enclosing, (server) => above(server) ?? 0);
  // Laravel runs in `public` and a monorepo in `apps/web`. From further up, the folder is not the project's.
  return inProject.filter((server) => (depthBelow(folder, server.folder ?? '') ?? Infinity) <= 2);
}

/** The web server of the project in this folder. Throws unless there is exactly one. Refresh `discovery` first. */
export async function findProjectServer(
  from: string,
  registry: ShareRegistry,
  discovery: Discovery,
): Promise<ListeningPort> {
  discovery.requireReadable();
  const folder = await realpath(from).catch(() => from);
  const root = (await findProjectRoot(folder)) ?? folder;
  const usable = discovery.listening.filter(
    ({ folded, connectAddresses }) => !folded && connectAddresses.length > 0,
  );
  const shared = registry.all.map((share) => discovery.serverOf(share));
  // A dev server comes before the project's own scripts, such as an API. Among equals, one that is shared does.
  let servers = lowestBy(serversNear(folder, root, usable), (server) => Number(!server.isKnownServer));
  servers = lowestBy(servers, (server) => Number(!shared.includes(server)));
  servers = lowestBy(servers, ({ port }) => Number(isEphemeralPort(port)));
  const [server, another] = servers;
  if (!server) {
    const message = `No server is running in ${folder}. Start the project's server, or give its port or address.`;
    throw new PorchlightError('no_such_server', message);
  }
  if (!another) return server;
  const message = `Several servers are running in ${folder}: ${servers.map(describeListener).join(', ')}. Give the port of the one to open.`;
  throw new PorchlightError('ambiguous_target', message);
}
