// What a new or changed share must keep to, given the others.
import { LIMITS, PorchlightError } from '../common/index.js';
import { sameName, type Share, type ShareTarget } from '../store/index.js';

export type ShareFlags = Partial<Pick<Share, 'preserveHost' | 'raw' | 'uploads' | 'spa'>>;

/** Each setting that means something for one kind of share only, with its flag. */
const ONLY_FOR: Record<ShareTarget['kind'], (share: Share) => (string | false)[]> = {
  app: (share) => [share.with.length > 0 && '--with', share.raw && '--raw'],
  folder: (share) => [share.uploads && '--uploads', share.spa && '--spa'],
};

export function checkName(name: string, others: Share[]): void {
  if (!others.some((share) => sameName(share.name, name))) return;
  throw new PorchlightError('name_taken', `A share is already called "${name}". Choose another name.`);
}

export function checkSwitches(share: Share, { kind }: ShareTarget, ourPorts: number[]): void {
  const other = kind === 'app' ? 'folder' : 'app';
  const flag = ONLY_FOR[other](share).find(Boolean);
  if (flag) {
    throw new PorchlightError(
      'usage',
      `${flag} is for a shared ${other}, and this is a shared ${kind}. Leave it out.`,
    );
  }
  if (share.with.length > LIMITS.companions) {
    const message = `A share can have ${LIMITS.companions} companion ports at most. Remove one with --without.`;
    throw new PorchlightError('too_many_companions', message);
  }
  const ours = share.with.find((port) => ourPorts.includes(port));
  if (ours === undefined) return;
  throw new PorchlightError(
    'own_port',
    `Port ${ours} is one of Porchlight's own, so no page may reach it. Name another.`,
  );
}
