import type { PairingLink } from '../access/index.js';
import { sanitizeText } from '../common/index.js';

/** Names and paths come from users and devices, so nothing reaches a terminal with its control characters. */
export function print(lines: string[], to: NodeJS.WriteStream = process.stdout): void {
  to.write(lines.map((line) => `${sanitizeText(line)}\n`).join(''));
}

/** JSON.stringify leaves C1 controls and direction marks as they are. Escaped, they still parse the same. */
export function formatJsonLine(value: unknown): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const json = JSON.stringify(value ?? {}).replace(/[^ -~]/g, (found) =>
    sanitizeText(found) === found ? found : escape(found),
  );
  return `${json}\n`;
}

export function printJson(value: unknown): void {
  process.stdout.write(formatJsonLine(value));
}

/** Rows as aligned columns. A row that is `false`, or whose cells are not all there, is left out. */
export function formatTable(rows: ((string | undefined)[] | false)[]): string[] {
  const kept = rows.filter((row): row is string[] => row !== false && !row.includes(undefined));
  const width = (column: number): number => Math.max(...kept.map((row) => row[column]?.length ?? 0));
  return kept.map((row) =>
    row
      .map((cell, column) => cell.padEnd(width(column)))
      .join('  ')
      .trimEnd(),
  );
}

/** Quotes an argument of a command that is printed for pasting. Names can come from projects' own files. */
export function shellQuote(text: string, platform: NodeJS.Platform = process.platform): string {
  if (/^[\p{L}\p{N}._:/-]+$/u.test(text)) return text;
  // No one way of quoting these is safe in both cmd and PowerShell.
  if (platform === 'win32') return /["%$`!“”„]/.test(text) ? 'NAME' : `"${text}"`;
  return `'${text.replace(/['\\]/g, (found) => `'\\${found}'`)}'`;
}

function supportsColor(): boolean {
  return process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
}

export function formatToken(token: string): string[] {
  return ['API token, for scripts. It is shown only this once:', '', `  ${token}`, ''];
}

export function formatLocalTime(iso: string): string {
  return new Date(iso).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
}

export async function printQrCode(link: string): Promise<void> {
  const { toString } = await import('qrcode');
  const form = supportsColor()
    ? ({ type: 'terminal', small: true } as const)
    : ({ type: 'utf8', margin: 2 } as const);
  process.stdout.write(`${await toString(link, { ...form, errorCorrectionLevel: 'L' })}\n`);
}

export async function printPairing({ link, code }: PairingLink): Promise<void> {
  await printQrCode(link);
  print([
    '',
    'Scan the code with your phone, or open this link. It works once, for ten minutes:',
    '',
    `  ${link}`,
    '',
    ...(code ? [`No camera? Open ${new URL(link).origin} and type ${code}`, ''] : []),
  ]);
}
