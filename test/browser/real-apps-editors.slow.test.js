import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { startPairedPhone } from '../support/real-apps.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { output, tempDir } from '../support/tools.js';
import { APPS, installApps, scratchCopy } from '../support/two-machines.js';

const SITE = 'http://localhost:8080';

const POST = `<!-- wp:paragraph -->
<p>See <a href="${SITE}/?page_id=2">our bread</a> today</p>
<!-- /wp:paragraph -->

<!-- wp:image {"linkDestination":"custom"} -->
<figure class="wp-block-image"><a href="${SITE}/?p=1"><img src="${SITE}/icon.svg" alt="Loaf"/></a></figure>
<!-- /wp:image -->

<!-- wp:buttons -->
<div class="wp-block-buttons"><!-- wp:button -->
<div class="wp-block-button"><a class="wp-block-button__link wp-element-button" href="${SITE}">Order</a></div>
<!-- /wp:button --></div>
<!-- /wp:buttons -->`;

async function typeAtEnd(phone, locator, text) {
  await locator.evaluate((element) => {
    element.closest('[contenteditable]').focus();
    getSelection().collapse(element, element.childNodes.length);
  });
  await phone.keyboard.type(text);
}

const waitForImage = (image) => image.evaluate((element) => element.decode());

describe.runIf(hasTools('chromium', 'php', 'mariadbd', NAMESPACES))('WordPress, from a phone', () => {
  let session, phone;

  beforeAll(async () => {
    session = await startPairedPhone();
    ({ phone } = session);
    const data = tempDir();
    const options = [
      `--datadir=${data}`,
      `--socket=${data}/socket`,
      '--bind-address=127.0.0.1',
      '--user=root',
    ];
    const small = ['--skip-innodb', '--default-storage-engine=MyISAM'];
    await session.start(3306, ['mariadbd', '--no-defaults', '--skip-grant-tables', ...options, ...small]);
    const cwd = tempDir();
    await output('cp', ['-RL', '/usr/share/wordpress/.', `${APPS}/wordpress/.`, cwd]);
    await session.start(8080, ['sh', '-c', 'php install.php "$0" && exec php -S localhost:8080', POST], {
      cwd,
    });
  });

  async function signIn(path, ...flags) {
    const { url } = await session.server.share(8080, ...flags);
    await phone.goto(`${url}/wp-login.php?reauth=1`);
    // The sign-in page moves the focus shortly after it has loaded.
    await phone.locator('#user_login:focus').fill('admin');
    await phone.locator('#user_pass').fill('password');
    await Promise.all([phone.waitForURL(/\/wp-admin\/$/), phone.locator('#wp-submit').click()]);
    await phone.goto(url + path);
  }

  it('stores a post with its links and images as they were written on the desktop', async () => {
    await signIn('/wp-admin/post.php?post=1&action=edit', '--name', 'Editor');
    await waitForImage(phone.getByAltText('Loaf'));
    expect(await phone.locator('.block-editor-warning').count()).toBe(0);
    await typeAtEnd(phone, phone.locator('p.wp-block-paragraph'), ' and tomorrow');
    await phone.getByRole('button', { name: 'Update' }).click();
    await phone.locator('.components-snackbar', { hasText: 'Post updated' }).waitFor();
    const stored = await phone.evaluate(async () => (await fetch('/stored.php')).text());
    expect(stored).toBe(POST.replace('today', 'today and tomorrow'));
  });

  it('previews a change in the Customizer when the site takes its address from the request', async () => {
    await signIn(
      '/wp-admin/customize.php?autofocus[control]=blogname',
      '--name',
      'Customizer',
      '--preserve-host',
    );
    const title = phone.frameLocator('#customize-preview iframe').locator('.site-title');
    await title.getByText('Bakery').waitFor({ state: 'attached' });
    await phone.getByLabel('Site Title', { exact: true }).fill('Patisserie');
    await title.getByText('Patisserie').waitFor({ state: 'attached' });
    expect(await title.textContent()).toBe('Patisserie');
  });
});

describe.runIf(hasTools('chromium', 'php', NAMESPACES))('libraries that read markup, from a phone', () => {
  beforeAll(installApps);

  it('Quill saves the URLs that it loaded, and those that are pasted within it', async () => {
    const { start, open, phone, consoleProblems } = await startPairedPhone();
    const cwd = scratchCopy('quill');
    cpSync(join(APPS, 'node_modules/quill/dist'), cwd, { recursive: true });
    const link = `<a href="${SITE}/menu" rel="noopener noreferrer" target="_blank">menu</a>`;
    const line = `<p>Our ${link} <img src="${SITE}/icon.svg" alt="Loaf"> here</p>`;
    writeFileSync(join(cwd, 'note.html'), `${line}<p>End</p>`);
    await start(8080, ['php', '-S', 'localhost:8080'], { cwd });
    await open(8080);

    await waitForImage(phone.locator('.ql-editor img'));
    await phone.evaluate(() => window.quill.setSelection(0, window.quill.getLine(0)[0].length() - 1));
    await phone.keyboard.press('Control+c');
    await phone.evaluate(() => window.quill.setSelection(window.quill.getLength() - 1, 0));
    await phone.keyboard.press('Enter');
    await phone.keyboard.press('Control+v');
    await waitForImage(phone.locator('.ql-editor img').nth(1));
    await phone.getByRole('button', { name: 'Save' }).click();
    await phone.getByText('Saved').waitFor();

    const read = (name) => readFileSync(join(cwd, name), 'utf8');
    expect(read('note.html').replaceAll('&nbsp;', ' ')).toBe(`${line}<p>End</p>${line}`);
    const urls = [`${SITE}/menu`, `${SITE}/icon.svg`];
    expect(read('note.json').match(/https?:[^"]+/g)).toEqual([...urls, ...urls]);
    expect(consoleProblems).toEqual([]);
  });

  it('htmx calls the absolute URLs of a virtual host and of a companion', async () => {
    const { start, open, phone, consoleProblems } = await startPairedPhone();
    const cwd = scratchCopy('htmx');
    cpSync(join(APPS, 'node_modules/htmx.org/dist/htmx.js'), join(cwd, 'htmx.js'));
    for (const port of [8080, 8000]) await start(port, ['php', '-S', `localhost:${port}`], { cwd });
    await open(8080, '--host', 'bakery.example', '--with', '8000');
    await phone.getByText('Loaded from bakery.example:8080').waitFor();
    await phone.getByText('Loaded from localhost:8000').waitFor();
    await waitForImage(phone.locator('img'));
    expect(consoleProblems).toEqual([]);
  });
});
