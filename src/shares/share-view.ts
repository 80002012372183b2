import { httpsOrigin, type Problem } from '../common/index.js';
import type { Share, ShareHealth, ShareTarget } from '../store/index.js';
import { describeListener } from './follow/following.js';
import type { ShareRegistry } from './share-registry.js';

/** A share as commands and the panel show it. For a following share, `target` has the present port. */
export interface ShareView extends Share, Partial<ShareHealth> {
  kind: ShareTarget['kind'];
  url: string;
  /** The local port that the app is served from now. Undefined for a folder or a Unix socket. */
  appPort?: number;
  /** Why the share's own port is not open. */
  problem?: Problem;
  /** Why `up` is false, in a form that may be shown to any visitor. */
  reason?: 'not_running' | 'port_not_open' | 'folder_missing' | 'not_answering';
  /** The servers that the owner is asked to choose from, while it is unclear which one the share should follow. */
  candidates?: { port: number; label: string }[];
}

function reasonFor(kind: ShareTarget['kind'], health: ShareHealth | undefined): ShareView['reason'] {
  if (!health || health.up) return undefined;
  if (kind === 'app') return 'not_running';
  return health.notes?.some(({ code }) => code === 'not_answering') ? 'not_answering' : 'folder_missing';
}

function companionNotes(registry: ShareRegistry, share: Share): Problem[] {
  return share.with.flatMap((port) => {
    const other = registry.otherShareOn(port, share);
    if (!other) return [];
    const message = `Port ${port} is the app of the share "${other.name}", so guests of "${share.name}" can reach that app too.`;
    return [{ code: 'companion_is_shared', message }];
  });
}

/** `host` is the address to use in the share's URL. `moreNotes` are added to those of the health check. */
export function toShareView(
  registry: ShareRegistry,
  share: Share,
  host: string,
  moreNotes: Problem[],
): ShareView {
  const target = registry.targetOf(share);
  const { health, problem } = registry.stateOf(share);
  const notes = [...(health?.notes ?? []), ...moreNotes, ...companionNotes(registry, share)];
  const candidates = registry.followerOf(share)?.candidates ?? [];
  return {
    ...share,
    target: target.text,
    kind: target.kind,
    url: httpsOrigin(host, share.port) + (target.kind === 'app' ? target.landing : ''),
    appPort: registry.appPortOf(share),
    up: health?.up,
    reason: reasonFor(target.kind, health),
    notes: notes.length > 0 ? notes : undefined,
    ...(candidates.length > 0 && {
      candidates: candidates.map((listener) => ({ port: listener.port, label: describeListener(listener) })),
    }),
    ...(problem && { up: false, reason: 'port_not_open', problem }),
  };
}
