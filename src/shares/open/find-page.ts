// Works out which page `porchlight open` means, and which share serves it.
import { PorchlightError } from '../../common/index.js';
import { probeApp } from '../../proxy/index.js';
import {
  type AppTarget,
  assertNotOwnPort,
  isOwnAddress,
  parseTarget,
  type Share,
} from '../../store/index.js';
import type { Discovery } from '../discovery.js';
import { findProjectServer, findShareFor } from '../lookup.js';
import type { AddShareInput } from '../share-editor.js';
import type { ShareRegistry } from '../share-registry.js';

export interface OpenPageInput {
  /** A port, a local URL or a share's name. Without it, the server of the project in `from`. */
  target?: string;
  from?: string;
}

/** `path` includes the query and the fragment. It is empty for the share's own start page. */
type FoundPage = { path: string } & ({ share: Share } | { add: AddShareInput });

function parseUrl(text: string): URL | undefined {
  try {
    return new URL(text.includes('://') ? text : `http://${text}`);
  } catch {
    return undefined;
  }
}

/** A URL with a share's virtual host name, or the share's own link. Neither would be accepted as a target. */
function findByUrl(text: string, registry: ShareRegistry, linkHost: string): FoundPage | undefined {
  const url = parseUrl(text);
  if (!url || !['http:', 'https:'].includes(url.protocol) || url.username || url.password) return undefined;
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const isOwnLink =
    url.protocol === 'https:' && (host === linkHost || host === 'localhost' || isOwnAddress(host));
  const share = registry.all.find(
    (other) =>
      (isOwnLink && other.port === port) ||
      (other.host === host && (registry.appPortOf(other) ?? 80) === port),
  );
  const path = url.pathname + url.search + url.hash;
  return share && { share, path: path === '/' ? '' : path };
}

function parseAppTarget(text: string): AppTarget {
  // Any base directory will do: a relative path is only parsed to be refused.
  const target = parseTarget(text, '/');
  if (target.kind === 'app') return target;
  // The text is not repeated, because it may be whatever was on the clipboard.
  const message =
    'That is not a port, a local address or the name of a share. Give one of those, such as http://localhost:3000/cart.';
  throw new PorchlightError('no_such_share', message);
}

async function findApp(target: AppTarget, registry: ShareRegistry, discovery: Discovery): Promise<FoundPage> {
  const path = target.landing;
  const share = findShareFor(target, registry, discovery);
  if (share) return { share, path };
  assertNotOwnPort(target, registry.ownPorts);
  const server = discovery.serverAt(target);
  // The table lacks other users' ports, and those that a container runtime forwards without listening.
  if (!server && !(await probeApp(target)).up) {
    const message = `No server is listening ${target.socketPath ? 'on that socket' : `on port ${target.port}`}. Start the app, then try again.`;
    throw new PorchlightError('no_such_server', message);
  }
  const follow = !target.socketPath && (server?.folder !== undefined || discovery.problem !== undefined);
  return { path, add: { target: target.socketPath ? target.text : target.origin, follow } };
}

/** `linkHost` is the address in the shares' links. */
export async function findPage(
  { target, from }: OpenPageInput,
  registry: ShareRegistry,
  discovery: Discovery,
  linkHost: string,
): Promise<FoundPage> {
  await discovery.refresh();
  if (target === undefined) {
    if (from === undefined)
      throw new PorchlightError('usage', 'Give a port, a local address or the name of a share.');
    const server = await findProjectServer(from, registry, discovery);
    return findApp(parseAppTarget(discovery.targetFor(server)), registry, discovery);
  }
  const text = target.trim();
  const named = registry.findByName(text);
  // A number is a port first, even if a share is called that.
  const isLivePort = /^\d+$/.test(text) && discovery.listening.some(({ port }) => port === Number(text));
  if (named && !isLivePort) return { share: named, path: '' };
  const found =
    findByUrl(text, registry, linkHost) ?? (await findApp(parseAppTarget(text), registry, discovery));
  // A URL that names the root means that page, even if the share starts at another.
  return text.endsWith('/') && found.path === '' ? { ...found, path: '/' } : found;
}
