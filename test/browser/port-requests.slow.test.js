import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { ENGINES, startBrowser } from '../support/engines.js';
import { hasTools } from '../support/required-tools.js';
import { serve } from '../support/instance.js';
import { until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

/** Each gives a page that says "Reached" only if it got through to that host as it loaded. */
const WAYS = {
  fetch: (host) => `<script>fetch('http://${host}/x').then(({ ok }) => ok && reached())</script>`,
  'a WebSocket': (host) => `<script>new WebSocket('ws://${host}').onopen = reached</script>`,
  'its HTML': (host) => `<script src="http://${host}/reached.js"></script>`,
  'an import': (host) => `<script type="module">import 'http://${host}/reached.js'</script>`,
};
const START = `<!doctype html><body><script>function reached() { document.body.append('Reached') }</script>`;
/** Well above the page's pause between two looks. */
const TIME_TO_RELOAD_MS = 2500;

const answering = (type, text) => (_, res) => res.setHeader('content-type', type).end(text);

for (const [engine, tools] of Object.entries(ENGINES)) {
  describe.runIf(hasTools(...tools))(`a page that was refused a port, in ${engine}`, () => {
    let server, browser, app, share;

    beforeAll(async () => {
      [server, browser, app] = [await serve(), await startBrowser(engine), await startApp()];
      share = await server.share(app.port);
      await browser.open(server.link);
      await browser.clickText('Pair this device');
      await browser.waitForText('Shared with you');
    });

    async function newPage(way, more = '') {
      const api = await startApp({ routes: { '/reached.js': answering('text/javascript', 'reached()') } });
      const path = `/page-${api.port}`;
      app.routes[path] = answering('text/html', START + more + way(`localhost:${api.port}`));
      return {
        api,
        path,
        loads: () => app.seen.filter(({ req }) => req.url === path).length,
        allow: () => server.cli('share', 'set', share.name, '--with', String(api.port)),
      };
    }

    const looks = () =>
      browser.evaluate(
        () => performance.getEntriesByType('resource').filter(({ name }) => name.includes('/answer/')).length,
      );

    const untilAsked = ({ port }) =>
      until(() => server.child.err.includes(`wants port ${port}`), 'the question');

    /** The first look that ends after the question may have begun before it. */
    async function untilWaiting(api) {
      await untilAsked(api);
      const before = await looks();
      await until(async () => (await looks()) >= before + 2, 'the page to wait for the answer');
    }

    it.each(Object.keys(WAYS))('by %s works once that is allowed, with no step on the phone', async (way) => {
      const { api, path, loads, allow } = await newPage(WAYS[way]);
      await browser.open(share.url + path);
      await untilWaiting(api);
      expect([api.seen, loads()]).toEqual([[], 1]);
      await allow();
      await browser.waitForText('Reached');
      expect([loads(), await looks()]).toEqual([2, 0]);
    });

    it.each([
      ['a tap', '<button>Draw</button>', () => browser.clickText('Draw')],
      ['a tap in a frame', '<iframe srcdoc="<p>Draw"></iframe>', () => browser.click('iframe')],
    ])('keeps what it holds after %s', async (_, markup, use) => {
      const { api, path, loads, allow } = await newPage(WAYS.fetch, markup);
      await browser.open(share.url + path);
      await untilWaiting(api);
      await use();
      await allow();
      await sleep(TIME_TO_RELOAD_MS);
      expect(loads()).toBe(1);
    });

    it('never sends a form twice', async () => {
      const { api, path, loads, allow } = await newPage(WAYS.fetch);
      app.routes['/form'] = answering('text/html', `<form method="post" action="${path}"><button>Buy`);
      await browser.open(`${share.url}/form`);
      await browser.clickText('Buy');
      await untilAsked(api);
      await allow();
      await sleep(TIME_TO_RELOAD_MS);
      expect([loads(), await looks()]).toEqual([1, 0]);
    });

    it('stays as it is if it never waited, as with an old copy that a service worker kept', async () => {
      const { api, path, loads, allow } = await newPage(() => '');
      await browser.open(share.url + path);
      await allow();
      expect(
        await browser.evaluate(async (url) => (await fetch(url)).ok, `http://localhost:${api.port}/x`),
      ).toBe(true);
      await sleep(TIME_TO_RELOAD_MS);
      expect([loads(), await looks()]).toEqual([1, 1]);
    });
  });
}
