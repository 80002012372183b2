import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { createFolder, listNames } from '../support/folders.js';
import {
  accessibilityViolations,
  launchChromium,
  newPhone,
  openThroughWarning,
  pairPhone,
} from '../support/phone.js';
import { hasTools } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';
import { shareInbox, startLossyLink } from '../support/uploads.js';

const FILM = randomBytes(40e6);

describe.runIf(hasTools('chromium'))('the uploader', () => {
  let server, browser, page, sources;

  const pick = (...names) =>
    page.setInputFiles(
      '#upload [multiple]',
      names.map((name) => join(sources, name)),
    );
  const waitForStatus = (expected, on = page) =>
    expect.poll(() => on.textContent('#upload [role=status]'), { timeout: 90_000 }).toEqual(expected);
  const rowNotes = (on = page) => on.locator('#upload li small').allTextContents();
  const hasFilm = (folder) => readFileSync(join(folder, 'film.mov')).equals(FILM);

  /** Opens a new folder through a link that can fail. */
  async function openInbox(files) {
    const inbox = await shareInbox(server, files);
    const link = await startLossyLink(inbox.url);
    await page.goto(link.origin);
    return { ...inbox, link };
  }

  beforeAll(async () => {
    [server, browser] = [await startService(), await launchChromium()];
    page = await newPhone(browser, { isMobile: true });
    await pairPhone(page, (await server.cli('pair')).link);
    sources = createFolder({
      ...{ 'film.mov': FILM, 'a.txt': 'a', 'b.txt': 'b', 'c.txt': 'c', 'd.txt': 'd', empty: '' },
      ...{ 'trip/one.txt': '1', 'trip/day 2/two.txt': '2', 'trip/.DS_Store': '' },
    });
    utimesSync(join(sources, 'film.mov'), 1.5e9, 1.5e9);
  });

  it('shows a stall, and continues by itself after silence and resets, with the date', async () => {
    const { folder, link } = await openInbox();
    const silence = link.after(20e6, link.goSilent);
    await pick('film.mov');
    await silence;
    await waitForStatus(expect.stringContaining('stalled'));
    expect(await rowNotes()).toEqual(['Connection lost. Waiting to reconnect.']);
    const part = statSync(join(folder, listNames(folder)[0]));
    expect(part.size).toBeGreaterThan(15e6);
    const cut = link.after(10e6, link.reset);
    link.restore();
    await cut;
    await waitForStatus('1 file added.');
    expect(listNames(folder)).toEqual(['film.mov']);
    expect(hasFilm(folder)).toBe(true);
    expect(statSync(join(folder, 'film.mov')).mtimeMs).toBe(1.5e12);
    expect(statSync(join(folder, 'film.mov')).ino, 'the file that was begun').toBe(part.ino);
  });

  it('reports a file as added when its response was lost, even if Cancel was tapped', async () => {
    const { folder, link } = await openInbox();
    link.dropResponseIf = () => listNames(folder).includes('a.txt');
    await pick('a.txt');
    await waitForStatus(expect.stringContaining('stalled'));
    await page.getByRole('button', { name: 'Cancel a.txt' }).tap();
    expect(await rowNotes()).toEqual([expect.stringMatching(/^Cancelling/)]);
    link.dropResponseIf = undefined;
    await waitForStatus('1 file added.');
    expect(listNames(folder)).toEqual(['a.txt']);
  });

  it('says cancelled only when the computer has removed the upload, and ignores a double click', async () => {
    const { folder, link } = await openInbox();
    const silence = link.after(5e6, link.goSilent);
    await pick('film.mov');
    await silence;
    await page.getByRole('button', { name: 'Cancel film.mov' }).dblclick();
    expect(await rowNotes()).toEqual([expect.stringMatching(/^Cancelling/)]);
    link.restore();
    link.reset();
    await waitForStatus('0 files added, 1 cancelled.');
    expect(listNames(folder)).toEqual([]);
  });

  it('sends nothing of files that were cancelled while offline', async () => {
    const { folder, link } = await openInbox();
    const methods = [];
    const record = (request) => methods.push(request.method());
    page.on('request', record);
    link.goSilent();
    await pick('a.txt', 'b.txt', 'c.txt', 'd.txt');
    await page.getByRole('button', { name: 'Cancel all' }).tap();
    link.restore();
    link.reset();
    await waitForStatus('0 files added, 4 cancelled.');
    page.off('request', record);
    expect(methods).toContain('DELETE');
    expect(methods).not.toContain('PATCH');
    expect(listNames(folder)).toEqual([]);
  });

  it('asks before a link ends a batch, and resumes when the file is picked again', async () => {
    const { folder, link } = await openInbox({ 'other/': '' });
    const silence = link.after(30e6, link.goSilent);
    await pick('film.mov');
    await silence;
    const questions = [];
    page.once('dialog', (dialog) => questions.push(dialog.type()) && dialog.dismiss());
    await page.locator('a[data-kind=folder]').tap();
    expect(questions).toEqual(['confirm']);

    page.once('dialog', (dialog) => dialog.accept());
    await page.goto('about:blank');
    link.restore();
    link.reset();
    await page.goto(link.origin);
    const sentBefore = link.sentBytes;
    await pick('film.mov');
    await waitForStatus('1 file added.');
    expect(listNames(folder)).toEqual(['film.mov', 'other']);
    expect(hasFilm(folder)).toBe(true);
    expect(link.sentBytes - sentBefore, 'less than a start from zero').toBeLessThan(FILM.length);
  });

  it('counts every outcome, and retries all that failed', async () => {
    const { folder, name } = await openInbox({ 'a.txt': 'a', 'b.txt': 'mine' });
    await server.call('share.set', { name, uploads: false });
    await pick('a.txt', 'b.txt', 'c.txt', 'empty');
    await waitForStatus('0 files added, 4 failed.');
    expect((await rowNotes())[0]).toContain('can only be read');
    expect(await accessibilityViolations(page)).toEqual([]);
    await server.call('share.set', { name, uploads: true });
    await page.getByRole('button', { name: 'Retry all' }).tap();
    await waitForStatus('3 files added, 1 already there.');
    expect(await rowNotes()).toEqual(['Already there', 'Added as b (2).txt', 'Added', 'Added']);
    expect(listNames(folder)).toEqual(['a.txt', 'b (2).txt', 'b.txt', 'c.txt', 'empty']);
    await page.locator('#entries').getByText('c.txt').waitFor();
  });

  it('reports a file that has gone since it was picked', async () => {
    const { folder, link } = await openInbox();
    createFolder({ 'gone.mov': FILM }, sources);
    void link.after(5e6, () => {
      rmSync(join(sources, 'gone.mov'));
      link.reset();
    });
    await pick('gone.mov');
    await waitForStatus('0 files added, 1 failed.');
    expect(await rowNotes()).toEqual([expect.stringContaining('cannot be read')]);
    await until(() => listNames(folder).length === 0);
  });

  it('keeps the tree of a folder that is picked or dropped, without its dotfiles', async () => {
    const { folder, link } = await openInbox({ 'picked/': '', 'dropped/': '' });
    await page.goto(`${link.origin}/picked/`);
    await page.getByLabel('Add a folder').setInputFiles(join(sources, 'trip'));
    await waitForStatus('2 files added. 1 hidden item skipped.');

    await page.goto(`${link.origin}/dropped/`);
    const input = await page.context().newCDPSession(page);
    const data = { items: [], files: [join(sources, 'trip'), join(sources, 'a.txt')], dragOperationsMask: 1 };
    for (const type of ['dragEnter', 'dragOver', 'drop'])
      await input.send('Input.dispatchDragEvent', { type, x: 150, y: 500, data });
    await waitForStatus('3 files added. 1 hidden item skipped.');
    for (const top of ['picked', 'dropped']) {
      expect(listNames(join(folder, top, 'trip')), top).toEqual(['day 2', 'one.txt']);
      expect(readFileSync(join(folder, top, 'trip/day 2/two.txt'), 'utf8'), top).toBe('2');
    }
  });

  it('asks for the wake lock during the tap, while sending, and again when the page is visible', async () => {
    const { link } = await openInbox();
    await page.getByText('iOS converts HEIC photos').waitFor();
    await page.evaluate(() => {
      globalThis.lockLog = [];
      navigator.wakeLock.request = async () => {
        globalThis.lockLog.push(globalThis.event?.type === 'click' ? 'request in tap' : 'request');
        return { release: () => globalThis.lockLog.push('release') };
      };
    });
    const takeLog = () => page.evaluate(() => globalThis.lockLog.splice(0).sort());
    const [chooser] = await Promise.all([page.waitForEvent('filechooser'), page.tap('#upload [multiple]')]);
    expect(await takeLog()).toEqual(['release', 'request in tap']);
    link.goSilent();
    await chooser.setFiles(join(sources, 'a.txt'));
    await waitForStatus(expect.stringContaining('Keep this page open'));
    expect(await takeLog()).toEqual(['request']);
    await page.evaluate(() => document.dispatchEvent(new Event('visibilitychange')));
    expect(await takeLog()).toEqual(['release', 'request']);
    link.restore();
    link.reset();
    await waitForStatus('1 file added.');
    expect(await takeLog()).toEqual(['release']);
  });

  it('shows an upload-only guest its own progress and nothing else', async () => {
    const { folder, name } = await shareInbox(server, { 'a.txt': 'a', 'b.txt': 'mine', 'private.jpg': '' });
    const guest = await newPhone(browser, { viewport: { width: 320, height: 568 } });
    await openThroughWarning(guest, (await server.cli('guest', 'add', name, '--uploads-only')).link);
    await guest.getByRole('button').first().click();
    await guest.setInputFiles(
      '#upload [multiple]',
      ['a.txt', 'b.txt'].map((file) => join(sources, file)),
    );
    await waitForStatus('2 files added.', guest);
    expect(await rowNotes(guest)).toEqual(['Added', 'Added']);
    expect(await guest.content()).not.toContain('private');
    expect(listNames(folder)).toEqual(['a.txt', 'b (2).txt', 'b.txt', 'private.jpg']);
    expect(await guest.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
    expect(await accessibilityViolations(guest)).toEqual([]);
  });
});
