// Checks certificates' validity periods. The system clock can be wrong for a while, so a certificate that was replaced
// because of its dates is kept, and is chosen again when the clock is corrected.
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
 * Picks the certificate to serve from `all`, which is ordered newest first. Returns undefined if a new one must be
 * issued. If the clock is earlier than all of them, the clock is probably wrong, and a certificate issued now would
 * look expired to every phone, so `inUse` stays.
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
