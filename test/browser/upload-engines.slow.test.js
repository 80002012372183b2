import { randomBytes } from 'node:crypto';
import { readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { remoteDisk } from '../support/disks.js';
import { ENGINES } from '../support/engines.js';
import { createFolder, listNames } from '../support/folders.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { tempDir, until } from '../support/tools.js';
import { startPairedBrowser } from '../support/uploads-browser.js';

const RUNS = '<title>waiting</title><script>document.title = "ran"</script>';

/** Runs in the page. */
function drop(name, text) {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
}

for (const [engine, tools] of Object.entries(ENGINES)) {
  describe.runIf(hasTools(...tools))(`the uploader in ${engine}`, () => {
    let server, browser, open;

    beforeAll(async () => {
      ({ server, browser, open } = await startPairedBrowser(engine));
    });

    const waitForStatus = (line) =>
      expect.poll(() => browser.text('#upload [role=status]'), { timeout: 30_000 }).toBe(line);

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
      await until(() => browser.evaluate(() => document.querySelector('li progress').value > 0));
      await until(() => listNames(source).length === 1);
      await browser.click('li button', 'Cancel');
      await browser.waitForText('Cancelled');
      await until(() => listNames(source).length === 0);
    });
  });
}
