import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { launchApp, startDesktop, startTray } from '../support/desktop.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';
import { accessibilityViolations } from '../support/phone.js';
import { readFilesIn, newHome, porchlight, serve } from '../support/instance.js';
import { freePort, isPortOpen, tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const press = (panel, name) => panel.getByRole('button', { name, exact: true }).click();

describe.runIf(hasTools(...DESKTOP_TOOLS))('the tray app', () => {
  it('has every action in its menu', async () => {
    const desktop = await startDesktop();
    const tray = await startTray(desktop, { env: { APPIMAGE: '/opt/My apps/100% "light".AppImage' } });
    const first = await tray.panel();
    const share = await tray.share(await freePort(), '--name', 'R&D');
    await press(first, 'Show');
    await first.getByText('Gone once you close this panel').waitFor();
    await first.keyboard.press('Escape').catch(() => {});
    await until(async () => (await desktop.panels()) === 0);
    expect(first.isClosed()).toBe(true);

    await desktop.choose('copy fingerprint');
    const { fingerprint } = await tray.cli('status');
    await until(async () => (await desktop.clipboard()) === fingerprint);
    await desktop.choose('shares', 'Right');
    await until(async () => (await desktop.clipboard()) === share.url);

    await desktop.choose('start at login');
    const autostart = join(desktop.env.HOME, '.config/autostart');
    const entry = await until(() => readFileSync(join(autostart, readdirSync(autostart)[0]), 'utf8'));
    expect(entry).toContain(String.raw`Exec="/opt/My apps/100%% \\"light\\".AppImage" "--home=${tray.home}"`);

    await desktop.choose('rotate');
    const panel = await tray.panel();
    await panel.getByRole('dialog', { name: 'Rotate the API token?' }).waitFor();
    expect(await panel.locator('.token').count()).toBe(0);
    await press(panel, 'Cancel');
    await press(panel, 'Devices');
    await desktop.choose('pair');
    await panel.getByRole('timer').waitFor();
    await desktop.choose('quit');
    expect(await tray.child.exited).toBe(0);
    expect(await isPortOpen(share.port)).toBe(false);
  });

  it('keeps its fingerprint and on/off state across restarts, and opens the panel on a second launch', async () => {
    const desktop = await startDesktop();
    const first = await startTray(desktop);
    const { home } = first;
    await (await first.panel()).getByRole('timer').waitFor();
    const { fingerprint } = await first.cli('status');
    await desktop.choose('switch');
    await until(async () => !(await first.cli('status')).running);
    expect(await first.child.stop()).toBe(0);

    const second = await startTray(desktop, { home });
    await until(() => readdirSync(home).some((name) => name.endsWith('.sock')));
    expect((await porchlight(home, ['serve'])).stderr).toContain('already running as the tray app');
    expect(await desktop.panels()).toBe(0);
    expect(await launchApp(desktop, home).exited).toBe(0);
    await (await second.panel()).getByText('Porchlight is off').waitFor();
    await desktop.choose('switch');
    await until(async () => (await second.cli('status')).running);
    expect((await second.cli('status')).fingerprint).toBe(fingerprint);
  });

  it('marks its icon after a pairing until Devices is opened, even without notifications', async () => {
    const desktop = await startDesktop();
    await desktop.notifications.stop();
    const tray = await startTray(desktop);
    const first = await tray.panel();
    await first.getByRole('timer').waitFor();
    await tray.connect((await tray.cli('status')).url);
    await first.keyboard.press('Escape').catch(() => {});
    await until(async () => (await desktop.panels()) === 0);
    const plain = await desktop.icon();

    await tray.pair('Tablet');
    await until(async () => (await desktop.icon()) !== plain, 'the mark');
    await tray.pair('<b>Phone');
    await launchApp(desktop, tray.home).exited;
    const panel = await tray.panel();
    await panel.getByText('2 new sign-ins. The latest: <b>Phone paired from 127.0.0.1').waitFor();
    expect(await accessibilityViolations(panel)).toEqual([]);
    expect(await desktop.icon()).not.toBe(plain);
    await press(panel, 'Review');
    await panel.getByRole('button', { name: 'Revoke Tablet' }).waitFor();
    await panel.locator('.sign-ins').waitFor({ state: 'detached' });
    await until(async () => (await desktop.icon()) === plain, 'the mark to go');
  });

  it('reports that `porchlight serve` is already using its home', async () => {
    const home = await newHome({}, join(tempDir(), 'a\u001bb'));
    const [desktop, server] = [await startDesktop(), await serve({ home })];
    const child = launchApp(desktop, server.home);
    await until(() => child.err.includes('already running in a terminal ("porchlight serve")'));
    expect(child.err, 'a control character in the path').toContain('a\uFFFDb');
    await until(() => desktop.panels(), 'the message');
    expect(await server.script.status()).toBe(200);
  });

  it('reports a port in use, and starts on the port that is typed instead', async () => {
    const [desktop, otherApp] = [await startDesktop(), await startApp()];
    const tray = await startTray(desktop, { home: await newHome({ port: otherApp.port }) });
    const panel = await tray.panel();
    await panel.getByRole('alert').getByText(`Port ${otherApp.port} is in use`).waitFor();
    expect(await accessibilityViolations(panel)).toEqual([]);
    await panel.getByLabel('Port', { exact: true }).fill(String(await freePort()));
    await press(panel, 'Change port');
    expect(await panel.locator('.token code').textContent()).toHaveLength(64);
  });

  it('shows a locked keychain, changes nothing, and starts on a retry', async () => {
    const desktop = await startDesktop();
    const { keychain } = desktop;
    const { home, child, fingerprint } = await serve({ env: desktop.env });
    await child.stop();
    await keychain.lock();
    const before = readFilesIn(home);
    const panel = await (await startTray(desktop, { home })).panel();
    await panel.getByRole('alert').getByText('Unlock it').waitFor();
    expect(readFilesIn(home)).toEqual(before);
    expect(await accessibilityViolations(panel)).toEqual([]);
    await keychain.daemon.stop().then(keychain.start);
    await press(panel, 'Try again');
    await panel.getByRole('timer').waitFor();
    expect(await panel.locator('.fingerprint').textContent()).toBe(fingerprint);
  });

  it('can keep the key in a file while the keychain is locked, says so, and moves it later', async () => {
    const desktop = await startDesktop();
    const { keychain } = desktop;
    await keychain.lock();
    const panel = await (await startTray(desktop)).panel();
    await press(panel, 'Keep the key in a file');
    await panel.locator('.token').waitFor({ state: 'attached' });
    expect(await panel.getByRole('main').evaluate((main) => main.scrollHeight - main.clientHeight)).toBe(0);
    await panel.locator('summary', { hasText: 'The key is in a file' }).click();
    expect(await accessibilityViolations(panel)).toEqual([]);
    await keychain.daemon.stop().then(keychain.start);
    await press(panel, 'Move it to the keychain');
    await panel.locator('.warnings').waitFor({ state: 'detached' });
    expect(await keychain.secrets()).toHaveLength(1);
  });

  it('gives the panel no Node, network, navigation, windows, permissions or unchecked commands', async () => {
    const [desktop, app] = [await startDesktop(), await startApp()];
    const tray = await startTray(desktop);
    const panel = await tray.panel();
    const found = await panel.evaluate(async (url) => {
      const script = Object.assign(document.createElement('script'), { textContent: 'window.inline = true' });
      document.body.append(script);
      const call = async (name, input) => (await window.porchlight.call(name, input)).problem?.message;
      return {
        node: [typeof require, typeof process],
        inline: window.inline,
        fetch: await fetch(url).catch(() => 'refused'),
        popup: window.open(url),
        permission: await Notification.requestPermission(),
        calls: [
          await call('constructor', {}),
          await call('stop', { extra: 1 }),
          await call('desktop.copy', { text: 5 }),
        ],
        navigation: void (location.href = url),
      };
    }, `http://127.0.0.1:${app.port}/`);
    expect(found).toEqual({
      node: ['undefined', 'undefined'],
      fetch: 'refused',
      popup: null,
      permission: 'denied',
      calls: [
        expect.stringContaining('does not know'),
        '"extra" is not a known key.',
        '"text" must be string',
      ],
    });
    expect((await tray.cli('status')).running).toBe(true);
    expect(panel.url()).toBe('porchlight://panel/index.html');
    expect(app.seen, 'requests that left the panel').toEqual([]);
    expect(await desktop.panels(), 'open windows').toBe(1);
  });

  it('shows markup in a device name as text in a notification', async () => {
    const desktop = await startDesktop();
    const tray = await startTray(desktop);
    await (await tray.panel()).getByRole('timer').waitFor();
    await tray.connect((await tray.cli('status')).url);
    await tray.pair('<a href="x">Phone</a>');
    await until(() => desktop.notifications.out.includes('paired from'));
    expect(desktop.notifications.out).toContain('‹a href="x"›Phone‹/a› paired from');
    expect(desktop.notifications.out).not.toContain('<a href');
  });
});
