import { nameToBytes, nameFromBytes } from './worker/names.js';

/** Windows reads these as another file's name, a stream of one (`::$DATA`), or a device. */
const RESERVED_ON_WINDOWS =
  /[\\:*?"<>|\p{Cs}]|[. ]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/iu;

/** A disk keeps these when it is plugged into another system, so they are hidden on all. */
const SYSTEM_FOLDERS = /^(\$recycle\.bin|system volume information|lost\+found)$/i;

/** The one dot name that is served: sites publish in it. */
export const WELL_KNOWN = '.well-known';

/** Whether a file or folder of this name may be served. Refusing dotfiles refuses `.` and `..` too. */
export function isServable(name: string, platform: NodeJS.Platform = process.platform): boolean {
  if (name === '' || name.startsWith('.') || name.includes('/') || name.includes('\0')) return false;
  return !SYSTEM_FOLDERS.test(name) && (platform !== 'win32' || !RESERVED_ON_WINDOWS.test(name));
}

/** Whether these names, from the top of a share down, may all be served. */
export function areServable(names: string[], platform?: NodeJS.Platform): boolean {
  return names.every((name, depth) => isServable(name, platform) || (depth === 0 && name === WELL_KNOWN));
}

/** One part of a request's path, decoded once. Undefined if a `%` in it stands for no byte. */
export function decodeSegment(part: string): string | undefined {
  if (/%(?![\da-f]{2})/i.test(part)) return undefined;
  const bytes = part.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return nameFromBytes(Buffer.from(bytes, 'latin1'));
}

/** The names in a request's path. Undefined if any may not be served. */
export function parseRequestPath(path: string, platform?: NodeJS.Platform): string[] | undefined {
  const parts = path.replace(/\/$/, '').split('/').slice(1);
  const names = parts.map((part) => decodeSegment(part) ?? '');
  return areServable(names, platform) ? names : undefined;
}

function encodeSegment(name: string): string {
  if (!/\p{Cs}/u.test(name)) return encodeURIComponent(name);
  return nameToBytes(name)
    .toString('latin1')
    .replace(/[^\w.~-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

export function fileHref(names: string[]): string {
  return names.map((name) => `/${encodeSegment(name)}`).join('');
}

export function folderHref(names: string[]): string {
  return `${fileHref(names)}/`;
}
