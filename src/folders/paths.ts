import { nameToBytes, nameFromBytes } from './worker/names.js';

/** Windows reads these as an alias of another file, an alternate data stream (`::$DATA`), or a device. */
const RESERVED_ON_WINDOWS =
  /[\\:*?"<>|\p{Cs}]|[. ]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/iu;

/** System folders. They stay on a disk that is moved to another system, so they are hidden on every platform. */
const SYSTEM_FOLDERS = /^(\$recycle\.bin|system volume information|lost\+found)$/i;

/** Above the longest path of Linux and macOS, with every byte percent-encoded. */
const MAX_PATH_LENGTH = 16 * 1024;

/** The only name with a leading dot that is served, because sites publish files in it. */
export const WELL_KNOWN = '.well-known';

/** The pages that are served for their folder's URL, in order of preference. */
export const INDEX_FILES = ['index.html', 'index.htm'];

/** Whether a file or folder of this name may be served. Refusing dotfiles refuses `.` and `..` too. */
export function isServable(name: string, platform: NodeJS.Platform = process.platform): boolean {
  if (name === '' || name.startsWith('.') || name.includes('/') || name.includes('\0')) return false;
  return !SYSTEM_FOLDERS.test(name) && (platform !== 'win32' || !RESERVED_ON_WINDOWS.test(name));
}

/** Whether every segment of a path below the share's root may be served. */
export function areServable(names: string[], platform?: NodeJS.Platform): boolean {
  return names.every((name, depth) => isServable(name, platform) || (depth === 0 && name === WELL_KNOWN));
}

/** Percent-decodes one path segment, exactly once. Undefined if it has a malformed escape. */
export function decodeSegment(part: string): string | undefined {
  if (/^[\w.-]*$/.test(part)) return part;
  if (/%(?![\da-f]{2})/i.test(part)) return undefined;
  const bytes = part.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return nameFromBytes(Buffer.from(bytes, 'latin1'));
}

/** The decoded segments of a request's path. Undefined if any of them may not be served. */
export function parseRequestPath(path: string, platform?: NodeJS.Platform): string[] | undefined {
  if (path.length > MAX_PATH_LENGTH) return undefined;
  // rclone asks for `x:y.txt` as `/./x:y.txt`, so that the name is not taken for a URL scheme.
  const parts = path
    .replace(/\/$/, '')
    .split('/')
    .slice(1)
    .filter((part) => part !== '.');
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
