import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { answerDialog, startDesktop, startTray } from '../support/desktop.js';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';
import { panelActions } from '../support/panel.js';
import { freePort, isPortOpen, output, tempDir, until } from '../support/tools.js';

const MARKUP = '<img src=x onerror=alert(1)>';

let desktop, tray, panel;
const { button, press, confirm, copy, flip, expectAccessible } = panelActions(() => ({ desktop, panel }));

describe.runIf(hasTools(...DESKTOP_TOOLS))('the panel, in the packaged app', () => {
  beforeAll(async () => {
    desktop = await startDesktop();
    tray = await startTray(desktop);
    panel = await tray.panel();
    tray.token = await panel.locator('.token code').textContent();
    await tray.connect((await tray.cli('status')).url);
  });

  it('fits the QR code, fingerprint, token and share form on Home without scrolling', async () => {
    for (const part of [
      panel.getByRole('img', { name: 'QR code' }),
      panel.locator('.fingerprint'),
      button('Rotate token'),
      button('Share'),
    ]) {
      expect(await part.isVisible()).toBe(true);
    }
    expect(await panel.getByRole('main').evaluate((main) => main.scrollHeight - main.clientHeight)).toBe(0);
    expect(await panel.getByRole('timer').textContent()).toMatch(/^(9:\d\d|10:00) left$/);
    await expectAccessible();
    expect(await panel.getByText(tray.token).isVisible()).toBe(false);
    await press('Show');
    expect(await panel.getByText(tray.token).isVisible()).toBe(true);
    expect(await copy('token')).toBe(tray.token);
    expect(await copy('link')).toBe(await desktop.scan());
    await press('Hide');
    await panel.locator('.token').waitFor({ state: 'hidden' });
    for (const view of ['Messages', 'Devices', 'Activity', 'Settings'])
      await press(view).then(expectAccessible);
  });

  it('shows the code to type, and offers another once too many were wrong', async () => {
    const type = async (token) =>
      (await tray.stranger.with({ from: nextLoopbackAddress() }).post('/api/auth/bootstrap', { token }))
        .status;
    await press('Home');
    for (let i = 0; i < 20; i++) await type('0000-0000');
    await button('New code').waitFor();
    await expectAccessible();
    await press('New code');
    expect(await type(await panel.locator('.pairing-code').textContent())).toBe(200);
  });

  it('announces, renames and revokes devices, and logs it', async () => {
    await press('Devices');
    const [first, second] = [await tray.pair(MARKUP), await tray.pair('Tablet')];
    await until(
      () => desktop.notifications.out.includes('Tablet paired from 127.0.0.1'),
      () => desktop.notifications.out,
    );
    await press(`Rename ${MARKUP}`);
    await panel.getByLabel('Name', { exact: true }).fill('Old phone');
    await confirm('Save');
    await expectAccessible();
    await press('Revoke Old phone');
    await confirm('Revoke');
    await button('Revoke Old phone').waitFor({ state: 'detached' });
    expect(await first.status(), 'the revoked device').toBe(401);
    expect(await second.status(), 'the other device').toBe(200);
    await press('Sign out all');
    await confirm('Sign out');
    expect(await second.status()).toBe(401);

    await tray.stranger.status('/api/health', { headers: bearer('wrong') });
    await press('Activity');
    for (const text of [`${MARKUP} paired`, 'Old phone was revoked', 'Refused a wrong token'])
      await panel.getByText(text).waitFor();
    expect(await panel.locator('img').count()).toBe(0);
    await expectAccessible();
  });

  it('rotates the token by keyboard, after a chance to cancel, and can sign out all', async () => {
    const phone = await tray.pair();
    await press('Home');
    await button('Rotate token').press('Enter');
    await panel.getByRole('dialog').waitFor();
    await panel.keyboard.press('Escape');
    await panel.getByRole('dialog').waitFor({ state: 'detached' });
    expect(await tray.script.status()).toBe(200);
    await panel.keyboard.press('Enter');
    await panel.getByRole('dialog').waitFor();
    for (const key of ['Space', 'Tab', 'Tab', 'Enter']) await panel.keyboard.press(key);
    await panel.getByRole('dialog').waitFor({ state: 'detached' });
    const token = await panel.locator('.token code').textContent();
    expect(await tray.script.status(), 'the old token').toBe(401);
    expect(await phone.status(), 'the paired phone').toBe(401);
    tray.token = token;
    expect(await tray.script.status()).toBe(200);
  });

  it('copies, exports, compares and reissues the certificate', async () => {
    const { fingerprint, pin } = await tray.cli('cert', 'show');
    expect(await copy('fingerprint')).toBe(fingerprint);
    await press('Details');
    expect(await copy('pin')).toBe(pin);
    const env = { ...process.env, PORCHLIGHT_TOKEN: tray.token, no_proxy: '*' };
    expect(await output('sh', ['-c', await copy('curl command')], { env })).toBe('{"status":"ok"}');
    for (const [pasted, answer] of [
      [fingerprint.toLowerCase().replaceAll(':', ' '), 'It matches'],
      ['00'.repeat(32), 'It does not match'],
      [fingerprint.slice(0, 59), 'This is a SHA-1 fingerprint'],
    ]) {
      await panel.getByLabel('Fingerprint to compare').fill(pasted);
      await press('Compare');
      await panel.getByText(answer).waitFor();
      await expectAccessible();
    }
    const path = join(tempDir(), 'exported.pem');
    await press('Export…');
    await answerDialog(desktop, 'Export the certificate', path);
    await until(() => existsSync(path) && readFileSync(path, 'utf8') === tray.stranger.ca);
    await press('Reissue');
    await confirm('Reissue');
    expect(await panel.locator('.fingerprint').first().textContent()).not.toBe(fingerprint);
    await tray.connect();
  });

  it('turns trusted mode on and off, warning first, and shows the root to compare', async () => {
    const before = await tray.cli('cert', 'show');
    const shownAfter = async (choice) => {
      await press('Settings');
      await panel.getByRole('switch', { name: 'Trusted mode' }).click();
      await panel.getByRole('dialog').getByText('The fingerprint will change').waitFor();
      await confirm(choice);
      await press('Home');
      await expectAccessible();
      return copy('fingerprint');
    };
    expect(await shownAfter('Turn on')).toBe((await tray.cli('trust', 'export')).fingerprint);
    await panel.getByText("At a browser's warning, compare the one under Details").waitFor();
    expect(await panel.getByRole('main').evaluate((main) => main.scrollHeight - main.clientHeight)).toBe(0);
    expect(await (await tray.connect()).script.status()).toBe(200);
    expect(await shownAfter('Turn off')).toBe(before.fingerprint);
    await tray.connect();
  });

  it("runs the checks under Can't connect?", async () => {
    await press('Home');
    await press("Can't connect?");
    await panel.getByText('The key is in the keychain').waitFor();
    await panel.getByText('choose "Listen on every network" under Settings').waitFor();
    await expectAccessible();
    await desktop.keychain.clear();
    await press('Check again');
    await panel.getByText('has lost the entry').waitFor();
    await button('Go to Settings').first().click();
    await button('Listen on every network').waitFor();
  });

  it('sets and removes the password, and changes the port and start at login', async () => {
    await press('Settings');
    await press('Set a password');
    await panel.getByLabel('Username').fill('owner');
    await panel.getByLabel('Password, 8').fill('correct horse');
    await panel.getByLabel('Once more').fill('correct house');
    await press('Save');
    await panel.getByText('The two passwords differ').waitFor();
    await panel.getByLabel('Once more').fill('correct horse');
    await confirm('Save');
    const phone = await tray.signIn('owner', 'correct horse');
    await press('Remove password');
    await confirm('Remove');
    expect(await phone.status()).toBe(401);

    const port = await freePort();
    await panel.getByLabel('Port', { exact: true }).fill(String(port));
    await press('Change port');
    await confirm('Change');
    await panel.getByText(`https://127.0.0.1:${port}`).waitFor();
    expect(await (await tray.connect(`https://127.0.0.1:${port}`)).script.status()).toBe(200);

    const autostart = join(desktop.env.HOME, '.config/autostart');
    for (const [checked, entries] of [
      [true, 1],
      [false, 0],
    ]) {
      await flip('Start at login', checked);
      expect(readdirSync(autostart)).toHaveLength(entries);
    }
    await press('Activity');
    await panel.getByText('Start at login was turned off').waitFor();
    await press('Settings');
  });

  it('resets, switches off and on, and quits', async () => {
    const { pin } = await tray.cli('status');
    await press('Reset…');
    await confirm('Reset');
    tray.token = await until(async () => {
      const shown = await panel.locator('.token code').textContent();
      return shown !== tray.token && shown;
    });
    expect((await tray.cli('status')).pin).not.toBe(pin);
    await panel.getByRole('switch', { name: 'Server' }).click();
    await button('Turn on').waitFor();
    expect(await isPortOpen(tray.stranger.port)).toBe(false);
    await expectAccessible();
    await press('Turn on');
    await panel.getByRole('timer').waitFor();
    expect(await (await tray.connect()).script.status()).toBe(200);
    await press('Settings');
    await press('Quit Porchlight');
    // The window may close before the click has returned.
    await press('Quit').catch(() => {});
    expect(await tray.child.exited).toBe(0);
  });
});
