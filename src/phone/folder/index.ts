// The script of a folder's listing. The listing works without it, except for adding files.
import './style.css';
import { enableInlinePlayback } from './player.js';
import { initUploader } from '../upload/index.js';

const entries = document.getElementById('entries') as HTMLElement;
const uploader = document.getElementById('upload');

/** Reloads the entries and leaves the rest of the page alone. */
async function refresh(): Promise<void> {
  const response = await fetch(location.href, { headers: { accept: 'text/html' } });
  // Parse only <main>: this page's policy would report the other page's styles and scripts as violations.
  const main = /<main>[^]*<\/main>/.exec(await response.text())?.[0] ?? '';
  const fresh = new DOMParser().parseFromString(main, 'text/html').getElementById('entries');
  if (response.ok && fresh && !entries.querySelector('video, audio'))
    entries.replaceChildren(...Array.from(fresh.childNodes));
}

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
