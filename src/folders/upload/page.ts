// The markup of the uploader, which `src/phone/upload` brings to life.
import { randomBytes } from 'node:crypto';
import { type Exchange, type PageRenderer, securityHeaders } from '../../http/index.js';
import { ASSET_PREFIX } from '../browse/assets.js';

/** Hidden until its script runs. Files go to the folder that the page's address names. */
export const UPLOADER_MARKUP = `<section id="upload" aria-label="Upload" hidden><div class="actions">
<label class="button">Add files<input type="file" multiple></label>
<label class="button secondary" id="pick-folder">Add a folder<input type="file" webkitdirectory></label>
<label class="button secondary" id="take-picture">Take a picture<input type="file" accept="image/*" capture="environment"></label>
</div><div class="summary"><p role="status"></p></div><ul class="list"></ul></section>`;

/** The only page that an upload-only guest gets. It is the same whatever the folder holds. */
export function sendUploadOnlyPage(exchange: Exchange, pages: PageRenderer, shareName: string): void {
  // Not 'self': the folder's own scripts have this origin too.
  const nonce = randomBytes(16).toString('base64');
  const policy = `script-src 'nonce-${nonce}'; style-src 'nonce-${nonce}' ${pages.styleSource}`;
  pages.send(exchange, {
    title: shareName,
    head: `<link rel="stylesheet" nonce="${nonce}" href="${ASSET_PREFIX}upload.css"><script defer nonce="${nonce}" src="${ASSET_PREFIX}upload.js"></script>`,
    headers: securityHeaders(`${policy}; img-src data:; connect-src 'self'`),
    main: `<p>You are invited to add photos and files. This link does not show what is in the folder.</p>
<noscript><p class="note">Adding files needs JavaScript. Switch it on, then reload this page.</p></noscript>${UPLOADER_MARKUP}`,
  });
}
