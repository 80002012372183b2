// Times page loads in Chromium.
//
// Playwright always has the browser report every request to it. That work, which no phone does, competes with the
// load for the two cores, so this uses Puppeteer with its network monitoring off.
import { setTimeout as sleep } from 'node:timers/promises';
import { launch } from 'puppeteer-core';
import { chromiumFlags, wrapperScript } from '../test/support/phone.js';
import { defer, until } from '../test/support/tools.js';

const SETTLE_MS = 300;

export async function launchPhoneBrowser(wrapper, env) {
  const browser = await launch({
    executablePath: wrapperScript(wrapper),
    // The benchmark runs as root, where Chromium refuses to start with its sandbox on.
    args: [...chromiumFlags(), '--disable-component-update', '--no-sandbox'],
    env,
    pipe: true,
    networkEnabled: false,
  });
  defer(() => browser.close());
  return browser;
}

async function open(context, url, hasWarning) {
  const page = await context.newPage();
  await page.goto(url).catch((error) => {
    if (!hasWarning || !error.message.includes('ERR_CERT_')) throw error;
  });
  if (hasWarning) {
    await page.locator('#details-button').click();
    await Promise.all([page.waitForNavigation(), page.locator('#proceed-link').click()]);
  }
  return page;
}

/** Returns the cookies of a newly paired device. */
export async function pair(browser, link, hasWarning) {
  const context = await browser.createBrowserContext();
  const page = await open(context, link, hasWarning);
  await page.locator('button::-p-text(Pair this device)').click();
  await until(async () => (await context.cookies()).length > 0, 'the cookie');
  return context.cookies().finally(() => context.close());
}

/** A new phone loads the page, and loads it again. The times are the page's own, up to its first render. */
export async function visit(browser, { origin, hasWarning, cookies = [] }, sentBytes) {
  const context = await browser.createBrowserContext();
  await context.setCookie(...cookies);
  const page = await open(context, `${origin}/blank.txt`, hasWarning);
  // The warning's page has a process of its own, whose exit must not compete with the load.
  await sleep(SETTLE_MS);
  const time = async (load) => {
    const sentBefore = await sentBytes();
    await load({ timeout: 120_000 });
    const ready = await page.waitForFunction(() => globalThis.readyAt, { polling: 100 });
    return { ms: await ready.jsonValue(), mebibytes: ((await sentBytes()) - sentBefore) / 2 ** 20 };
  };
  const first = await time((options) => page.goto(origin, options));
  const reload = await time((options) => page.reload(options));
  await context.close();
  return { first, reload };
}
