import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { hasTools } from '../support/required-tools.js';
import { expectPage, launchChromium, newPhone, openThroughWarning, pairPhone } from '../support/phone.js';
import { startService } from '../support/service.js';
import { freePort, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const MARKUP = `<img src=x>${'W'.repeat(40)}`;

let browser;

const smallPhone = () => newPhone(browser, { viewport: { width: 320, height: 568 } });

describe.runIf(hasTools('chromium'))('the phone pages', () => {
  beforeAll(async () => {
    browser = await launchChromium();
  });

  it('pair on a tap only, drop the secret, and weigh under 30 KiB from one host', async () => {
    const [server, phone, preview] = [await startService(), await smallPhone(), await smallPhone()];
    const { link } = await server.call('pair');
    await openThroughWarning(preview, link);
    await expectPage(preview, 'Pair this device');
    expect(await server.cli('devices', 'list')).toEqual([]);

    const asked = new Set();
    phone.on('request', (request) => asked.add(request.url().split('#')[0]));
    await pairPhone(phone, link);
    await expectPage(phone, 'Shared with you');
    expect(phone.url()).toEqual(`${server.url}/`);
    expect(await phone.getByText('Nothing is shared yet').isVisible()).toBe(true);
    expect(await phone.locator('#no-sockets').isVisible()).toBe(false);
    expect([...asked].filter((url) => !url.startsWith(`${server.url}/`) && !url.startsWith('data:'))).toEqual(
      [],
    );
    const files = await Promise.all(
      ['/', '/app.js', '/style.css', '/icon.svg'].map((path) => server.stranger.get(path)),
    );
    expect(Buffer.concat(files.map(({ body }) => body)).length).toBeLessThan(30 * 1024);
    expect(files[0].headers['content-security-policy']).toMatch(
      /^default-src 'none'; script-src 'self';(?!.*unsafe)/,
    );

    await preview.keyboard.press('Tab');
    await preview.keyboard.press('Enter');
    await expectPage(preview, 'This link was used or has expired');
  });

  it('sign in with a password in fields that managers know, and sign out', async () => {
    const [server, phone] = [await startService(), await smallPhone()];
    await server.setUser('owner', 'correct horse');
    await openThroughWarning(phone, server.url);
    await phone.locator('form [autocomplete=username]').fill('Owner ');
    const password = phone.locator('form [type=password][autocomplete=current-password]');
    await password.fill('wrong horse').then(() => password.press('Enter'));
    await phone.getByRole('alert').getByText('is wrong').waitFor();
    await expectPage(phone, 'Scan to sign in');
    await password.fill('correct horse').then(() => password.press('Enter'));
    await phone.getByRole('button', { name: 'Sign out' }).click();
    await expectPage(phone, 'Scan to sign in');
    expect(await server.cli('devices', 'list')).toEqual([]);
  });

  it('sign in with a typed code, and can go on the home screen', async () => {
    const [server, phone] = [await startService(), await smallPhone()];
    const { code } = await server.cli('pair');
    await openThroughWarning(phone, server.url);
    const field = phone.getByLabel('Type the code');
    await field.fill('0000-0000').then(() => field.press('Enter'));
    await phone.getByRole('alert').getByText('That code is wrong').waitFor();
    await expectPage(phone, 'Scan to sign in');
    await field.fill(code.toLowerCase().replace('-', ' ')).then(() => field.press('Enter'));
    await expectPage(phone, 'Shared with you');

    const { errors, data } = await (await phone.context().newCDPSession(phone)).send('Page.getAppManifest');
    const { icons, ...manifest } = JSON.parse(data);
    expect(errors).toMatchObject([]);
    expect(manifest).toMatchObject({ name: 'Porchlight', start_url: '/' });
    const src = await phone.locator('[rel=apple-touch-icon]').getAttribute('href');
    for (const icon of [...icons, { src, sizes: '180x180' }]) {
      const { headers, body } = await server.stranger.get(icon.src);
      const sizes = `${body.readUInt32BE(16)}x${body.readUInt32BE(20)}`;
      expect(headers['content-type']).toBe('image/png');
      expect(sizes).toEqual(icon.sizes);
    }
  });

  it("land in a share with one tap, or none once paired, and nowhere that is not a share's", async () => {
    const [server, phone, app] = [await startService(), await smallPhone(), await startApp()];
    await server.share(app.port, '--name', 'shop');
    await openThroughWarning(phone, (await server.cli('pair', '--share', 'shop')).link);
    await phone.getByRole('button', { name: 'Pair this device' }).click();
    await phone.getByText('over the WebSocket').waitFor();
    for (const command of [
      ['pair', '--share'],
      ['guest', 'add'],
    ]) {
      await phone.goto((await server.cli(...command, 'shop')).link);
      await phone.getByText('over the WebSocket').waitFor();
    }
    expect((await server.cli('devices', 'list')).map(({ via }) => via)).toEqual(['pairing']);
    await phone.goto(`${server.url}/#open=${app.port}`);
    await expectPage(phone, 'Shared with you');
  });

  it('take a guest to its share, keep two invitations, and say when they have ended', async () => {
    const [server, phone] = [await startService(), await smallPhone()];
    const invitations = [];
    for (const name of ['shop', 'blog', 'private']) {
      await server.share((await startApp()).port, '--name', name);
      invitations.push(await server.cli('guest', 'add', name));
    }
    for (const [at, { link }] of invitations.slice(0, 2).entries()) {
      await (at === 0 ? openThroughWarning(phone, link) : phone.goto(link));
      await expectPage(phone, 'You are invited');
      await phone.getByRole('button', { name: 'Open as a guest' }).click();
      await phone.getByText('over the WebSocket').waitFor();
    }
    await phone.goto(server.url);
    await expectPage(phone, 'Shared with you');
    expect(await phone.getByRole('link').allTextContents()).toEqual(['shopApp, running', 'blogApp, running']);
    await server.cli('devices', 'revoke', '--all');
    await expectPage(phone, 'This invitation has ended');
  });

  it('list shares as they come, browse a folder, wait for an app, and say what to do once revoked', async () => {
    const [server, phone, folder, port] = [
      await startService(),
      await smallPhone(),
      tempDir(),
      await freePort(),
    ];
    mkdirSync(join(folder, MARKUP));
    for (let i = 0; i < 600; i++) writeFileSync(join(folder, MARKUP, `note #${i}.txt`), `Text ${i}`);
    await pairPhone(phone, (await server.call('pair')).link);
    await server.share(folder, '--name', 'Notes');
    await server.share(port, '--name', MARKUP);
    await phone.getByText('App, not running').waitFor();
    await expectPage(phone, 'Shared with you');

    await phone.getByRole('link', { name: 'Notes' }).click();
    await expectPage(phone, 'Notes');
    await phone.getByRole('link', { name: MARKUP }).click();
    await phone.getByRole('link', { name: 'Next' }).click();
    await expectPage(phone, MARKUP);
    await phone.getByRole('searchbox').fill('#42.');
    await phone.keyboard.press('Enter');
    await phone.getByRole('link', { name: 'note #42.txt' }).click();
    await phone.getByText('Text 42').waitFor();

    await phone.goto(server.url);
    await phone.getByRole('link', { name: MARKUP }).click();
    await phone.getByRole('heading', { name: 'The app is not answering' }).waitFor();
    await startApp({ port });
    await phone.getByText('over the WebSocket').waitFor();
    await server.cli('devices', 'revoke', '--all');
    await phone.reload();
    await expectPage(phone, 'You are not signed in');
  });

  it('explain WebSockets that fail, and a computer that does not answer', async () => {
    const [server, phone] = [await startService(), await smallPhone()];
    // As on the iOS versions that refuse them behind a certificate warning.
    const closedPort = await freePort();
    await phone.addInitScript(
      (port) => (window.WebSocket = WebSocket.bind(null, `wss://127.0.0.1:${port}`, [])),
      closedPort,
    );
    await pairPhone(phone, (await server.call('pair')).link);
    await phone.getByText('Live updates (WebSockets) do not work').waitFor();
    await expectPage(phone, 'Shared with you');
    await server.stop();
    await phone.getByText('The computer did not answer').waitFor();
    await phone.evaluate(() => (location.hash = 'again'));
    await expectPage(phone, 'The computer is not answering');
  });

  it("keep one app's scripts out of another, and out of the front door", async () => {
    const [server, phone, mine, other] = [
      await startService(),
      await smallPhone(),
      await startApp(),
      await startApp(),
    ];
    const [{ url }, victim] = [await server.share(mine.port), await server.share(other.port)];
    await pairPhone(phone, (await server.call('pair')).link);
    await phone.goto(url);
    await phone.evaluate(
      async ([app, front]) => {
        const options = { method: 'POST', mode: 'no-cors', credentials: 'include' };
        const frame = Object.assign(document.createElement('iframe'), { src: app });
        await Promise.allSettled([
          fetch(app, options),
          fetch(`${front}/api/auth/logout`, options),
          new Promise((done) => (document.body.appendChild(frame).onload = done)),
          new Promise((done) =>
            Object.assign(new WebSocket(app.replace('https', 'wss')), { onopen: done, onerror: done }),
          ),
        ]);
      },
      [victim.url, server.url],
    );
    expect(other.seen).toEqual([]);
    expect(await server.cli('devices', 'list')).toHaveLength(1);
  });
});
