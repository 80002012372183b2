// The markup of a folder's entries.
import { escapeHtml, sanitizeText } from '../../common/index.js';
import { displayName } from '../worker/names.js';
import { mediaKindOf } from '../file-types.js';
import { fileHref } from '../paths.js';
import type { FolderEntry } from './pagination.js';

const UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB'];

/** Makes a file name safe to put in HTML. */
export function escapeName(name: string): string {
  return escapeHtml(sanitizeText(displayName(name)));
}

function formatSize(bytes: number): string {
  const rounded = Number(bytes.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), UNITS.length - 1);
  return bytes === 1 ? '1 byte' : `${rounded / 1000 ** power} ${String(UNITS[power])}`;
}

/** In the computer's time zone. */
function formatTime(ms: number): string {
  const at = new Date(ms);
  const two = (value: number): string => String(value).padStart(2, '0');
  return `${at.getFullYear()}-${two(at.getMonth() + 1)}-${two(at.getDate())} ${two(at.getHours())}:${two(at.getMinutes())}`;
}

function detailOf([, { kind, size, modifiedMs }]: FolderEntry): string {
  return `${kind === 'folder' ? 'Folder' : formatSize(size)} · ${formatTime(modifiedMs)}`;
}

export function isPicture([name, { kind }]: FolderEntry): boolean {
  return kind === 'file' && mediaKindOf(name) === 'picture';
}

function row(base: string, entry: FolderEntry): string {
  const [name, { kind }] = entry;
  const href = escapeHtml(base + fileHref([name]) + (kind === 'folder' ? '/' : ''));
  const what = kind === 'folder' ? kind : (mediaKindOf(name) ?? kind);
  const text = `<strong>${escapeName(name)}</strong><small>${detailOf(entry)}</small>`;
  return `<li><a href="${href}" data-kind="${what}">${text}</a></li>`;
}

/** The image covers the name, which shows if the image fails to load. */
function tile(base: string, entry: FolderEntry): string {
  const href = escapeHtml(base + fileHref([entry[0]]));
  const picture = `<img loading="lazy" src="${href}?thumbnail" alt="">`;
  const text = `<strong>${escapeName(entry[0])}</strong><small>${detailOf(entry)}</small>`;
  return `<li><a href="${href}" data-kind="picture">${text}${picture}</a></li>`;
}

/** Renders a list, or a grid of pictures with the folders before it and the other files after it. */
export function entriesMarkup(names: string[], entries: FolderEntry[], isGrid: boolean): string {
  const base = fileHref(names);
  const group = (kind: 'list' | 'grid', some: FolderEntry[]): string => {
    const items = some.map((entry) => (kind === 'list' ? row : tile)(base, entry));
    return items.length > 0 ? `<ul class="${kind}">${items.join('')}</ul>` : '';
  };
  if (!isGrid) return group('list', entries);
  const [folders, files] = (['folder', 'file'] as const).map((wanted) =>
    entries.filter(([, { kind }]) => kind === wanted),
  ) as [FolderEntry[], FolderEntry[]];
  const rest = files.filter((entry) => !isPicture(entry));
  return group('list', folders) + group('grid', files.filter(isPicture)) + group('list', rest);
}
