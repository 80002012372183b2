// The script of a folder's listing. The listing works without it, except for selecting entries and playing audio.
import './style.css';
import { watchOpenedPages } from '../open/index.js';
import { watchSession } from '../session/notice.js';
import { enableAudioPlayback } from './player.js';
import { EntrySelection } from './selection.js';

const RETRY_MS = 3000;

const entries = document.getElementById('entries') as HTMLElement;
const selection = new EntrySelection(entries);

/** Files have been added since the entries were loaded. */
let isStale = false;
let isRefreshing = false;

/** Reloads the entries and leaves the rest of the page alone. Returns false if that should be tried again later. */
async function reloadEntries(): Promise<boolean> {
  const isInUse = (): boolean => entries.querySelector('audio, [type=search]:focus') !== null;
  if (isInUse()) return false;
  const response = await fetch(location.href, { headers: { accept: 'text/html' } });
  if (!response.ok) return response.status < 500;
  // Parse only <main>: this page's policy would report the other page's styles and scripts as violations.
  const html = await response.text();
  const main = html.slice(html.indexOf('<main>'), html.lastIndexOf('</main>'));
  const fresh = new DOMParser().parseFromString(main, 'text/html').getElementById('entries');
  if (isInUse()) return false;
  if (fresh) entries.replaceChildren(...Array.from(fresh.childNodes));
  selection.render();
  return true;
}

/** Makes one request at a time, however many uploads finish meanwhile. */
async function refresh(): Promise<void> {
  isStale = true;
  if (isRefreshing) return;
  isRefreshing = true;
  while (isStale) {
    isStale = false;
    // The request fails while the network is down.
    if (await reloadEntries().catch(() => false)) continue;
    isStale = true;
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
  isRefreshing = false;
}

watchSession(location.origin);
watchOpenedPages();
enableAudioPlayback(entries);
document.addEventListener('porchlight:uploaded', () => void refresh());
// The viewer has replaced the entries with those of another page.
document.addEventListener('porchlight:entries', () => selection.render());
