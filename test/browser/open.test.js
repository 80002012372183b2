import { beforeAll, describe, expect, it } from 'vitest';
import { launchChromium, newPhone, openThroughWarning, pairPhone } from '../support/phone.js';
import { hasTools } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { startApp } from '../support/upstream.js';

let browser;

const htmlPage = (_, res) =>
  res
    .setHeader('content-type', 'text/html')
    .end(
      '<!doctype html><meta name="viewport" content="width=device-width"><title>Shop</title><h1>Shop</h1><input aria-label="Note">',
    );

async function startShop() {
  const routes = { '/': htmlPage, '/cart': htmlPage, '/checkout': htmlPage };
  const [server, app] = [await startService(), await startApp({ routes })];
  const share = await server.share(app.port, '--name', 'shop');
  const open = (path) => server.cli('open', `http://localhost:${app.port}${path}`);
  return { server, share, open };
}

/** Runs `navigate`, and resolves once the page that it loads is listening. */
async function whenListening(page, navigate) {
  const stream = page.waitForResponse((response) => /\/(api|\.porchlight)\/open$/.test(response.url()));
  const result = await navigate();
  await stream;
  return result;
}

describe.runIf(hasTools('chromium'))('porchlight open, behind the certificate warning', () => {
  beforeAll(async () => {
    browser = await launchChromium();
  });

  it('pairs a new phone and lands on the page', async () => {
    const [{ open }, phone] = [await startShop(), await newPhone(browser)];
    const { link, url } = await open('/cart?item=1#top');
    await openThroughWarning(phone, link);
    await phone.getByRole('button', { name: 'Pair this device' }).click();
    await phone.waitForURL(url);
    expect(await phone.title()).toBe('Shop');
  });

  it('moves a phone from the list and from a page of the share, with no WebSocket', async () => {
    const [{ server, open }, phone] = [await startShop(), await newPhone(browser)];
    await phone.addInitScript(() => delete window.WebSocket);
    await whenListening(phone, async () => pairPhone(phone, (await server.cli('pair')).link));
    const [{ name }] = await server.cli('devices', 'list');
    for (const path of ['/cart', '/checkout#pay', '/checkout#pay']) {
      const { url, shownOn } = await whenListening(phone, () => open(path));
      expect(shownOn, path).toEqual([name]);
      expect(phone.url()).toBe(url);
    }
  });

  it('only offers the page where something has been typed', async () => {
    const [{ server, share, open }, phone] = [await startShop(), await newPhone(browser)];
    await whenListening(phone, async () => pairPhone(phone, (await server.cli('pair')).link));
    await whenListening(phone, () => phone.goto(`${share.url}/cart`));
    await phone.getByLabel('Note').pressSequentially('unsent');
    const body = await phone.evaluate(() => document.body.outerHTML);
    const { url, shownOn, offeredOn } = await open('/checkout');
    expect(shownOn).toEqual([]);
    expect(offeredOn).toHaveLength(1);
    expect(await phone.getByLabel('Note').inputValue()).toBe('unsent');
    expect(await phone.evaluate(() => document.body.outerHTML)).toBe(body);
    // The offer is in a closed shadow root. Its two buttons follow the field in the tab order.
    for (const key of ['Tab', 'Tab', 'Enter']) await phone.keyboard.press(key);
    await phone.waitForURL(url);
  });

  it('leaves a guest where they are, and puts the page at the top of a list that is opened later', async () => {
    const { server, share, open } = await startShop();
    const [guest, phone] = [await newPhone(browser), await newPhone(browser)];
    await openThroughWarning(guest, (await server.cli('guest', 'add', 'shop')).link);
    await guest.locator('#join-button').click();
    await guest.waitForURL(`${share.url}/`);
    const { url, shownOn } = await open('/cart');
    expect(shownOn).toEqual([]);
    await pairPhone(phone, (await server.cli('pair')).link);
    await phone.locator(`a[href="${url}"]`).click();
    await phone.waitForURL(url);
    expect(guest.url()).toBe(`${share.url}/`);
  });
});
