import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { startNetwork } from '../support/namespaces.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import {
  accessibilityViolations,
  launchChromium,
  newPhone,
  openThroughWarning,
  pairPhone,
} from '../support/phone.js';
import { serve } from '../support/instance.js';
import { startService } from '../support/service.js';
import { launch, tempDir, until } from '../support/tools.js';
import { envWithTrustedRoots } from '../support/roots.js';
import { stealIntermediate } from '../support/trust.js';
import { startApp } from '../support/upstream.js';

const UPSTREAM = new URL('../support/upstream.js', import.meta.url).href;
const APP_WITH_WORKER = `const { startApp } = await import(${JSON.stringify(UPSTREAM)});
  await startApp({ port: 3000, routes: { '/worker.js': (_, res) => res.setHeader('content-type', 'text/javascript').end() } });`;

describe.runIf(hasTools('chromium', 'certutil'))('trusted mode in Chromium', () => {
  it('guides a signed-in phone to a root that ends the warning', async () => {
    const [server, browser] = [await startService(), await launchChromium()];
    const before = await newPhone(browser, { viewport: { width: 320, height: 568 } });
    await pairPhone(before, (await server.cli('pair')).link);
    await before.getByText('Does this browser warn you?').waitFor();
    await before.getByRole('link', { name: 'Remove the certificate warning' }).click();
    await before.getByText('switch on Trusted mode').waitFor();
    expect(await accessibilityViolations(before)).toEqual([]);

    const { rootFingerprint } = await server.cli('trust', 'on');
    const phone = await newPhone(await launchChromium(), { viewport: { width: 320, height: 568 } });
    await phone.context().addCookies(await before.context().cookies());
    await openThroughWarning(phone, `${server.url}/trust`);
    expect(await phone.locator('details[open] summary').allTextContents()).toEqual(['iPhone and iPad']);
    expect(await phone.content()).not.toContain(rootFingerprint);
    expect(await phone.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(320);
    expect(await accessibilityViolations(phone)).toEqual([]);
    const [download] = await Promise.all([
      phone.waitForEvent('download'),
      phone.getByText('Download the root', { exact: true }).click(),
    ]);

    const after = await newPhone(
      await launchChromium({ env: await envWithTrustedRoots(readFileSync(await download.path())) }),
    );
    expect((await after.goto(server.url)).status()).toBe(200);
  });

  it.runIf(hasTools(NAMESPACES))(
    'gives no warning, a service worker and WebSockets, before and after a change of address',
    async () => {
      const network = await startNetwork();
      const [program, ...args] = network.onComputer;
      launch(program, [...args, process.execPath, '--input-type=module', '-e', APP_WITH_WORKER]);
      const server = await serve({ home: join(tempDir(), 'home'), wrapper: network.onComputer });
      await server.cli('share', 'add', '3000', '--name', 'Demo');
      await server.cli('trust', 'on');
      const env = await envWithTrustedRoots((await server.cli('trust', 'export')).pem);
      const phone = await newPhone(await launchChromium({ wrapper: network.onPhone, env }));
      const visit = async (address) => {
        await phone.goto((await server.cli('pair')).link);
        await phone.getByRole('button', { name: 'Pair this device' }).click();
        await phone.getByRole('link', { name: 'Demo App, running' }).click();
        await phone.getByText('over the WebSocket').waitFor();
        const scope = await phone.evaluate(
          async () => (await navigator.serviceWorker.register('/worker.js')).scope,
        );
        expect(scope).toBe(`https://${address}:7444/`);
      };
      await visit('10.77.0.2');
      await network.moveTo('10.77.5.5');
      await until(async () => (await server.cli('cert', 'show')).names.includes('10.77.5.5'));
      await visit('10.77.5.5');
    },
  );

  it("refuses what the intermediate's key signs for a public name or address", async () => {
    const server = await startService();
    await server.cli('trust', 'on');
    const { root, forge } = stealIntermediate(server.home);
    const browser = await launchChromium({
      env: await envWithTrustedRoots(root),
      hosts: ['example.com', '203.0.113.5', '192.168.7.7'],
    });
    const outcomes = {};
    for (const host of ['192.168.7.7', 'example.com', '203.0.113.5']) {
      const app = await startApp({ tls: await forge(host) });
      const visit = (await newPhone(browser)).goto(`https://${host}:${app.port}/echo`);
      outcomes[host] = [
        await visit.then(
          () => 'opened',
          ({ message }) => /ERR_CERT/.exec(message)?.[0] ?? message,
        ),
        app.seen.length > 0,
      ];
    }
    expect(outcomes).toEqual({
      '192.168.7.7': ['opened', true],
      'example.com': ['ERR_CERT', false],
      '203.0.113.5': ['ERR_CERT', false],
    });
  });
});
