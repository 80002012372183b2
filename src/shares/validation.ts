// The rules for a new or changed share. The messages appear in the panel and the terminal, so they name no flags.
import { LIMITS, MAX_NAME_LENGTH, PorchlightError, sanitizeName } from '../common/index.js';
import { normalizeHostName, sameName, type Share, type ShareTarget } from '../store/index.js';

/** The settings that apply to only one kind of share. */
const ONLY_FOR: Record<ShareTarget['kind'], (share: Share) => (string | false)[]> = {
  app: (share) => [
    share.with.length > 0 && 'have companion ports',
    share.raw && 'be served raw',
    share.follow && 'follow its project',
    share.host !== null && 'have a host name',
  ],
  folder: (share) => [share.uploads && 'accept uploads', share.spa && 'be served as a single-page app'],
};

/** The values of those settings for a share that changes to the given kind. */
export const DEFAULTS_FOR: Record<ShareTarget['kind'], Partial<Share>> = {
  app: { uploads: false, spa: false },
  folder: { with: [], raw: false, follow: false, preserveHost: false },
};

export function parseShareName(text: string, others: Share[]): string {
  if (Array.from(text).length > MAX_NAME_LENGTH)
    throw new PorchlightError('usage', `A share's name can have ${MAX_NAME_LENGTH} characters at most.`);
  const name = sanitizeName(text);
  if (name === '') throw new PorchlightError('usage', "A share's name cannot be empty.");
  if (!others.some((share) => sameName(share.name, name))) return name;
  throw new PorchlightError('name_taken', `A share is already called "${name}". Choose another name.`);
}

export function parseHostName(text: string | null): string | null {
  const name = text === null ? null : normalizeHostName(text);
  if (name !== undefined) return name;
  throw new PorchlightError(
    'usage',
    'Give a host name such as shop.example, without http://, a port or a path.',
  );
}

export function assertPorts(ports: (number | undefined)[]): void {
  if (ports.every((port = 1) => Number.isInteger(port) && port >= 1 && port <= 65_535)) return;
  throw new PorchlightError('usage', 'A port is a whole number from 1 to 65535.');
}

/** `ownPorts` are those of Porchlight's ports that may not be companions. */
export function assertValidOptions(share: Share, target: ShareTarget, ownPorts: number[]): void {
  const otherKind = target.kind === 'app' ? 'folder' : 'app';
  const misplaced = ONLY_FOR[otherKind](share).find(Boolean);
  if (misplaced) {
    const message = `Only a shared ${otherKind} can ${misplaced}, and this is a shared ${target.kind}.`;
    throw new PorchlightError('usage', message);
  }
  if (share.follow && target.kind === 'app' && target.socketPath)
    throw new PorchlightError(
      'usage',
      'Only an app on a port can follow its project, and this one is on a socket.',
    );
  if (share.with.length > LIMITS.companions) {
    const message = `A share can have ${LIMITS.companions} companion ports at most. Remove one first.`;
    throw new PorchlightError('too_many_companions', message);
  }
  const ownPort = share.with.find((port) => ownPorts.includes(port));
  if (ownPort === undefined) return;
  const message = `Port ${ownPort} is one of Porchlight's own, so no page may reach it. Choose another.`;
  throw new PorchlightError('own_port', message);
}
