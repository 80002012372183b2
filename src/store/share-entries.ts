// Values derived from the entries of the settings' list of shares.
import { basename } from 'node:path';
import { sanitizeName } from '../common/index.js';
import { parseStoredTarget, type ShareTarget } from './target.js';

/** Leaves room for a number within the limit on names. */
const MAX_STEM_LENGTH = 60;

export function sameName(a: string, b: string): boolean {
  return sanitizeName(a).toLowerCase() === sanitizeName(b).toLowerCase();
}

function defaultName(target: ShareTarget): string {
  if (target.kind === 'folder') return basename(target.text);
  if (target.hostname.endsWith('.test')) return target.hostname.slice(0, -'.test'.length);
  return target.port ? `app-${target.port}` : 'app';
}

/** Returns `preferred`, or a name derived from the target, with a number appended if it is taken. */
export function uniqueShareName(
  target: ShareTarget,
  preferred: string | undefined,
  others: { name?: string }[],
): string {
  const fallback = defaultName(target);
  const stem =
    sanitizeName(
      Array.from(sanitizeName(preferred ?? fallback))
        .slice(0, MAX_STEM_LENGTH)
        .join(''),
    ) || 'folder';
  for (let n = 1; ; n++) {
    const name = n === 1 ? stem : `${stem}-${n}`;
    if (!others.some((share) => sameName(share.name ?? '', name))) return name;
  }
}

/** The ports of the shares, their apps and their companions. An app that is down will need its port again. */
export function portsUsedBy(shares: { target: string; port?: number; with: number[] }[]): number[] {
  return shares.flatMap((share) => {
    const target = parseStoredTarget(share.target);
    return [share.port ?? 0, ...share.with, target.kind === 'app' ? target.port : 0].filter(Boolean);
  });
}

interface ServedBy {
  target: string;
  follow: boolean;
  host: string | null;
  project?: string;
  server?: { kind: string; entry: string };
}

/**
 * Identifies what a share serves, which is what a guest is invited to. It changes when the share is pointed at
 * anything else, by hand or by a command. It does not change when the share follows its project to another port.
 */
export function servedIdentity({ target, follow, host, project, server }: ServedBy): string {
  const parsed = parseStoredTarget(target);
  const isFollowing = follow && project !== undefined && server !== undefined && parsed.kind === 'app';
  return JSON.stringify(
    isFollowing ? [project, server.kind, server.entry, host ?? parsed.hostname] : [target, host],
  );
}
