import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { launchApp, startDesktop, startTray } from '../support/desktop.js';
import { startNetwork } from '../support/namespaces.js';
import { DESKTOP_TOOLS, hasTools, NAMESPACES } from '../support/required-tools.js';
import { accessibilityViolations } from '../support/phone.js';
import { CLI, Instance } from '../support/instance.js';
import { output, tempDir, until } from '../support/tools.js';

describe.runIf(hasTools(...DESKTOP_TOOLS, NAMESPACES))('between two network namespaces', () => {
  it('prefers Wi-Fi to a Docker bridge when listening on all interfaces, and follows a network change', async () => {
    const [desktop, network, home] = [await startDesktop(), await startNetwork(), join(tempDir(), 'home')];
    const onPhone = (command, input) =>
      output(network.onPhone[0], [...network.onPhone.slice(1), ...command], { input });
    launchApp(desktop, home, { wrapper: network.onComputer });
    const tray = new Instance(home, { env: desktop.env });
    const firewall = async () =>
      (await tray.cli('doctor')).checks.find(({ check }) => check === 'firewall').message;

    const link = await desktop.scan();
    expect(link).toMatch(/^https:\/\/10\.77\.0\.2:7443\/#bootstrap=/);
    expect(await firewall()).toContain('No other device has reached');
    const pem = join(tempDir(), 'server.pem');
    const token = await onPhone([process.execPath, CLI, 'enroll', '-', '--out', pem], link);
    const health = (address, ...trust) =>
      onPhone(
        ['curl', '-sS', '--noproxy', '*', ...trust, '-H', '@-', `https://${address}:7443/api/health`],
        `Authorization: Bearer ${token}`,
      );
    expect(await health('10.77.0.2', '--cacert', pem)).toBe('{"status":"ok"}');
    expect(await firewall()).toContain('10.77.0.100 has reached this computer');
    const { fingerprint, pin } = await tray.cli('status');

    await network.moveTo('10.77.5.5');
    await until(
      async () => (await desktop.scan()).startsWith('https://10.77.5.5:7443/'),
      'a QR code of the new address',
    );
    expect(await tray.cli('status')).toMatchObject({
      fingerprint,
      warnings: [expect.stringContaining('does not name 10.77.5.5')],
    });
    expect(await health('10.77.5.5', '-k', '--pinnedpubkey', pin)).toBe('{"status":"ok"}');
  });

  it('offers a picker and a reissue in the panel, and remembers the choice', async () => {
    const [desktop, network, home] = [await startDesktop(), await startNetwork(), join(tempDir(), 'home')];
    const tray = await startTray(desktop, { home, wrapper: network.onComputer });
    const panel = await tray.panel();
    await panel.getByRole('timer').waitFor();
    const normalIcon = await desktop.icon();
    await network.moveTo(undefined);
    await until(async () => (await desktop.icon()) !== normalIcon, 'the icon to ask for attention');
    expect((await tray.cli('status')).warnings.join()).toContain('not on a network');

    await network.moveTo('10.77.5.5');
    await panel.getByText('The certificate does not name a new address').click();
    await panel.getByRole('button', { name: 'Reissue' }).click();
    await panel.getByRole('dialog').getByRole('button', { name: 'Reissue' }).click();
    await panel.locator('.warnings').waitFor({ state: 'detached' });
    expect((await tray.cli('cert', 'show')).names).toContain('10.77.5.5');

    await panel.getByRole('button', { name: "Can't connect?" }).click();
    const picker = panel.getByLabel('Address in the QR code');
    expect(await picker.locator('option').allTextContents()).toEqual([
      'Automatic',
      '10.77.5.5 (wlan0)',
      '172.17.0.1 (docker0, virtual)',
    ]);
    await picker.selectOption('172.17.0.1');
    await panel.getByRole('dialog').getByText('Bookmarks keep using 10.77.5.5').waitFor();
    await panel.getByRole('button', { name: 'Cancel' }).click();
    await until(async () => (await picker.inputValue()) === 'auto', 'the choice to be undone');
    await picker.selectOption('172.17.0.1');
    await panel.getByRole('button', { name: 'Change address' }).click();
    await panel.getByText('Links use 172.17.0.1 on docker0, a virtual adapter').waitFor();
    expect((await tray.cli('config')).address).toBe('172.17.0.1');
  });

  it('announces a new network while it is on it, and offers to turn off', async () => {
    const [desktop, network, home] = [await startDesktop(), await startNetwork(), join(tempDir(), 'home')];
    const tray = await startTray(desktop, { home, wrapper: network.onComputer });
    const panel = await tray.panel();
    await panel.getByRole('timer').waitFor();
    await network.moveTo('10.78.5.5');
    const notice = panel.getByText('Porchlight is on a new network');
    await notice.waitFor();
    await until(() => desktop.notifications.out.includes('on a new network'));
    expect(await accessibilityViolations(panel)).toEqual([]);
    await network.moveTo('10.77.0.2');
    await notice.waitFor({ state: 'detached' });
    await network.moveTo('10.78.5.5');
    await panel.getByText('It can be reached at 10.78.5.5').waitFor();
    await panel.getByRole('button', { name: 'Turn off' }).click();
    await notice.waitFor({ state: 'detached' });
    expect((await tray.cli('status')).running).toBe(false);
  });
});
