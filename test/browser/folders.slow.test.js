import { randomBytes } from 'node:crypto';
import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { remoteDisk } from '../support/disks.js';
import { ENGINES, startBrowser } from '../support/engines.js';
import { withExifThumbnail, createFolder, drawJpeg, listNames, silentWav } from '../support/folders.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { tempDir, until } from '../support/tools.js';

const RUNS = '<title>waiting</title><script>document.title = "ran"</script>';

/** Runs in the page. */
function drop(name, text) {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
}

for (const [engine, tools] of Object.entries(ENGINES)) {
  describe.runIf(hasTools(...tools))(`a folder in ${engine}`, () => {
    let server, browser;

    async function open(folder, ...flags) {
      const share = await server.share(folder, ...flags);
      await browser.open(share.url);
      return share;
    }

    /** The whole line, since "0 of 1 file added. Keep this page open." has the last one's words in it. */
    const waitForStatus = (line) =>
      expect.poll(() => browser.text('[role=status]'), { timeout: 30_000 }).toBe(line);

    beforeAll(async () => {
      [server, browser] = [await startService(), await startBrowser(engine)];
      await browser.open((await server.cli('pair')).link);
      await browser.clickText('Pair this device');
      await browser.waitForText('Shared with you');
    });

    it('takes picked and dropped files, retries one that failed, and runs none', async () => {
      const sent = { 'image.jpg': randomBytes(3e6), 'naïve #1 100%.txt': 'Grüße', 'index.html': RUNS };
      const [folder, from] = [createFolder({ 'image.jpg': 'mine' }), createFolder(sent)];
      const { name, url } = await open(folder, '--uploads');
      await browser.setFiles(
        'input[multiple]',
        Object.keys(sent).map((file) => join(from, file)),
      );
      await waitForStatus('3 files added.');
      await browser.waitForText('Added as image (2).jpg');
      await browser.waitForText('naïve #1 100%.txt', '#entries');
      expect(readFileSync(join(folder, 'image (2).jpg')).equals(sent['image.jpg'])).toBe(true);

      await server.cli('share', 'set', name, '--no-uploads');
      await browser.evaluate(drop, 'dropped.txt', 'by hand');
      await browser.waitForText('can only be read');
      await server.cli('share', 'set', name, '--uploads');
      await browser.click('li button', 'Retry');
      await waitForStatus('1 file added.');
      expect(readFileSync(join(folder, 'dropped.txt'), 'utf8')).toBe('by hand');

      await browser.open(url);
      await browser.click('#entries a', 'index.html');
      await browser.waitForText(RUNS);
      expect(await browser.evaluate(() => document.title)).not.toBe('ran');
    });

    it.runIf(hasTools(NAMESPACES, 'bindfs'))('shows progress, and cancels', async () => {
      const [source, from] = [tempDir(), createFolder({ 'film.mov': '' })];
      truncateSync(join(from, 'film.mov'), 2 ** 28);
      await open((await remoteDisk(source, { flags: ['--write-rate=4M'] })).path, '--uploads');
      await browser.setFiles('input[multiple]', [join(from, 'film.mov')]);
      await until(() => browser.evaluate(() => document.querySelector('progress').value > 0));
      await until(() => listNames(source).length === 1);
      await browser.click('li button', 'Cancel');
      await browser.waitForText('Cancelled');
      await until(() => listNames(source).length === 0);
    });

    it('shows 400 photos by their thumbnails as they come into view, and one at a time in full', async () => {
      const [picture, thumbnail] = [await drawJpeg(browser, 1200, 900), await drawJpeg(browser, 160, 120)];
      const photos = Array.from({ length: 400 }, (_, i) => [
        `${i}.jpg`,
        withExifThumbnail(picture, thumbnail, 6),
      ]);
      await open(createFolder(Object.fromEntries(photos)));
      const widths = () => browser.evaluate(() => [...document.images].map((image) => image.naturalWidth));
      await until(async () => (await widths())[0] === 120);
      expect((await widths()).at(-1)).toBe(0);
      await browser.evaluate(() => scrollTo(0, 1e6));
      await until(async () => (await widths()).at(-1) === 120);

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

    it('plays audio in the listing', async () => {
      const { url } = await open(createFolder({ 'a.wav': silentWav(30) }));
      await browser.clickText('a.wav');
      // A browser with no codec or no sound card says so in the same place.
      const state = () =>
        document.querySelector('.player audio')?.duration ||
        document.querySelector('.player .error')?.innerText;
      const found = await until(() => browser.evaluate(state));
      expect(engine === 'chromium' ? [30] : [30, 'This browser cannot play it.']).toContain(found);
      expect(await browser.evaluate(() => location.href)).toBe(`${url}/`);
    });

    it('shows text as it was written, and runs precompressed scripts', async () => {
      const latin1 = (text) => Buffer.from(text, 'latin1');
      const { url } = await open(
        createFolder({
          'index.html': '<body><script src="a.js.br"></script><script src="b.js.gz"></script>',
          'a.js.br': brotliCompressSync('document.body.append("by br, ")'),
          'b.js.gz': gzipSync('document.body.append("by gzip")'),
          'old.txt': latin1('Grüße'),
          'own.html': latin1('<meta charset="iso-8859-15">5 ¤'),
          ...{ 'app.ts': 'let a: "é"', Makefile: 'all: é', 'notes.md': '# é' },
        }),
      );
      await browser.waitForText('by br, by gzip');
      const texts = {
        'old.txt': 'Grüße',
        own: '5 €',
        'app.ts': 'let a: "é"',
        Makefile: 'all: é',
        'notes.md': '# é',
      };
      for (const [path, text] of Object.entries(texts)) {
        await browser.open(`${url}/${path}`);
        await browser.waitForText(text);
      }
    });
  });
}
