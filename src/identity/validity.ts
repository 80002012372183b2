// Which certificate fits the clock. A clock can be wrong for a while, so one that was replaced for its dates is kept.
import { type CertificateInfo, DAY_MS } from '../tls/internal.js';

const RENEW_BEFORE_MS = 30 * DAY_MS;

type ValidityPeriod = Pick<CertificateInfo, 'notBefore' | 'notAfter'>;

export function isNotYetValid({ notBefore }: ValidityPeriod, now: number): boolean {
  return notBefore.getTime() > now;
}

export function isExpiring({ notAfter }: ValidityPeriod, now: number): boolean {
  return notAfter.getTime() - now < RENEW_BEFORE_MS;
}

export function isCurrent(certificate: ValidityPeriod, now: number): boolean {
  return !isNotYetValid(certificate, now) && !isExpiring(certificate, now);
}

/**
 * Takes the one in use, and all with the latest issued first. Undefined if a new one is due. A clock that is
 * before them all is more likely wrong than they are, and a certificate made by it would be expired for every phone.
 */
export function chooseByDate<T extends ValidityPeriod>(inUse: T, all: T[], now: number): T | undefined {
  return (
    all.find((one) => isCurrent(one, now)) ??
    (all.every((one) => isNotYetValid(one, now)) ? inUse : undefined)
  );
}

export function formatDate(date: Date): string {
  return date.toISOString().slice(0, 10);
}
