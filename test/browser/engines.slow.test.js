import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ENGINES, startBrowser } from '../support/engines.js';
import { startNetwork } from '../support/namespaces.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { newHome, serve } from '../support/instance.js';
import { tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const NAME = 'naïve #1 100%.txt';

const form = (_, res) => res.setHeader('content-type', 'text/html').end('<input type="file" multiple>');

/** Runs in the page. */
async function postFiles() {
  const body = new Blob(document.querySelector('input').files);
  return (await (await fetch('/upload', { method: 'POST', body })).json()).body;
}

/** Runs in the page. */
function opensSocket(path) {
  return new Promise((resolve) => {
    const socket = (window.held = new WebSocket(`wss://${location.host}${path}`));
    socket.onopen = () => resolve(true);
    // Firefox leaves out "open" when the server closes at once, as the front door does.
    socket.onclose = ({ code }) => resolve(code === 1000);
  });
}

async function pair(browser, link) {
  await browser.open(link);
  await browser.clickText('Pair this device');
  await browser.waitForText('Shared with you');
}

for (const [engine, tools] of Object.entries(ENGINES)) {
  describe.runIf(hasTools(...tools))(engine, () => {
    it('pairs, opens a folder and an app with a WebSocket, and is revoked', async () => {
      const server = await serve();
      const app = await startApp({ routes: { '/form': form } });
      const folder = tempDir();
      const files = [join(folder, 'inner', NAME), join(folder, 'second.txt')];
      mkdirSync(join(folder, 'inner'));
      writeFileSync(files[0], 'Grüße');
      writeFileSync(files[1], ' again');
      const notes = await server.share(folder, '--name', 'Notes');
      const demo = await server.share(app.port, '--name', 'Demo');
      const browser = await startBrowser(engine);

      await pair(browser, server.link);
      expect(await browser.evaluate(() => ({ url: location.href, cookie: document.cookie }))).toEqual({
        url: `${server.url}/`,
        cookie: '',
      });
      expect(await browser.evaluate(opensSocket, '/api/socket')).toBe(true);
      expect(await browser.text()).not.toContain('do not work');
      expect(await server.cli('devices', 'list')).toHaveLength(1);

      await browser.follow('Notes');
      await browser.clickText('inner');
      await browser.clickText(NAME);
      await browser.waitForText('Grüße');

      await browser.open(server.url);
      await browser.follow('Demo');
      await browser.waitForText('over the WebSocket', '#echo');
      await browser.open(new URL('/form', demo.url).href);
      await browser.setFiles('input', files);
      expect(await browser.evaluate(postFiles)).toBe('Grüße again');

      expect(await browser.evaluate(opensSocket, '/socket')).toBe(true);
      await server.cli('devices', 'revoke', '--all');
      await until(() => browser.evaluate(() => window.held.readyState === WebSocket.CLOSED));
      const requests = app.seen.length;
      expect(await browser.evaluate(opensSocket, '/socket')).toBe(false);
      for (const { url } of [demo, notes]) {
        await browser.open(url);
        await browser.waitForText('You are not signed in');
      }
      await browser.open(server.url);
      await browser.waitForText('Scan to sign in');
      expect(app.seen).toHaveLength(requests);
    });

    // Browsers trust loopback more than they do a real address.
    it.runIf(hasTools(NAMESPACES))('pairs and opens a folder from across a network', async () => {
      const network = await startNetwork();
      const folder = tempDir();
      writeFileSync(join(folder, NAME), 'Grüße');
      const server = await serve({
        home: await newHome({ listen: '10.77.0.2' }),
        wrapper: network.onComputer,
      });
      await server.share(folder, '--name', 'Notes');
      const browser = await startBrowser(engine, { wrapper: network.onPhone });
      await pair(browser, server.link);
      expect(await browser.evaluate(opensSocket, '/api/socket')).toBe(true);
      await browser.follow('Notes');
      await browser.clickText(NAME);
      await browser.waitForText('Grüße');
      expect(await server.cli('devices', 'list')).toMatchObject([{ address: '10.77.0.100' }]);
    });
  });
}
