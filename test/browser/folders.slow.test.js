import { brotliCompressSync, gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { ENGINES, startBrowser } from '../support/engines.js';
import { createFolder, silentWav } from '../support/folders.js';
import { hasTools } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { until } from '../support/tools.js';

for (const [engine, tools] of Object.entries(ENGINES)) {
  describe.runIf(hasTools(...tools))(`a folder in ${engine}`, () => {
    let server, browser;

    async function open(folder, ...flags) {
      const share = await server.share(folder, ...flags);
      await browser.open(share.url);
      return share;
    }

    beforeAll(async () => {
      [server, browser] = [await startService(), await startBrowser(engine)];
      await browser.open((await server.cli('pair')).link);
      await browser.clickText('Pair this device');
      await browser.waitForText('Shared with you');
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
