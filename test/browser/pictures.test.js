import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { createFolder, drawJpeg } from '../support/folders.js';
import { hasTools } from '../support/required-tools.js';
import { accessibilityViolations, launchChromium, newPhone, pairPhone } from '../support/phone.js';
import { serve } from '../support/instance.js';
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

describe.runIf(hasTools('chromium'))('pictures on a phone', () => {
  const violations = [];
  let page, url, folder;

  beforeAll(async () => {
    const server = await serve();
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
      },
    });
    ({ url } = await server.share(folder, '--uploads'));
    await pairPhone(page, server.link);
    page.on(
      'console',
      (message) => /Content Security Policy/.test(message.text()) && violations.push(message.text()),
    );
    page.on('pageerror', (error) => violations.push(error.message));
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
    expect(violations).toEqual([]);
  });

  it('shows a name that contains markup as text, in the upload row and in the caption', async () => {
    const name = '<img src=x onerror=alert(1)>.jpg';
    const buffer = readFileSync(join(folder, 'trip/wide.jpg'));
    createFolder({ [`markup/${name}`]: buffer }, folder);
    await page.goto(`${url}/markup/`);
    await page
      .getByLabel('Add files', { exact: true })
      .last()
      .setInputFiles({ name, mimeType: 'image/jpeg', buffer });
    expect(await page.locator('#upload li strong').textContent()).toBe(name);
    await page.getByText('1 file added.').waitFor();
    await page.locator('#entries a[data-kind=picture]', { hasText: name }).tap();
    expect(await page.locator('.pswp__caption span').textContent()).toBe(name);
  });
});
