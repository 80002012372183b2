import { readFileSync } from 'node:fs';
import { brotliCompressSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { createFolder, silentWav } from '../support/folders.js';
import { blankPng } from '../support/pictures.js';
import { hasTools } from '../support/required-tools.js';
import { accessibilityViolations, launchChromium, newPhone, pairPhone } from '../support/phone.js';
import { startService } from '../support/service.js';

const PICKS = ['a & b+c.csv', 'Résumé 2025.txt', 'page.html', 'site/index.html', 'site/other.txt'];

describe.runIf(hasTools('chromium'))('a listing on a phone', () => {
  const packed = brotliCompressSync('run()');
  const complaints = [];
  let page, url;

  beforeAll(async () => {
    const server = await startService();
    page = await newPhone(await launchChromium(), { isMobile: true });
    const folder = createFolder({
      'trip/notes.txt': 'notes',
      'main.js.br': packed,
      'media/a.wav': silentWav(30),
      'media/b.png': blankPng(8, 8),
      ...Object.fromEntries(PICKS.map((name) => [`pick/${name}`, `in ${name};`])),
    });
    ({ url } = await server.share(folder, '--uploads'));
    await pairPhone(page, (await server.cli('pair')).link);
    page.on(
      'console',
      (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()),
    );
    page.on('pageerror', (error) => complaints.push(error.message));
  });

  it('downloads a compressed file as it is, and the folder as a zip', async () => {
    await page.goto(url);
    const download = async (label) => {
      const [saved] = await Promise.all([page.waitForEvent('download'), page.getByText(label).tap()]);
      return readFileSync(await saved.path());
    };
    expect(await download('main.js.br')).toEqual(packed);
    expect((await download('Download zip')).toString('latin1')).toMatch(/^PK[^]*trip\/notes\.txt/);
    expect(await accessibilityViolations(page)).toEqual([]);
    expect(complaints).toEqual([]);
  });

  async function downloadBy(locator) {
    const [saved] = await Promise.all([page.waitForEvent('download'), locator.tap()]);
    return { name: saved.suggestedFilename(), text: readFileSync(await saved.path(), 'utf8') };
  }

  it('downloads a file from its row', async () => {
    await page.goto(`${url}/pick/`);
    const row = page.getByRole('listitem').filter({ hasText: 'page.html' });
    expect(await downloadBy(row.getByRole('link', { name: 'Download' }))).toEqual({
      name: 'page.html',
      text: 'in page.html;',
    });
  });

  it('downloads the selected entries as one zip, and a single file as it is', async () => {
    await page.goto(`${url}/pick/`);
    const download = page.getByRole('button', { name: 'Download' });
    await page.getByRole('button', { name: 'Select' }).tap();
    expect(await download.isDisabled()).toBe(true);
    await page.getByRole('button', { name: 'Select all' }).tap();
    await page.getByText('page.html').tap();
    await page.getByRole('checkbox', { name: 'Résumé 2025.txt' }).uncheck();
    await page.getByText('2 selected').waitFor();
    expect(await accessibilityViolations(page)).toEqual([]);
    const zip = await downloadBy(download);
    expect(zip.name).toBe('pick.zip');
    expect(zip.text.match(/in [\w &+./]+;/g)).toEqual([
      'in site/index.html;',
      'in site/other.txt;',
      'in a & b+c.csv;',
    ]);

    await page.getByRole('button', { name: 'Select' }).tap();
    await page.getByText('Résumé 2025.txt').tap();
    expect((await downloadBy(download)).name).toBe('Résumé 2025.txt');
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
    expect(complaints).toEqual([]);
  });

  it("keeps the toolbar on one row, and a playing file's checkbox above its player", async () => {
    await page.goto(`${url}/media/`);
    const box = (role, name) => page.getByRole(role, { name }).boundingBox();
    await page.getByText('a.wav').tap();
    expect((await box('link', 'Download zip')).y).toBe((await box('link', 'Date')).y);
    await page.getByRole('button', { name: 'Select' }).tap();
    const [checkbox, link] = [await box('checkbox', 'a.wav'), await box('link', 'a.wav')];
    expect(checkbox.y + checkbox.height / 2).toBeCloseTo(link.y + link.height / 2, 0);
  });

  it("lists and filters a site's files", async () => {
    await page.goto(`${url}/pick/`);
    await page.getByRole('link', { name: 'Files', exact: true }).tap();
    await page.getByText('other.txt').waitFor();
    await page.goto(`${page.url()}&q=nothing`);
    await page.getByRole('searchbox').fill('TXT óther');
    await page.keyboard.press('Enter');
    await page.getByText('other.txt').waitFor();
    expect(await page.locator('#entries li').count()).toBe(1);
  });
});
