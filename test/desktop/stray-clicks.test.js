// A click acts only on what the person saw, and what the panel shows is current.
import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { startDesktop, startTray } from '../support/desktop.js';
import { panelActions } from '../support/panel.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';
import { defer, freePort, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

let desktop, tray, panel;
const { button, press, confirm, copy, flip, openShare, expectAccessible } = panelActions(() => ({
  desktop,
  panel,
}));

/** Runs a command as the panel does. Commands are handled in order, so this also waits for any that a click sent. */
async function call(name, input = {}) {
  const { result, problem } = await panel.evaluate((args) => window.porchlight.call(...args), [name, input]);
  if (problem) throw new Error(problem.message);
  return result;
}

const addShare = async (name, more) =>
  call('share.add', { target: String((await startApp()).port), name, port: await freePort(), ...more });

async function centreOf(locator) {
  await locator.hover();
  const { x, y, width, height } = await locator.boundingBox();
  return [x + width / 2, y + height / 2];
}

/** A double click whose second half comes after `changed` has resolved, as when the panel is quicker than the finger. */
async function slowDoubleClick(locator, changed) {
  await locator.click();
  await changed();
  await panel.mouse.down({ clickCount: 2 });
  await panel.mouse.up({ clickCount: 2 });
}

const dialog = () => panel.getByRole('dialog');
const gone = (locator) => locator.waitFor({ state: 'detached' });

describe.runIf(hasTools(...DESKTOP_TOOLS))('the panel', () => {
  beforeAll(async () => {
    desktop = await startDesktop();
    tray = await startTray(desktop);
    panel = await tray.panel();
    tray.token = await panel.locator('.token code').textContent();
    await tray.connect((await tray.cli('status')).url);
  });

  afterEach(async () => {
    for (const { name } of await call('share.list')) await call('share.remove', { name });
    await call('devices.revokeAll');
    await press('Devices');
    await press('Home');
  });

  it('keeps an unseen token through off and on, and drops it once the CLI has rotated it', async () => {
    await flip('Server', false);
    await flip('Server', true);
    await press('Show');
    expect(await copy('token')).toBe(tray.token);
    tray.token = (await tray.cli('token', 'rotate')).token;
    await gone(panel.locator('.token'));
    expect(await button('Show').count()).toBe(0);
  });

  it('revokes nothing on a double click of Review or Revoke, and only one device on a double confirmation', async () => {
    const phones = { first: await tray.pair('First'), second: await tray.pair('Second') };
    await slowDoubleClick(button('Review'), () => gone(button('Review')));
    expect(await dialog().count(), 'dialogs opened by the second click').toBe(0);
    await slowDoubleClick(button('Revoke First'), () => dialog().waitFor());
    expect(await call('devices.list')).toHaveLength(2);
    await slowDoubleClick(button('Revoke', dialog()), () => gone(button('Revoke First')));
    await gone(dialog());
    expect(await phones.first.status(), 'the revoked device').toBe(401);
    expect(await phones.second.status(), 'the other device').toBe(200);
  });

  it.each(['No', 'Allow'])('answers one question only on a double click of %s', async (answer) => {
    const [{ url }, ports] = [await addShare('shop'), [await freePort(), await freePort()]];
    for (const port of ports) await tray.script.at(url).status(`/.porchlight/port/${port}/`);
    await panel.getByText('1 more to answer').waitFor();
    await slowDoubleClick(button(answer), async () => {
      await panel.getByText(`shop wants port ${ports[1]}`).waitFor();
      await until(() => button(answer).isEnabled());
    });
    await call('share.dismiss', { name: 'shop', port: 1 });
    const { questions, shares } = await call('state');
    expect(questions).toMatchObject([{ port: ports[1] }]);
    expect(shares[0].with).toEqual(answer === 'Allow' ? [ports[0]] : []);
  });

  it('ignores a click on a control that has just moved under the pointer', async () => {
    for (const name of ['first', 'second']) await addShare(name);
    const [x, y] = await centreOf(button('first Running'));
    // The page's clock stands still, so that the click is "just after" the change however slow this machine is.
    await panel.evaluate(() => void (performance.now = () => Infinity));
    await call('share.remove', { name: 'first' });
    await gone(button('first Running'));
    await panel.mouse.click(x, y);
    await panel.evaluate(() => delete performance.now);
    expect(await panel.getByRole('main').getAttribute('aria-label')).toBe('Home');
    await panel.mouse.click(x - 20, y);
    await panel.getByRole('heading', { name: 'second' }).waitFor();
  });

  it('asks before it ends a link, removes a port or stops sharing', async () => {
    const ports = [await freePort(), await freePort()];
    await addShare('shop', { with: ports });
    const links = [await call('guest.add', { share: 'shop' }), await call('guest.add', { share: 'shop' })];
    await openShare('shop');
    for (const name of [`End guest link ${links[0].id}`, `Remove port ${ports[0]}`, 'Stop sharing']) {
      await slowDoubleClick(button(name), () => dialog().waitFor());
      // Cancel has the focus, so a stray Enter is harmless too.
      await panel.keyboard.press('Enter');
      await gone(dialog());
    }
    expect(await call('state')).toMatchObject({ shares: [{ with: ports }], invitations: [{}, {}] });

    await press(`End guest link ${links[0].id}`);
    await slowDoubleClick(button('End link'), () => gone(dialog()));
    expect(await call('guest.list')).toMatchObject([{ id: links[1].id }]);
  });

  it('cannot be cancelled once a rotation is under way, and shows its result', async () => {
    await press('Rotate token');
    // A command that waits for the keychain holds up the queue, and the rotation behind it.
    const { daemon } = desktop.keychain;
    daemon.kill('SIGSTOP');
    defer(() => daemon.kill('SIGCONT'));
    await panel.evaluate(() => void window.porchlight.call('config.set', { key: 'keyStore', value: 'file' }));
    await press('Rotate');
    await dialog().getByText('Working…').waitFor();
    expect(await button('Cancel').isDisabled()).toBe(true);
    for (let i = 0; i < 2; i++) await panel.keyboard.press('Escape');
    expect(await dialog().isVisible()).toBe(true);
    daemon.kill('SIGCONT');
    await gone(dialog());
    tray.token = await copy('token');
    expect(await tray.script.status()).toBe(200);
  });

  it('shows the first share when its port is typed again', async () => {
    const { appPort } = await addShare('shop');
    await panel.getByLabel('Port or address').fill(String(appPort));
    await press('Share');
    await panel.getByText('That is already shared, as shop.').waitFor();
    expect(await call('share.list')).toHaveLength(1);
  });

  it('withdraws "It matches" after a reissue, and accepts the public key\'s hash', async () => {
    const { fingerprint, pin } = await call('cert.show');
    await press('Details');
    for (const pasted of [Buffer.from(pin.replace('sha256//', ''), 'base64').toString('hex'), fingerprint]) {
      await panel.getByLabel('Fingerprint to compare').fill(pasted);
      await press('Compare');
      await panel.getByText('It matches').waitFor();
    }
    await call('cert.reissue');
    await panel.getByText('The certificate has changed').waitFor();
    expect(await panel.getByText('It matches').count()).toBe(0);
    await tray.connect();
  });

  it('says what to do in its own words and controls', async () => {
    const [{ port }, taken] = [await addShare('shop'), await freePort()];
    await tray.pair('Phone');
    await press('Devices');
    await press('Rename Phone');
    await panel.getByLabel('Name', { exact: true }).fill('  ');
    await press('Save');
    await dialog().getByText('The name must not be empty').waitFor();
    await press('Cancel');

    await openShare('shop');
    await flip('Server', false);
    await until(async () => (await call('state')).phase === 'off');
    await startApp({ port });
    await flip('Server', true);
    await press('Change port');
    await panel.getByLabel('New port').fill(String(taken));
    await confirm('Move');
    await gone(button('Change port'));
    expect(await tray.script.at(await copy('address')).status('/')).toBe(200);
  });

  it('says that a guest link does not open while off, and warns before a new port breaks it', async () => {
    await addShare('shop');
    await openShare('shop');
    await press('Invite');
    await confirm('Make link');
    await flip('Server', false);
    await panel.getByText('It does not open while Porchlight is off').waitFor();
    expect(await panel.getByRole('img', { name: 'QR code' }).count()).toBe(0);
    await flip('Server', true);
    await panel.getByRole('img', { name: 'QR code of the guest link' }).waitFor();

    await press('Settings');
    await panel.getByLabel('Port', { exact: true }).fill(String(await freePort()));
    await press('Change port');
    await dialog().getByText('1 guest link that you made will stop opening').waitFor();
    await press('Cancel');
    expect((await call('state')).url).toBe(tray.url);
    await press('Change port');
    await confirm('Change');
    await openShare('shop');
    await panel.getByText(`it was made for port ${tray.stranger.port}`).waitFor();
    await expectAccessible();
  });
});
