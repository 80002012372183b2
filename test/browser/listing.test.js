import { readFileSync } from 'node:fs';
import { brotliCompressSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { createFolder } from '../support/folders.js';
import { hasTools } from '../support/required-tools.js';
import { accessibilityViolations, launchChromium, newPhone, pairPhone } from '../support/phone.js';
import { startService } from '../support/service.js';

describe.runIf(hasTools('chromium'))('a listing on a phone', () => {
  const packed = brotliCompressSync('run()');
  const complaints = [];
  let page, url;

  beforeAll(async () => {
    const server = await startService();
    page = await newPhone(await launchChromium(), { isMobile: true });
    const folder = createFolder({ 'trip/notes.txt': 'notes', 'main.js.br': packed });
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
});
