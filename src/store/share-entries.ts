// The names and ports used by a list of shares.
import { basename } from 'node:path';
import { sanitizeName } from '../common/index.js';
import { parseStoredTarget, type ShareTarget } from './target.js';

export function sameName(a: string, b: string): boolean {
  return sanitizeName(a).toLowerCase() === sanitizeName(b).toLowerCase();
}

/** Returns `preferred`, or a name derived from the target, with a number appended if it is taken. */
export function uniqueShareName(
  target: ShareTarget,
  preferred: string | undefined,
  others: { name?: string }[],
): string {
  const fallback =
    target.kind === 'app' ? `app${target.port ? `-${target.port}` : ''}` : basename(target.text);
  const stem = sanitizeName((preferred ?? fallback).slice(0, 60)) || 'folder';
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
