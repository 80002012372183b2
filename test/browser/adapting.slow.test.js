import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ENGINES, startBrowser } from '../support/engines.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { until } from '../support/tools.js';
import { APPS, startMachines } from '../support/two-machines.js';

/** The API paths that the page's HTML, styles and modules request. Its script lists those that it requests. */
const IN_HTML = [
  ...[
    'img',
    'srcset',
    'classic',
    'module',
    'shared',
    'lazy',
    'frame',
    'frame-image',
    'frame-fetch',
    'frame-origin',
  ],
  ...['inline-frame', 'inline-frame-fetch'],
  ...['api', 'style-element', 'style-attribute', 'style-file', 'companion-style'],
];

for (const [engine, tools] of Object.entries(ENGINES)) {
  describe.runIf(hasTools(NAMESPACES, ...tools))(
    `in ${engine}, on a phone that cannot reach localhost`,
    () => {
      let machines, browser, open;

      beforeAll(async () => {
        machines = await startMachines();
        await machines.start(3000, [process.execPath, join(APPS, 'ways/server.js')]);
        const { url } = await machines.server.share(3000, '--name', 'Ways', '--with', '8000');
        browser = await startBrowser(engine, { wrapper: machines.onPhone });
        await browser.open(machines.server.link);
        await browser.clickText('Pair this device');
        await browser.waitForText('Shared with you');
        open = (path) => browser.open(url + path);
      });

      const fetchText = (path) => browser.evaluate(async (path) => (await fetch(path)).text(), path);

      it('a page reaches its API however it names the port, and keeps no injected element', async () => {
        await open('/index.html');
        let missing = [...IN_HTML, ...(await until(() => browser.evaluate(() => window.ways)))];
        await until(
          async () => {
            const reached = JSON.parse(await fetchText('/reached'));
            missing = missing.filter((way) => !reached.includes(way));
            return missing.length === 0;
          },
          () => missing.join(', '),
        );
        const seen = await browser.evaluate(() => ({
          own: window.own,
          sharedRuns: window.sharedRuns,
          checked: getComputedStyle(document.getElementById('checked')).color,
          ours: Boolean(document.querySelector('[data-porchlight], [data-porchlight-was]')),
          asWritten: document.images[0].getAttribute('src'),
          isNative: new Request('/') instanceof Request && WebSocket.OPEN === 1 && fetch.name === 'fetch',
        }));
        expect(seen).toEqual({
          own: true,
          sharedRuns: 1,
          checked: 'rgb(1, 2, 3)',
          ours: false,
          asWritten: 'http://[::1]:8000/img.svg',
          isNative: true,
        });
      });

      it("a page's own import map still applies", async () => {
        await open('/own-map.html');
        await browser.waitForText('Imported');
        expect(await browser.evaluate(() => ({ own: window.own, sharedRuns: window.sharedRuns }))).toEqual({
          own: true,
          sharedRuns: 1,
        });
      });

      it.each([
        ['self', 'Fetched', 1],
        ['nonce', 'Fetched', 1],
        ['closed', 'Blocked', 0],
      ])('the policy of %s.html allows what it does on the desktop', async (name, outcome, width) => {
        await open(`/${name}.html`);
        await browser.waitForText(outcome);
        await until(() => browser.evaluate(() => document.images[0].complete));
        expect(await browser.evaluate(() => document.images[0].naturalWidth)).toBe(width);
      });

      it('the owner is asked about other ports', async () => {
        await open('/asks.html');
        await browser.waitForText('port_not_allowed');
        let asked;
        await until(
          () => (asked = machines.asked()).length === 2,
          () => `two questions: ${asked}`,
          10_000,
        );
        expect(asked.sort()).toEqual([8001, 8002]);
      });

      it('setting location stays on the share, where the browser has the Navigation API', async ({
        skip,
      }) => {
        await open('/leave.html');
        if (!(await browser.evaluate(() => 'navigation' in window))) skip();
        await browser.clickText('Leave');
        await browser.waitForText('Arrived');
      });

      it("Clear-Site-Data ends the app's session, but not Porchlight's", async () => {
        await open('/in.html');
        expect(await fetchText('/cookies')).toBe('session=1');
        await open('/out.html');
        expect(await fetchText('/cookies')).toBe('none');
      });

      it("a link to Porchlight's own address stays as it is", async () => {
        await open('/arrived.html');
        const link = (url) =>
          Object.assign(document.body.appendChild(document.createElement('a')), { href: url }).href;
        expect(await browser.evaluate(link, machines.server.url)).toBe(`${machines.server.url}/`);
      });

      // Chromium has no service workers behind the warning. The installable app covers it.
      it.skipIf(engine === 'chromium')('opens again from the list, through a service worker', async () => {
        await open('/');
        await browser.evaluate(() => navigator.serviceWorker.ready.then(() => true));
        await browser.open(machines.server.url);
        await browser.follow('Ways');
        await browser.waitForText('Fetched');
        expect(await browser.evaluate(() => Boolean(navigator.serviceWorker.controller))).toBe(true);
      });
    },
  );
}
