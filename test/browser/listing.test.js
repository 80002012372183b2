import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { createFolder, drawJpeg } from '../support/folders.js';
import { hasTools } from '../support/required-tools.js';
import { accessibilityViolations, launchChromium, newPhone, pairPhone } from '../support/phone.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';

/** Runs in the page. */
async function recordFilm() {
  const canvas = document.createElement('canvas');
  const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: 'video/webm;codecs=vp8' });
  const parts = [];
  recorder.ondataavailable = ({ data }) => data.size > 0 && parts.push(data);
  recorder.start(100);
  while (parts.length < 5) {
    canvas.getContext('2d').fillRect(parts.length, 0, 9, 9);
    await new Promise(requestAnimationFrame);
  }
  return [...new Uint8Array(await new Blob(parts).arrayBuffer())];
}

describe.runIf(hasTools('chromium'))('a listing on a phone', () => {
  const packed = brotliCompressSync('run()');
  const complaints = [];
  let page, url, folder;

  beforeAll(async () => {
    const server = await startService();
    page = await newPhone(await launchChromium(), { isMobile: true });
    const browser = {
      evaluate: (action, ...args) => page.evaluate(`(${action})(...${JSON.stringify(args)})`),
    };
    folder = createFolder({
      ...{
        'trip/wide.jpg': await drawJpeg(browser, 900, 300),
        'trip/tall.jpg': await drawJpeg(browser, 300, 900),
      },
      ...{
        'trip/film.webm': Buffer.from(await page.evaluate(recordFilm)),
        'trip/more/': '',
        'main.js.br': packed,
      },
    });
    ({ url } = await server.share(folder, '--uploads'));
    await pairPhone(page, (await server.cli('pair')).link);
    page.on(
      'console',
      (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()),
    );
    page.on('pageerror', (error) => complaints.push(error.message));
  });

  it('takes a picture, plays a film and swipes, accessibly and within its policy', async () => {
    await page.goto(`${url}/trip/`);
    await page.getByLabel('Take a picture').setInputFiles(join(folder, 'trip/wide.jpg'));
    await page.locator('.grid').getByText('wide (2).jpg').waitFor();
    await page.getByText('film.webm').tap();
    await until(() => page.evaluate(() => document.querySelector('li video').currentTime > 0));
    await page.getByText('film.webm').tap();
    expect(await accessibilityViolations(page)).toEqual([]);

    await page.getByRole('link', { name: 'tall.jpg' }).tap();
    await page.getByRole('dialog').getByText('tall.jpg').waitFor();
    const touch = await page.context().newCDPSession(page);
    for (const x of [340, 300, 220, 140, 60, 20, undefined]) {
      const type = { 340: 'touchStart', undefined: 'touchEnd' }[x] ?? 'touchMove';
      await touch.send('Input.dispatchTouchEvent', { type, touchPoints: x ? [{ x, y: 300 }] : [] });
      await page.evaluate(() => new Promise(requestAnimationFrame));
    }
    await page.getByRole('dialog').getByText('wide (2).jpg').waitFor();
    await page.getByRole('button', { name: 'Close' }).click();
    await until(() => page.evaluate(() => !document.querySelector('.pswp') && history.state === null));
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
    expect(complaints).toEqual([]);
  });

  it('downloads a compressed file as it is, and the folder as a zip', async () => {
    await page.goto(url);
    const download = async (label) => {
      const [saved] = await Promise.all([page.waitForEvent('download'), page.getByText(label).tap()]);
      return readFileSync(await saved.path());
    };
    expect(await download('main.js.br')).toEqual(packed);
    expect((await download('Download zip')).toString('latin1')).toMatch(/^PK[^]*trip\/tall\.jpg/);
  });
});
