// The markup of a folder's entries.
import { escapeHtml, sanitizeText } from '../../common/index.js';
import { mediaKindOf } from '../file-types.js';
import { fileHref } from '../paths.js';
import type { FolderEntry } from '../rooted-fs.js';
import { displayName } from '../worker/names.js';

const UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB'];

export interface EntriesLayout {
  isGrid: boolean;
  /** Whether links to subfolders ask for their listings, even where those have pages of their own. */
  keepsListing: boolean;
  /** The subfolders that have pages of their own. Each gets a second link, to its listing. */
  siteFolders: Set<string>;
}

/** Makes a file name safe to put in HTML. */
export function escapeName(name: string): string {
  return escapeHtml(sanitizeText(displayName(name)));
}

export function emptyMessage(filter: string): string {
  return filter
    ? 'No name in this folder matches the filter.'
    : 'This folder is empty, or holds nothing that is shared.';
}

function formatFileSize(bytes: number): string {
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

function details({ found }: FolderEntry): string {
  if (found.kind === 'unreadable') return 'Cannot be read on the computer';
  return `${found.kind === 'folder' ? 'Folder' : formatFileSize(found.size)} · ${formatTime(found.modifiedMs)}`;
}

/** The value of `data-kind`, by which the page's scripts and styles know an entry. */
function entryKind({ name, found }: FolderEntry): string {
  return found.kind === 'file' ? (mediaKindOf(name) ?? 'file') : found.kind;
}

/** Pictures and videos are the tiles of the grid. */
export function isTile(entry: FolderEntry): boolean {
  return ['picture', 'video'].includes(entryKind(entry));
}

function entryHref(base: string, { name, found }: FolderEntry): string {
  return escapeHtml(base + fileHref([name]) + (found.kind === 'folder' ? '/' : ''));
}

/** `base` is the folder's URL without its last slash. `query` and `extra` are markup. */
export function entryLink(base: string, entry: FolderEntry, query = '', extra = ''): string {
  const text = `<strong>${escapeName(entry.name)}</strong> <small>${details(entry)}</small>`;
  return `<a href="${entryHref(base, entry)}${query}" data-kind="${entryKind(entry)}">${text}${extra}</a>`;
}

function row(base: string, entry: FolderEntry, { keepsListing, siteFolders }: EntriesLayout): string {
  const href = entryHref(base, entry);
  const { kind } = entry.found;
  const link = entryLink(base, entry, kind === 'folder' && keepsListing ? '?list' : '');
  const files = siteFolders.has(entry.name) ? `<a class="files" href="${href}?list">Files</a>` : '';
  const [flag, label] = kind === 'folder' ? ['zip', 'Download as zip'] : ['download', 'Download'];
  const download = `<a class="download" href="${href}?${flag}" download rel="nofollow" title="${label}" aria-label="${label}"></a>`;
  return `<li>${link}${files}${kind === 'unreadable' ? '' : download}</li>`;
}

/** A picture's thumbnail covers its name, which shows if the thumbnail fails to load. */
function tile(base: string, entry: FolderEntry): string {
  const thumbnail = `<img loading="lazy" src="${entryHref(base, entry)}?thumbnail" alt="">`;
  return `<li>${entryLink(base, entry, '', entryKind(entry) === 'picture' ? thumbnail : '')}</li>`;
}

/** Renders a list, or a grid of pictures and videos with the folders before it and the other files after it. */
export function entriesMarkup(names: string[], entries: FolderEntry[], layout: EntriesLayout): string {
  const base = fileHref(names);
  const group = (kind: 'list' | 'grid', members: FolderEntry[]): string => {
    const items = members.map((entry) => (kind === 'list' ? row(base, entry, layout) : tile(base, entry)));
    return items.length > 0 ? `<ul class="${kind}">${items.join('')}</ul>` : '';
  };
  if (!layout.isGrid) return group('list', entries);
  const folders = entries.filter(({ found }) => found.kind === 'folder');
  const others = entries.filter((entry) => entry.found.kind !== 'folder' && !isTile(entry));
  return group('list', folders) + group('grid', entries.filter(isTile)) + group('list', others);
}
