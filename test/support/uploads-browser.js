import { startBrowser } from './engines.js';
import { startService } from './service.js';

/** A service and a browser that is paired with it. `open` shares a folder and shows it. */
export async function startPairedBrowser(engine) {
  const [server, browser] = [await startService(), await startBrowser(engine)];
  await browser.open((await server.cli('pair')).link);
  await browser.clickText('Pair this device');
  await browser.waitForText('Shared with you');
  async function open(folder, ...flags) {
    const share = await server.share(folder, ...flags);
    await browser.open(share.url);
    return share;
  }
  return { server, browser, open };
}
