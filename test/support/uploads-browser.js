import { startBrowser } from './engines.js';
import { startService } from './service.js';
import { until } from './tools.js';

/** A service and a browser that is paired with it. `open` shares a folder and shows it. */
export async function startPairedBrowser(engine) {
  const [server, browser] = [await startService(), await startBrowser(engine)];
  await browser.open((await server.cli('pair')).link);
  await browser.clickText('Pair this device');
  await browser.waitForText('Shared with you');
  async function open(folder, ...flags) {
    const share = await server.share(folder, ...flags);
    await browser.open(share.url);
    await until(() => browser.evaluate(() => document.readyState === 'complete'));
    return share;
  }
  return { server, browser, open };
}
