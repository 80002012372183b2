// Opening pages, following projects, and text in both directions, from the panel and the tray.
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { newProject } from '../shares/projects.js';
import { startDesktop, startTray } from '../support/desktop.js';
import { linkSecret } from '../support/instance.js';
import { panelActions } from '../support/panel.js';
import { startProject } from '../support/project.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';
import { defer, output, tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const MARKUP = '<img src=x onerror=alert(1)>';

let desktop, tray, panel, opened;
const { button, press, confirm, copy, flip, openShare, expectAccessible } = panelActions(() => ({
  desktop,
  panel,
}));
const shares = () => tray.cli('share', 'list');

describe.runIf(hasTools(...DESKTOP_TOOLS))('daily use', () => {
  beforeAll(async () => {
    const bin = tempDir();
    opened = join(bin, 'opened');
    writeFileSync(join(bin, 'xdg-open'), `#!/bin/sh\nprintf %s "$1" > '${opened}'\n`, { mode: 0o755 });
    desktop = await startDesktop();
    tray = await startTray(desktop, { env: { PATH: bin + delimiter + process.env.PATH } });
    panel = await tray.panel();
    tray.token = await panel.locator('.token code').textContent();
    await tray.connect((await tray.cli('status')).url);
  });

  afterEach(async () => {
    for (const { name } of await shares()) await tray.cli('share', 'remove', name);
    await press('Devices');
    await press('Home');
  });

  it('opens a typed, pasted or copied address on one share, and never shares other copied text', async () => {
    const { port } = await startProject({ name: 'shop' });
    await panel.getByLabel('Port or address').fill(`http://localhost:${port}/cart`);
    await press('Share');
    await panel.getByText('Scan to pair your phone and open this page').waitFor();
    await expectAccessible();
    const link = await copy('link');
    await tray.stranger.post('/api/auth/bootstrap', { token: linkSecret(link) });
    await panel.getByText('Scan with a paired device').waitFor();
    const [{ url }] = await shares();
    expect(await desktop.scan()).toBe(new URL('/cart', url).href);

    await desktop.setClipboard(`http://localhost:${port}/checkout`);
    await panel.keyboard.press('Control+v');
    await panel.getByText('/checkout', { exact: true }).waitFor();
    await desktop.setClipboard(`localhost:${port}/orders?tab=2`);
    await desktop.choose('open copied');
    await panel.getByText('/orders', { exact: true }).waitFor();

    await desktop.setClipboard(`http://localhost:${port}/long?state=${'x'.repeat(1500)}`);
    await panel.keyboard.press('Control+v');
    await panel.getByText('too long for a QR code').waitFor();

    const other = await startApp();
    await desktop.setClipboard(String(other.port));
    await desktop.choose('open copied');
    await panel.getByText("That is not a page's address").waitFor();
    await press('Dismiss');
    expect(await shares()).toMatchObject([{ name: 'shop', follow: true }]);
  });

  it('follows a project that was shared from the list, and asks when two servers could be it', async () => {
    const project = newProject('blog');
    const first = await project.start();
    await press(`Share blog, port ${first.port}`);
    await panel.getByRole('switch', { name: 'Follow its project', checked: true }).waitFor();
    await first.child.stop();
    const second = await project.start();
    await panel.getByText(`Running · http://localhost:${second.port}`).waitFor();

    await flip('Server', false);
    await second.child.stop();
    await project.start();
    const chosen = await project.start();
    await flip('Server', true);
    await panel.getByText('Which server is blog?').waitFor();
    await expectAccessible();
    await panel
      .locator('.question')
      .getByRole('button', { name: new RegExp(`on port ${chosen.port} \\(process \\d+\\)$`) })
      .click();
    await panel.getByText(`Running · http://localhost:${chosen.port}`).waitFor();
  });

  it("changes a share's host, console and target, saying first that its guest links end", async () => {
    const [app, next] = [await startApp(), await startApp()];
    const { url } = await tray.share(app.port, '--name', 'shop');
    await tray.cli('guest', 'add', 'shop');
    await openShare('shop');
    await flip('Collect its console', false);
    await press('Change the host name');
    await panel.getByRole('dialog').getByText('A change ends 1 guest link').waitFor();
    await panel.getByRole('textbox', { name: 'Host name' }).fill('bakery.example');
    await confirm('Save');
    expect((await tray.script.at(url).get('/echo')).json.headers.host).toMatch(/^bakery\.example/);
    expect(await shares()).toMatchObject([{ console: false }]);

    await tray.cli('guest', 'add', 'shop');
    await press('Change the target');
    await panel.getByRole('dialog').getByText('A change ends 1 guest link').waitFor();
    await panel.getByLabel('Port, address or folder').fill(String(next.port));
    await confirm('Save');
    await panel.getByRole('heading', { name: 'shop' }).waitFor();
    expect(await shares()).toMatchObject([{ name: 'shop', url, appPort: next.port }]);
    expect(await tray.cli('guest', 'list')).toEqual([]);
  });

  it("warns that a companion is another share's app: when asked, when typed, and when inviting", async () => {
    const [app, admin] = [await startApp(), await startApp()];
    const { url } = await tray.share(app.port, '--name', 'shop');
    await tray.share(admin.port, '--name', 'admin');
    const warning = `Port ${admin.port} is the app of your share admin, so guests of shop can use that app too.`;
    await tray.script.at(url).status(`/.porchlight/port/${admin.port}/`);
    await panel.locator('.question').getByText(warning).waitFor();
    await press('No');
    await openShare('shop');
    await panel.getByLabel('Port to allow').fill(String(admin.port));
    await press('Allow port');
    await panel.getByRole('dialog').getByText(warning).waitFor();
    expect((await shares())[0].with).toEqual([]);
    await confirm('Allow');
    await press('Invite');
    await panel.getByRole('dialog').getByText(warning).waitFor();
    await press('Cancel');
  });

  it('says what a zip left out', async () => {
    const folder = tempDir();
    writeFileSync(join(folder, 'a.txt'), 'a');
    // Root can read any file, but not one whose path is longer than the system allows.
    const name = 'd'.repeat(200);
    await output(
      'bash',
      ['-c', `for i in $(seq 22); do mkdir ${name} && cd ${name}; done; echo x > deep.txt`],
      { cwd: folder },
    );
    defer(() => output('rm', ['-rf', join(folder, name)]));
    const { url } = await tray.share(folder, '--name', 'docs');
    expect(await tray.script.at(url).status('/?zip')).toBe(200);
    await panel.getByText('A zip of docs was incomplete').waitFor();
    await panel.getByText('The zip is missing').waitFor();
    await expectAccessible();
    await press('Dismiss');
  });

  it('makes an upload-only invitation', async () => {
    await tray.share(tempDir(), '--name', 'party', '--uploads');
    await openShare('party');
    await press('Invite');
    await panel.getByLabel('Guests can').selectOption('Only add files');
    await confirm('Make link');
    await panel.getByText('Anyone with it can add files to this share').waitFor();
    expect(await tray.cli('guest', 'list')).toMatchObject([{ uploadsOnly: true }]);
  });

  it("counts a share's new errors on Home until it is inspected", async () => {
    const app = await startApp();
    const { url } = await tray.share(app.port, '--name', 'shop');
    const phone = (await tray.pair()).at(url);
    await phone.post('/.porchlight/console', {
      page: '/',
      loadId: 'a',
      dropped: 0,
      scripts: [],
      events: [{ type: 'uncaught', text: 'Boom', count: 1, ageMs: 0 }],
    });
    await press('shop 1 error Running');
    await press('Inspect');
    const [id] = await until(() => desktop.windows('--name', 'shop').then((ids) => ids.length && ids));
    await panel.locator('.badge.errors').waitFor({ state: 'detached' });
    await desktop.xdotool('windowactivate', '--sync', id, 'key', 'alt+F4');
  });

  it('sends text from the panel and the tray, and receives it without showing it in the notification', async () => {
    const phone = await tray.pair('Pixel');
    const texts = async () => (await phone.get('/api/messages')).json.map(({ text }) => text);
    await desktop.setClipboard('from the tray');
    await phone.post('/api/messages', { text: `secret ${MARKUP}` });
    await until(() => desktop.notifications.out.includes('Text from Pixel'));
    expect(desktop.notifications.out).not.toContain('secret');
    await press('Messages 1 unread');
    await panel.getByText(`secret ${MARKUP}`).waitFor();
    expect(await panel.locator('img').count()).toBe(0);
    expect(await desktop.clipboard(), 'the clipboard before Copy').toBe('from the tray');

    await desktop.choose('send copied');
    await panel.getByText('from the tray').waitFor();
    await panel.getByLabel('Text to send').fill('from the panel');
    await panel.keyboard.press('Enter');
    await until(async () => (await texts()).length === 3);
    expect(await texts()).toEqual([`secret ${MARKUP}`, 'from the tray', 'from the panel']);
    expect(await copy('the text from Pixel')).toBe(`secret ${MARKUP}`);

    const tooLong = 'x'.repeat(64 * 1024 + 1);
    await panel.getByLabel('Text to send').fill(tooLong);
    await press('Send');
    await panel.getByRole('alert').getByText('64 KiB').waitFor();
    expect(await panel.getByLabel('Text to send').inputValue(), 'the refused draft').toBe(tooLong);
    await panel.getByLabel('Text to send').fill('');
  });

  it('opens only web links from a message, and only on a click', async () => {
    const phone = await tray.pair('Tablet');
    const refused = (await phone.post('/api/messages', { text: 'file:///etc/hosts' })).json;
    await phone.post('/api/messages', { text: 'https://docs.example/a?b=1' });
    await panel.getByRole('button', { name: 'Messages' }).click();
    await panel.getByText('https://docs.example').waitFor();
    await expectAccessible();
    expect(await button('Open the link from Tablet').count()).toBe(1);
    const { problem } = await panel.evaluate(
      (id) => window.porchlight.call('desktop.openMessageLink', { id }),
      refused.id,
    );
    expect(problem.code).toBe('not_opened');
    expect(() => readFileSync(opened)).toThrow('ENOENT');
    await press('Open the link from Tablet');
    await until(() => readFileSync(opened, 'utf8') === 'https://docs.example/a?b=1');
    await press('Clear all');
    await confirm('Clear');
    expect((await phone.get('/api/messages')).json).toEqual([]);
  });
});
