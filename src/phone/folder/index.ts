// The script of a folder's listing. The listing works without it, except for selecting and adding files.
import './style.css';
import { enableInlinePlayback } from './player.js';
import { EntrySelection } from './selection.js';
import { watchOpenedPages } from '../open/index.js';
import { watchSession } from '../session/notice.js';
import { initUploader } from '../upload/index.js';

const entries = document.getElementById('entries') as HTMLElement;
const selection = new EntrySelection(entries);
const uploader = document.getElementById('upload');

/** Reloads the entries and leaves the rest of the page alone. */
async function refresh(): Promise<void> {
  const response = await fetch(location.href, { headers: { accept: 'text/html' } });
  // Parse only <main>: this page's policy would report the other page's styles and scripts as violations.
  const main = /<main>[^]*<\/main>/.exec(await response.text())?.[0] ?? '';
  const fresh = new DOMParser().parseFromString(main, 'text/html').getElementById('entries');
  if (!response.ok || !fresh || entries.querySelector('video, audio, [type=search]:focus')) return;
  entries.replaceChildren(...Array.from(fresh.childNodes));
  selection.render();
}

watchSession(location.origin);
watchOpenedPages();
enableInlinePlayback(entries);
if (uploader) initUploader(uploader, refresh);

// A picture that cannot be shown leaves its name in view.
entries.addEventListener(
  'error',
  ({ target }) => target instanceof HTMLImageElement && target.remove(),
  true,
);
for (const picture of Array.from(entries.querySelectorAll('img')))
  if (picture.complete && picture.currentSrc && picture.naturalWidth === 0) picture.remove();
