// Signing in and out in a real browser, one step off the straight path.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { HOUR, runningClock } from '../support/clock.js';
import { blockSaving } from '../support/gate.js';
import { expectPage, launchChromium, newPhone, openThroughWarning, pairPhone } from '../support/phone.js';
import { startPhoneNetwork } from '../support/phone-network.js';
import { hasTools } from '../support/required-tools.js';
import { envWithTrustedRoots } from '../support/roots.js';
import { startService } from '../support/service.js';
import { tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const PAGE = '/orders/42?tab=items#row7';

let browser;

const html = (body) => (_, res) =>
  res.setHeader('content-type', 'text/html').end(`<!doctype html><html lang="en"><title>Shop</title>${body}`);
const button = (page, name) => page.getByRole('button', { name, exact: true });
const heading = (page, name) => page.getByRole('heading', { name }).waitFor();
const pairingLink = async (server, input) => (await server.call('pair', input)).link;
/** Has the page ask the server now, as it does when it is shown again, and waits for a response. */
const poll = (page) =>
  until(async () => {
    const response = page.waitForResponse('**/api/auth/status', { timeout: 2000 });
    await page.evaluate(() => dispatchEvent(new Event('focus')));
    return response;
  });

async function arrange({ routes, ...options } = {}) {
  const server = await startService(options);
  const app = await startApp({
    routes: { '/orders/42': html('<h1>Order 42</h1><input aria-label="Note">'), ...routes },
  });
  const { url } = await server.addShare({ name: 'shop', target: String(app.port) });
  const phone = await newPhone(browser, { viewport: { width: 320, height: 568 } });
  return { server, app, phone, origin: new URL(url).origin };
}

async function typeCode(page, server, input) {
  await page.getByLabel('Type the code').fill((await server.call('pair', input)).code);
  await button(page, 'Use this code').click();
}

async function typePassword(page, password) {
  await page.getByLabel('Username').fill('owner');
  await page.getByLabel('Password').fill(password);
  await button(page, 'Sign in').click();
}

async function scanInAnotherTab(page, server) {
  const tab = await page.context().newPage();
  await tab.goto(await pairingLink(server));
  await button(tab, 'Pair this device').click();
  return tab;
}

async function expectOrder(page, origin) {
  await heading(page, 'Order 42');
  expect(page.url()).toBe(origin + PAGE);
}

describe.runIf(hasTools('chromium'))('in Chromium', () => {
  beforeAll(async () => {
    browser = await launchChromium();
  });

  describe('signing in returns to the page that was asked for', () => {
    it.each([
      ['a code', typeCode],
      ['the password', (page) => typePassword(page, 'correct horse')],
    ])('by %s, and the address is in no request to the front door', async (_, signIn) => {
      const { server, app, phone, origin } = await arrange();
      await server.setUser('owner', 'correct horse');
      const sent = [];
      phone.on('request', (request) => sent.push(request.url().split('#')[0]));
      await openThroughWarning(phone, origin + PAGE);
      await expectPage(phone, 'You are not signed in');
      await phone.getByRole('link', { name: 'Sign in' }).click();
      await heading(phone, 'Scan to sign in');
      await phone.reload();
      await signIn(phone, server);
      await expectOrder(phone, origin);
      expect(sent.filter((url) => url.startsWith(server.url) && /orders|\?/.test(url))).toEqual([]);
      expect(app.seen.map(({ req }) => req.headers.cookie).filter(Boolean)).toEqual([]);
      expect(await phone.context().cookies()).toHaveLength(1);
    });

    it.each([
      ['the share', false],
      ['the front door', true],
    ])('by a scan in another tab, in that tab and in the one that waits at %s', async (_, followsLink) => {
      const { server, phone, origin } = await arrange();
      await openThroughWarning(phone, origin + PAGE);
      await phone.waitForResponse('**/.porchlight/session');
      if (followsLink) {
        await phone.getByRole('link', { name: 'Sign in' }).click();
        await heading(phone, 'Scan to sign in');
      }
      await expectOrder(await scanInAnotherTab(phone, server), origin);
      await expectOrder(phone, origin);
    });

    it('and nowhere that is not a share', async () => {
      const { server, app, phone, origin } = await arrange();
      await pairPhone(phone, await pairingLink(server));
      const { host, port } = new URL(origin);
      const goTo = (fragment) =>
        phone.goto('about:blank').then(() => phone.goto(`${server.url}/#${fragment}`));
      for (const url of [
        'https://example.test/',
        '//example.test',
        `https://${host}@example.test/`,
        `https://127.0.0.1:${app.port}/`,
        `http://${host}/`,
        'javascript:alert(1)',
        '%',
      ]) {
        await goTo(`return=${encodeURIComponent(url)}`);
        await heading(phone, 'Shared with you');
        expect(phone.url(), url).toBe(`${server.url}/`);
      }
      for (const fragment of [`open=${port}&path=@example.test`, `return=blob:${origin}/.example.test`]) {
        await goTo(fragment);
        await heading(phone, 'Demo app');
        expect(phone.url(), fragment).toBe(`${origin}/`);
      }
    });

    it('or to the form, when the session ended before it was sent', async () => {
      const form = html('<h1>Form</h1><form method="post" action="/save"><button>Save</button></form>');
      const { server, app, phone, origin } = await arrange({ routes: { '/form': form } });
      await pairPhone(phone, await pairingLink(server));
      await phone.goto(`${origin}/form`);
      await server.call('devices.revokeAll');
      await button(phone, 'Save').click();
      await phone.getByText('The form was not sent').waitFor();
      await phone.getByRole('link', { name: 'Sign in' }).click();
      await typeCode(phone, server);
      await heading(phone, 'Form');
      expect(app.seen.filter(({ req }) => req.url === '/save')).toEqual([]);
    });

    it('from an app that is open when its session ends', async () => {
      const { server, phone, origin } = await arrange();
      await pairPhone(phone, await pairingLink(server));
      await phone.goto(origin + PAGE);
      await server.call('devices.revokeAll');
      await phone.getByRole('link', { name: 'Sign in' }).click();
      await typeCode(phone, server);
      await expectOrder(phone, origin);
    });

    it('in a new tab, when something has been typed into the app', async () => {
      const { server, phone, origin } = await arrange();
      await pairPhone(phone, await pairingLink(server));
      await phone.goto(origin + PAGE);
      await phone.getByLabel('Note').pressSequentially('unsaved');
      await server.call('devices.revokeAll');
      const opened = phone.context().waitForEvent('page');
      await phone.getByRole('link', { name: 'Sign in' }).click();
      await typeCode(await opened, server);
      await phone.getByText('signed out of Porchlight').waitFor({ state: 'detached' });
      expect(await phone.getByLabel('Note').inputValue()).toBe('unsaved');
    });
  });

  it('the code of `pair --share` lands where its link does', async () => {
    const { server, phone } = await arrange();
    await openThroughWarning(phone, server.url);
    await typeCode(phone, server, { share: 'shop' });
    await heading(phone, 'Demo app');
  });

  it('a guest whose link has ended is told so everywhere, and is never sent to the QR code', async () => {
    const clock = runningClock();
    const { server, phone, origin } = await arrange({ now: clock.now });
    const { link } = await server.call('guest.add', { share: 'shop' });
    await openThroughWarning(phone, link);
    await button(phone, 'Open as a guest').click();
    await heading(phone, 'Demo app');
    clock.advance(HOUR);
    await phone.getByText('This invitation has ended').waitFor();

    const expectEnded = async () => {
      await expectPage(phone, 'This invitation has ended');
      expect(await phone.locator('body').innerText()).not.toMatch(/QR|scan|code/i);
    };
    for (const url of [origin, server.url]) await phone.goto(url).then(expectEnded);
    await phone.context().clearCookies();
    await phone.goto(link);
    await button(phone, 'Open as a guest').click().then(expectEnded);
    await phone.reload().then(expectEnded);

    await button(phone, 'This is my own computer').click();
    await typeCode(phone, server);
    await heading(phone, 'Shared with you');
  });

  describe('on a network that fails', () => {
    async function arrangeRelayed() {
      const scene = await arrange();
      const network = await startPhoneNetwork(scene.server.url);
      await openThroughWarning(
        scene.phone,
        (await pairingLink(scene.server)).replace(scene.server.url, network.origin),
      );
      await heading(scene.phone, 'Pair this device');
      return { ...scene, network, devices: () => scene.server.components.access.listDevices() };
    }

    it('a pairing whose response is lost can be repeated, after a reload too, and adds one device', async () => {
      const { phone, network, devices } = await arrangeRelayed();
      network.loseResponse(() => devices().length > 0);
      await button(phone, 'Pair this device').click();
      await phone.getByText('The computer did not answer').waitFor();
      network.setMode('up');
      await phone.reload();
      await button(phone, 'Pair this device').dblclick();
      await heading(phone, 'Shared with you');
      expect(devices()).toHaveLength(1);
    });

    it('a phone that loses the network just after pairing recovers by itself', async () => {
      const { phone, network, devices } = await arrangeRelayed();
      await phone.route('**/api/auth/status', (route) => {
        if (devices().length > 0) network.setMode('down');
        return route.continue();
      });
      await button(phone, 'Pair this device').click();
      await expectPage(phone, 'The computer is not answering');
      await phone.unroute('**/api/auth/status');
      network.setMode('up');
      await heading(phone, 'Shared with you');
    });

    it('Pair is busy and then times out, and the list stops saying "running", while the computer sleeps', async () => {
      const { phone, network } = await arrangeRelayed();
      await phone.clock.install();
      network.setMode('silent');
      await button(phone, 'Pair this device').click();
      expect(await button(phone, 'Pairing…').isDisabled()).toBe(true);
      await phone.clock.fastForward(10_000);
      await phone.getByText('The computer did not answer').waitFor();
      network.setMode('up');
      await button(phone, 'Pair this device').click();
      await phone.getByText('App, running').waitFor();

      network.setMode('silent');
      await phone.getByText('App, status unknown').waitFor();
      await expectPage(phone, 'Shared with you');
      network.setMode('up');
      await phone.getByText('App, running').waitFor();
      expect(await phone.getByText('did not answer').count()).toBe(0);
    });

    it('a sign-out that got no answer says so until it is tried again', async () => {
      const { phone, network, devices } = await arrangeRelayed();
      await button(phone, 'Pair this device').click();
      await heading(phone, 'Shared with you');
      network.setMode('down');
      await button(phone, 'Sign out').click();
      const error = phone.getByText('may still be signed in');
      await error.waitFor();
      network.setMode('up');
      await poll(phone).then(() => poll(phone));
      expect(await error.isVisible()).toBe(true);
      await button(phone, 'Sign out').click();
      await heading(phone, 'Scan to sign in');
      expect(devices()).toEqual([]);
    });
  });

  it('a sign-out that the disk refused says so, and leaves no password in its field', async () => {
    const { server, phone } = await arrange();
    await server.setUser('owner', 'correct horse');
    await openThroughWarning(phone, server.url);
    await typePassword(phone, 'wrong horse');
    await phone.getByText('is wrong').waitFor();
    await poll(phone).then(() => poll(phone));
    expect(await phone.getByText('is wrong').isVisible()).toBe(true);
    await typeCode(phone, server);
    await heading(phone, 'Shared with you');
    blockSaving({ files: { devices: join(server.home, 'devices.json') } });
    await button(phone, 'Sign out').click();
    await phone.getByText('could not save the sign-out').waitFor();
    await expectPage(phone, 'Scan to sign in');
    expect(await phone.getByLabel('Password').inputValue()).toBe('');
  });

  it('a browser stays signed in to two homes, and an app is sent the cookie of neither', async () => {
    const [first, second] = [await arrange(), await arrange()];
    const { phone } = first;
    for (const { server } of [first, second]) await pairPhone(phone, await pairingLink(server));
    for (const { origin, app } of [first, second]) {
      await phone.goto(origin + PAGE);
      await expectOrder(phone, origin);
      expect(app.seen.map(({ req }) => req.headers.cookie).filter(Boolean)).toEqual([]);
    }
    await phone.goto(second.server.url);
    await button(phone, 'Sign out').click();
    await heading(phone, 'Scan to sign in');
    await phone.goto(first.server.url);
    await heading(phone, 'Shared with you');
  });

  it('the list goes to a page that is opened on the computer, and then offers it at the top', async () => {
    const { server, app, phone, origin } = await arrange();
    const listening = phone.waitForResponse('**/api/open');
    await pairPhone(phone, await pairingLink(server));
    await listening;
    await server.cli('open', `http://localhost:${app.port}${PAGE}`);
    await expectOrder(phone, origin);
    await phone.goto(server.url);
    await phone.getByText('Opened from the computer, in shop').waitFor();
    await expectPage(phone, 'Shared with you');
    expect(await phone.getByRole('link').first().getAttribute('href')).toBe(origin + PAGE);

    await phone.goto('about:blank');
    await server.cli('open', `http://localhost:${app.port}/`);
    await phone.goto(server.url);
    await phone.getByRole('link', { name: 'Home page Opened from the computer, in shop' }).waitFor();
  });
});

describe.runIf(hasTools('chromium', 'certutil'))('in trusted mode', () => {
  async function pairedPhone(server) {
    await server.cli('trust', 'on');
    await server.connect();
    const root = (await server.script.get('/trust/porchlight-root.crt')).body;
    const env = await envWithTrustedRoots(root);
    const phone = await newPhone(
      await launchChromium({ env, ignoreDefaultArgs: ['--disable-back-forward-cache'] }),
    );
    await phone.goto(await pairingLink(server));
    await button(phone, 'Pair this device').click();
    await heading(phone, 'Shared with you');
    return phone;
  }

  it('Back after Sign out does not show the file that was just viewed', async () => {
    const [server, folder] = [await startService(), tempDir()];
    writeFileSync(join(folder, 'diary.txt'), 'Dear diary');
    const { url } = await server.addShare({ name: 'Notes', target: folder });
    const phone = await pairedPhone(server);
    await phone.goto(new URL('/diary.txt', url).href);
    await phone.getByText('Dear diary').waitFor();
    await phone.goto(server.url);
    const cleared = phone.waitForEvent('requestfailed', (request) =>
      request.url().endsWith('/.porchlight/session'),
    );
    await button(phone, 'Sign out').click();
    await cleared;
    await phone.evaluate(() => history.back());
    await heading(phone, 'You are not signed in');
  });

  it('an app that comes from its service worker shows how to sign in', async () => {
    const worker = `addEventListener('install', (event) => event.waitUntil(caches.open('v1').then((cache) => cache.add(new Request('/orders/42', { headers: { accept: 'text/html' } })))));
      addEventListener('fetch', (event) => event.respondWith(caches.match(event.request, { ignoreSearch: true, ignoreVary: true }).then((hit) => hit ?? fetch(event.request))));`;
    const routes = {
      '/orders/42': html('<h1>Order 42</h1><script>navigator.serviceWorker.register("/worker.js")</script>'),
      '/worker.js': (_, res) => res.setHeader('content-type', 'text/javascript').end(worker),
    };
    const [server, app] = [await startService(), await startApp({ routes })];
    const { origin } = new URL((await server.addShare({ name: 'shop', target: String(app.port) })).url);
    const phone = await pairedPhone(server);
    await phone.goto(origin + PAGE);
    await phone.evaluate(() => navigator.serviceWorker.ready.then(() => {}));
    await phone.goto('about:blank');
    await server.call('devices.revokeAll');
    expect((await phone.goto(origin + PAGE)).fromServiceWorker()).toBe(true);
    await heading(phone, 'Order 42');
    await phone.getByRole('link', { name: 'Sign in' }).click();
    await typeCode(phone, server);
    await expectOrder(phone, origin);
  });
});
