import { beforeAll, describe, expect, it } from 'vitest';
import { ENGINES, startBrowser } from '../support/engines.js';
import { hasTools } from '../support/required-tools.js';
import { serve } from '../support/instance.js';
import { until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

/** Pages that show "Reached" only if they could reach the host while loading. */
const PAGES = {
  fetch: (host) => `<script>fetch('http://${host}/x').then(({ ok }) => ok && reached())</script>`,
  'a WebSocket': (host) => `<script>new WebSocket('ws://${host}').onopen = reached</script>`,
  'its HTML': (host) => `<script src="http://${host}/reached.js"></script>`,
  'an import': (host) => `<script type="module">import 'http://${host}/reached.js'</script>`,
};
const START = `<!doctype html><body><script>function reached() { document.body.append('Reached') }</script>`;
const POLL_INTERVAL_MS = 1000;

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

    async function newPage(page, more = '') {
      const api = await startApp({ routes: { '/reached.js': answering('text/javascript', 'reached()') } });
      const path = `/page-${api.port}`;
      app.routes[path] = answering('text/html', START + more + page(`localhost:${api.port}`));
      return {
        api,
        path,
        loads: () => app.seen.filter(({ req }) => req.url === path).length,
        allow: () => server.cli('share', 'set', share.name, '--with', String(api.port)),
      };
    }

    const polls = () =>
      browser.evaluate(
        () => performance.getEntriesByType('resource').filter(({ name }) => name.includes('/answer/')).length,
      );

    /**
     * Resolves after the page script's next poll would have finished. Timers with the same delay fire in order, so
     * this does not depend on the machine's load. A reload in the meantime makes it reject.
     */
    const passNextPoll = () =>
      browser.evaluate(async (interval) => {
        for (let i = 0; i < 2; i++) {
          await new Promise((resolve) => setTimeout(resolve, interval));
          await (await fetch('/round-trip')).text();
        }
      }, POLL_INTERVAL_MS);

    const untilAsked = ({ port }) =>
      until(() => server.child.err.includes(`wants port ${port}`), 'the question');

    /** The first poll that ends after the owner is asked may have begun before that. */
    async function untilWaiting(api) {
      await untilAsked(api);
      const before = await polls();
      await until(async () => (await polls()) >= before + 2, 'the page to wait for the answer');
    }

    it.each(Object.keys(PAGES))(
      'by %s works once that is allowed, with no step on the phone',
      async (page) => {
        const { api, path, loads, allow } = await newPage(PAGES[page]);
        await browser.open(share.url + path);
        await untilWaiting(api);
        expect(api.seen).toEqual([]);
        expect(loads()).toBe(1);
        await allow();
        await browser.waitForText('Reached');
        expect(loads()).toBe(2);
        expect(await polls()).toBe(0);
      },
    );

    it.each([
      ['a tap', '<button>Draw</button>', () => browser.clickText('Draw')],
      ['a tap in a frame', '<iframe srcdoc="<p>Draw"></iframe>', () => browser.click('iframe')],
    ])('does not reload after %s', async (_, markup, use) => {
      const { api, path, loads, allow } = await newPage(PAGES.fetch, markup);
      await browser.open(share.url + path);
      await untilWaiting(api);
      await use();
      await allow();
      await passNextPoll();
      expect(loads()).toBe(1);
    });

    it('never sends a form twice', async () => {
      const { api, path, loads, allow } = await newPage(PAGES.fetch);
      app.routes['/form'] = answering('text/html', `<form method="post" action="${path}"><button>Buy`);
      await browser.open(`${share.url}/form`);
      await browser.clickText('Buy');
      await untilAsked(api);
      await allow();
      await passNextPoll();
      expect(loads()).toBe(1);
      expect(await polls()).toBe(0);
    });

    it('does not reload if it never saw the request pending, like a stale copy from a service worker', async () => {
      const { api, path, loads, allow } = await newPage(() => '');
      await browser.open(share.url + path);
      await allow();
      expect(
        await browser.evaluate(async (url) => (await fetch(url)).ok, `http://localhost:${api.port}/x`),
      ).toBe(true);
      await passNextPoll();
      expect(loads()).toBe(1);
      expect(await polls()).toBe(1);
    });
  });
}
