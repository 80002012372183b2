import { LIMITS, PorchlightError } from '../common/index.js';

const UNITS: [name: RegExp, ms: number][] = [
  [/^s(ec(ond)?s?)?$/, 1000],
  [/^m(in(ute)?s?)?$/, 60_000],
  [/^h((ou)?rs?)?$/, 3_600_000],
  [/^d(ays?)?$/, 86_400_000],
  [/^w(eeks?)?$/, 7 * 86_400_000],
];

const PART = /(\d{1,9}(?:\.\d{1,9})?) ?([a-z]+) ?/gy;

/** How long a guest link lasts, from text like `90m`, `1h30m` or `2 days`. */
export function parseLinkDuration(typed: string): number {
  const text = typed.trim().toLowerCase().replace(/\s+/g, ' ');
  const parts = [...text.matchAll(PART)];
  const ms = parts.reduce(
    (sum, [, count, unit = '']) =>
      sum + Number(count) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN),
    0,
  );
  if (!text || parts.map(([part]) => part).join('') !== text || Number.isNaN(ms))
    throw new PorchlightError('usage', 'Give the time as a number with a unit, like 90m, 2h or 1d.');
  if (ms >= LIMITS.shortestGuestLinkMs && ms <= LIMITS.longestGuestLinkMs) return Math.round(ms);
  throw new PorchlightError('usage', 'A guest link lasts from five minutes to seven days. Give 5m to 7d.');
}
