import { beforeAll, describe, expect, it } from 'vitest';
import { ENGINES } from '../support/engines.js';
import { createFolder } from '../support/folders.js';
import { makePicture } from '../support/pictures.js';
import { hasTools } from '../support/required-tools.js';
import { until } from '../support/tools.js';
import { startPairedBrowser } from '../support/uploads-browser.js';

for (const [engine, tools] of Object.entries(ENGINES)) {
  describe.runIf(hasTools(...tools))(`pictures in ${engine}`, () => {
    let browser, open;

    beforeAll(async () => {
      ({ browser, open } = await startPairedBrowser(engine));
    });

    it('shows 400 photos by their thumbnails as they come into view, and one at a time in full', async () => {
      const picture = await makePicture(1200, 900, { orientation: 6 });
      const photos = Array.from({ length: 400 }, (_, i) => [`${i}.jpg`, picture]);
      await open(createFolder(Object.fromEntries(photos)));
      const widths = () => browser.evaluate(() => [...document.images].map((image) => image.naturalWidth));
      await until(async () => (await widths())[0] === 300);
      expect((await widths()).at(-1)).toBe(0);
      await browser.evaluate(() => scrollTo(0, 1e6));
      await until(async () => (await widths()).at(-1) === 300);

      await browser.click('.grid a', '398.jpg');
      const shown = () =>
        browser.evaluate(() => {
          const image = document.querySelector('.pswp__item[aria-hidden=false] img[alt$=jpg]');
          const { width, height } = image.getBoundingClientRect();
          return [image.alt, image.naturalWidth, (width / height).toFixed(2)].join();
        });
      await until(async () => (await shown()) === '398.jpg,900,0.75');
      await browser.evaluate(() => document.querySelector('.pswp__button--arrow--next').click());
      await until(async () => (await shown()) === '399.jpg,900,0.75');
      await browser.evaluate(() => history.back());
      await until(() =>
        browser.evaluate(() => !document.querySelector('.pswp') && document.images.length === 400),
      );
    });
  });
}
