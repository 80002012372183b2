import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { answerDialog, startDesktop, startTray } from '../support/desktop.js';
import { closed } from '../support/http.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';
import { panelActions } from '../support/panel.js';
import { startProject } from '../support/project.js';
import { defer, freePort, isPortOpen, launch, tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const MARKUP = '<img src=x onerror=alert(1)>';

let desktop, tray, panel, opened;
const { button, press, confirm, copy, flip, openShare, expectAccessible } = panelActions(() => ({
  desktop,
  panel,
}));
const shares = () => tray.cli('share', 'list');

function newFolder(name) {
  const folder = join(tempDir(), name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'app.asar'), 'just a file');
  return folder;
}

/** Sends Chromium the events of a drag from a file manager. */
async function drop(...files) {
  const session = await panel.context().newCDPSession(panel);
  const drag = (type) =>
    session.send('Input.dispatchDragEvent', {
      type,
      x: 200,
      y: 300,
      data: { items: [], files, dragOperationsMask: 1 },
    });
  for (const type of ['dragEnter', 'dragOver']) await drag(type);
  await panel.getByText('Drop it here').waitFor();
  await expectAccessible();
  await drag('drop');
  await panel.getByText('Drop it here').waitFor({ state: 'detached' });
}

describe.runIf(hasTools(...DESKTOP_TOOLS))('sharing from the panel', () => {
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

  it('lists a server as it starts, collapses system services, and warns when another project takes the port', async () => {
    const [first, debugged] = [
      await startProject({ name: 'first' }),
      await startProject({ name: 'db', program: 'ipykernel' }),
    ];
    await button(`Share first, port ${first.port}`).waitFor();
    await panel.getByText('System services and databases').click();
    await panel
      .locator('details')
      .getByRole('button', { name: `port ${debugged.port}` })
      .waitFor();
    await expectAccessible();
    expect(await shares()).toEqual([]);
    await press(`Share first, port ${first.port}`);
    await panel.getByRole('img', { name: 'QR code of the link to first' }).waitFor();
    await flip('Follow its project', false);

    await first.child.stop();
    await panel.getByText('Not running').waitFor();
    await startProject({ name: 'second', port: first.port });
    await panel.getByText('Another project, second, has taken port').waitFor();
    await expectAccessible();
    await press('Back');
    await button('first Another project has its port').waitFor();
  });

  it('shares a typed port, changes it in place, and stops', async () => {
    const [app, api] = [await startApp(), await freePort()];
    await panel.getByLabel('Port or address').fill('ftp://localhost:21');
    await press('Share');
    await panel.getByRole('alert').getByText('Only http and https').waitFor();
    await panel.getByLabel('Port or address').fill(String(app.port));
    await press('Share');
    await press('Rename');
    await panel.getByLabel('Name', { exact: true }).fill(MARKUP);
    await confirm('Save');
    await flip('Show the app its public address', true);
    await flip('Adapt its pages', false);
    for (const [typed, answer] of [
      ['80 x', 'A port is a whole number'],
      [tray.stranger.port, "Porchlight's own"],
    ]) {
      await panel.getByLabel('Port to allow').fill(String(typed));
      await press('Allow port');
      await panel.getByRole('alert').getByText(answer).waitFor();
    }
    await panel.getByLabel('Port to allow').fill(`${api}, 1234`);
    await press('Allow port');
    await press('Remove port 1234');
    await confirm('Remove');
    await button('Remove port 1234').waitFor({ state: 'detached' });
    expect(await shares()).toMatchObject([{ name: MARKUP, with: [api], raw: true, preserveHost: true }]);
    const address = await copy('address');
    expect((await tray.script.at(address).get('/echo')).json.headers['x-forwarded-proto']).toBe('https');
    expect(await panel.locator('img').count()).toBe(0);
    await expectAccessible();
    await press('Stop sharing');
    await confirm('Stop');
    await panel.getByText('Running on this computer').waitFor();
    expect(await isPortOpen(new URL(address).port)).toBe(false);
  });

  it('shares a chosen or dropped folder, and explains a refusal', async () => {
    await press('Folder…');
    await answerDialog(desktop, 'Share a folder', newFolder('chosen'));
    expect((await tray.script.at(await copy('address')).get('/app.asar')).text).toBe('just a file');
    await flip('Single-page app', true);
    await drop(newFolder('dropped é'));
    await panel.getByRole('heading', { name: 'dropped é' }).waitFor();
    await drop(tray.home, newFolder('third'));
    await panel.getByRole('alert').waitFor();
    await press('Dismiss');
    expect(await shares()).toMatchObject([
      { name: 'chosen', spa: true },
      { name: 'dropped é', spa: false },
      { name: 'third', spa: false },
    ]);
  });

  it('marks a folder that has nothing to serve or is gone, and says why', async () => {
    const folder = tempDir();
    writeFileSync(join(folder, '.hidden'), '');
    await tray.share(folder, '--name', 'box');
    await press('box Nothing to serve');
    await panel.getByText((await shares())[0].notes[0].message).waitFor();
    await expectAccessible();
    rmSync(folder, { recursive: true });
    await panel.getByText('Not there').first().waitFor();
  });

  it.runIf(hasTools('bindfs'))('marks a folder whose disk hangs, and can still stop sharing it', async () => {
    const [source, mount] = [newFolder('source'), tempDir()];
    const disk = launch('bindfs', ['-f', '-o', 'attr_timeout=0,entry_timeout=0', source, mount]);
    defer(() => disk.kill('SIGCONT') && disk.stop());
    await until(
      () => existsSync(join(mount, 'app.asar')),
      () => disk.err,
    );
    await tray.share(mount, '--name', 'nas');
    disk.kill('SIGSTOP');
    await press('nas Not answering');
    await expectAccessible();
    await press('Stop sharing');
    await confirm('Stop');
    await panel.getByText('Running on this computer').waitFor();
  });

  it('gives one notice for a batch of uploads, which opens the folder', async () => {
    const folder = newFolder('inbox');
    const { url } = await tray.share(folder);
    await openShare('inbox');
    await flip('Take uploads', true);
    const put = async (name) => (await tray.script.at(url).get(name, { method: 'PUT', body: 'x' })).status;
    await Promise.all(['/a.txt', '/b.txt'].map(async (name) => expect(await put(name), name).toBe(201)));
    await panel.getByText('2 files were added to inbox').waitFor();
    await until(() => desktop.notifications.out.includes('2 files were added to inbox'));
    await expectAccessible();
    await press('Open folder');
    await until(() => readFileSync(opened, 'utf8') === folder);
    await button('Open folder').waitFor({ state: 'detached' });
  });

  it('asks about a port that a page wants', async () => {
    const [app, api, other] = [await startApp(), await startProject({ name: 'api' }), await freePort()];
    const { url } = await tray.share(app.port, '--name', 'shop');
    const [phone, plain] = [(await tray.pair()).at(url), await press('Devices').then(() => desktop.icon())];
    const ask = (port) => phone.status(`/.porchlight/port/${port}/items?key=secret`);
    expect(await ask(api.port)).toBe(403);
    expect(await ask(other)).toBe(403);
    await panel.getByText(`shop wants port ${api.port}. Allow?`).waitFor();
    await panel.getByText('That is api (Vite). 1 more to answer.').waitFor();
    await until(() => desktop.notifications.out.includes(`shop wants port ${api.port}`));
    await until(async () => (await desktop.icon()) !== plain, 'the mark');
    await expectAccessible();
    await press('Allow');
    await panel.getByText(`shop wants port ${other}. Allow?`).waitFor();
    await press('No');
    await button('No').waitFor({ state: 'detached' });
    expect(await ask(api.port), 'the allowed port').toBe(200);
    expect(await ask(other), 'the refused port').toBe(403);
  });

  it("invites guests without showing the owner's QR code, lists them, and ends the link", async () => {
    const { url } = await tray.share((await startApp()).port, '--name', 'shop');
    await openShare('shop');
    await press('Invite');
    await panel.getByRole('dialog').getByText('If it holds a secret or a shell').waitFor();
    expect(await panel.getByLabel('The link lasts').inputValue()).toBe('1h');
    await panel.getByLabel('The link lasts').selectOption('1 day');
    await confirm('Make link');
    const link = await copy('guest link');
    expect(await desktop.scan()).toBe(link);
    expect(await panel.getByRole('img').count(), 'QR codes on screen').toBe(1);
    const [{ id, expiresAt }] = await tray.cli('guest', 'list');
    expect(Math.round((Date.parse(expiresAt) - Date.now()) / 3_600_000)).toBe(24);

    const guest = (await tray.join({ link })).at(url);
    await panel.getByRole('list', { name: 'Guests who are in' }).getByText('127.0.0.1').waitFor();
    await expectAccessible();
    await press('Devices');
    await panel.getByText('In shop until').waitFor();
    await press('Home');
    await press('shop 1 guest Running');
    await expectAccessible();
    const cut = closed((await guest.webSocket('/socket')).socket);
    await press(`End guest link ${id}`);
    await confirm('End link');
    await cut;
    expect(await guest.status('/')).toBe(401);
  });

  it('keeps the computer awake only if asked, and only while a device is connected', async () => {
    const { url } = await tray.share((await startApp()).port);
    const { socket } = await tray.script.at(url).webSocket('/socket');
    const [label, sign] = ['Keep this computer awake', panel.getByText('It is being kept awake')];
    await press('Settings');
    await panel.getByRole('switch', { name: label, checked: false }).waitFor();
    expect(await sign.count()).toBe(0);
    await flip(label, true);
    await sign.waitFor();
    socket.terminate();
    await sign.waitFor({ state: 'detached' });
  });
});
