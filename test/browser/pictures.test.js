import { join } from 'node:path';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { createFolder } from '../support/folders.js';
import { accessibilityViolations, launchChromium, newPhone, pairPhone } from '../support/phone.js';
import { makePicture } from '../support/pictures.js';
import { hasTools } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';

const MARKUP_NAME = '<img src=x onerror=alert(1)>.jpg';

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
  await new Promise((resolve) => {
    recorder.onstop = resolve;
    recorder.stop();
  });
  return [...new Uint8Array(await new Blob(parts).arrayBuffer())];
}

describe.runIf(hasTools('chromium'))('pictures on a phone', () => {
  const [violations, requests] = [[], []];
  let page, url, folder, small;

  const tile = (name) =>
    page.locator('#entries a[data-kind]', { has: page.getByText(name, { exact: true }) });
  const waitForThumbnail = (name) =>
    until(() => tile(name).evaluate((link) => link.querySelector('img').naturalWidth));
  const waitForCaption = (name) => page.locator('.pswp__caption').getByText(name, { exact: true }).waitFor();
  const waitForSlide = (name, width) =>
    until(() =>
      page
        .locator(`.pswp__item[aria-hidden=false] img[alt="${name}"]`)
        .evaluate((image, expected) => image.naturalWidth === expected, width),
    );
  const waitUntilClosed = () =>
    until(() => page.evaluate(() => !document.querySelector('.pswp') && history.state === null));

  async function step(key, name) {
    await page.keyboard.press(key);
    await waitForCaption(name);
  }

  beforeAll(async () => {
    const server = await startService();
    page = await newPhone(await launchChromium(), { isMobile: true });
    small = await makePicture(60, 40);
    folder = createFolder({
      'trip/a large.jpg': await makePicture(3000, 2000),
      'trip/b film.webm': Buffer.from(await page.evaluate(recordFilm)),
      'trip/c tall.jpg': await makePicture(900, 300, { orientation: 6 }),
      'trip/d damaged.jpg': 'not a picture',
      [`markup/${MARKUP_NAME}`]: small,
      ...Object.fromEntries(Array.from({ length: 503 }, (_, i) => [`many/${i + 1}.jpg`, small])),
    });
    ({ url } = await server.share(folder, '--uploads'));
    await pairPhone(page, (await server.cli('pair')).link);
    page.on(
      'console',
      (message) => /Content Security Policy/.test(message.text()) && violations.push(message.text()),
    );
    page.on('pageerror', (error) => violations.push(error.message));
    page.on('requestfinished', (request) => requests.push(decodeURI(request.url().split('/').at(-1))));
  });

  beforeEach(() => {
    requests.length = 0;
    return () => expect(violations.splice(0)).toEqual([]);
  });

  it('shows pictures and videos in order, by previews, with the original on zoom', async () => {
    await page.goto(`${url}/trip/`);
    expect(await waitForThumbnail('a large.jpg')).toBeLessThanOrEqual(400);
    await tile('d damaged.jpg').locator('img').waitFor({ state: 'detached' });
    expect(await accessibilityViolations(page)).toEqual([]);

    await tile('a large.jpg').tap();
    await waitForSlide('a large.jpg', 2048);
    expect(requests).not.toContain('a large.jpg');
    await page.keyboard.press('z');
    await waitForSlide('a large.jpg', 3000);

    await step('ArrowRight', 'b film.webm');
    expect(requests, 'a video that is swiped to is not loaded').not.toContain('b film.webm');
    await step('ArrowRight', 'c tall.jpg');
    await waitForSlide('c tall.jpg', 300);
    const touch = await page.context().newCDPSession(page);
    for (const x of [340, 300, 220, 140, 60, 20, undefined]) {
      const type = { 340: 'touchStart', undefined: 'touchEnd' }[x] ?? 'touchMove';
      await touch.send('Input.dispatchTouchEvent', { type, touchPoints: x ? [{ x, y: 300 }] : [] });
      await page.evaluate(() => new Promise(requestAnimationFrame));
    }
    await waitForCaption('d damaged.jpg');
    await page.getByText('This picture cannot be shown here').waitFor();
    await page.getByRole('button', { name: 'Close' }).click();
    await waitUntilClosed();

    await tile('b film.webm').click();
    await waitForCaption('b film.webm');
    await until(() => page.evaluate(() => document.querySelector('.pswp video').currentTime > 0));
    await page.goBack();
    await waitUntilClosed();
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
  });

  it('offers a video again after each of several errors during playback', async () => {
    await page.goto(`${url}/trip/`);
    await tile('b film.webm').click();
    for (let drop = 0; drop < 3; drop++) {
      await page.locator('.pswp video').evaluate(async (video) => {
        await video.play();
        video.dispatchEvent(new Event('error'));
      });
    }
    await page.locator('.pswp video').waitFor();
  });

  it('loads only what is on or near the screen', async () => {
    await page.goto(`${url}/many/`);
    await waitForThumbnail('1.jpg');
    await tile('500.jpg').scrollIntoViewIfNeeded();
    await waitForThumbnail('500.jpg');
    const numbers = requests.map((name) => parseInt(name));
    expect(numbers.filter((number) => number > 90 && number < 440)).toEqual([]);
  });

  it('goes on to the next and the previous page, and closes onto the last picture seen', async () => {
    await page.goto(`${url}/many/`);
    await tile('500.jpg').tap();
    await page.getByText('500 / 503').waitFor();
    await step('ArrowRight', '501.jpg');
    await step('ArrowRight', '502.jpg');
    await page.goBack();
    await until(() => page.evaluate(() => document.activeElement.href?.endsWith('/502.jpg')));
    expect(page.url()).toContain('page=2');
    await waitForThumbnail('502.jpg');

    await tile('501.jpg').tap();
    await page.getByText('501 / 503').waitFor();
    await step('ArrowLeft', '500.jpg');
    await step('ArrowLeft', '499.jpg');
    await page.keyboard.press('Escape');
    await until(() => page.evaluate(() => document.activeElement.href?.endsWith('/499.jpg')));
    const { y, height } = await tile('499.jpg').boundingBox();
    expect(y).toBeGreaterThanOrEqual(0);
    expect(y + height).toBeLessThanOrEqual(667);
  });

  it('loads the thumbnails and the picture that failed while it was offline', async () => {
    await page.goto(`${url}/many/`);
    await waitForThumbnail('1.jpg');
    await page.context().setOffline(true);
    await tile('250.jpg').scrollIntoViewIfNeeded();
    await until(() => tile('250.jpg').evaluate((link) => link.querySelector('img').hidden));
    await tile('250.jpg').tap();
    await page.locator('.pswp__item[aria-hidden=false]').getByText('Waiting for the computer').waitFor();
    await page.context().setOffline(false);
    await waitForSlide('250.jpg', 60);
    await waitForThumbnail('250.jpg');
  });

  it('takes a picture, and shows a name that contains markup as text', async () => {
    await page.goto(`${url}/markup/`);
    await page.getByLabel('Take a picture').setInputFiles(join(folder, 'markup', MARKUP_NAME));
    await page.getByText('0 files added, 1 already there.').waitFor();
    expect(await page.locator('#upload li strong').textContent()).toBe(MARKUP_NAME);
    await tile(MARKUP_NAME).tap();
    await waitForCaption(MARKUP_NAME);
    await page.goBack();
    await page
      .getByLabel('Take a picture')
      .setInputFiles({ name: 'image.jpg', mimeType: 'image/jpeg', buffer: small });
    await waitForThumbnail('image.jpg');
  });
});
