import { beforeAll, describe, expect, it } from 'vitest';
import { startDesktop, startTray } from '../support/desktop.js';
import { fixed, pageReport, REPORT_PATH } from '../support/inspector.js';
import { accessibilityViolations } from '../support/phone.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';
import { until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const MAP = JSON.stringify({ version: 3, sources: ['src/Cart.tsx'], names: [], mappings: 'AAyCA' });
const MARKUP = '<img src=x onerror="document.title=1">';

describe.runIf(hasTools(...DESKTOP_TOOLS))('the Inspect window', () => {
  let desktop, tray, panel, window, app, pixel, tablet, failure;

  const rows = () => window.getByRole('listbox').getByRole('option');
  const press = (name) => window.getByRole('button', { name, exact: true }).press('Enter');
  const report = (device, events) => device.post(REPORT_PATH, pageReport(events));

  async function openWindow() {
    await panel.getByRole('button', { name: /^Inspect/ }).press('Enter');
    const pages = () =>
      panel
        .context()
        .browser()
        .contexts()
        .flatMap((context) => context.pages());
    window = await until(() => pages().find((page) => page.url().includes('inspector')));
  }

  async function clear() {
    await tray.cli('logs', '--clear');
    await window.getByText('Nothing is logged').waitFor();
  }

  beforeAll(async () => {
    desktop = await startDesktop();
    tray = await startTray(desktop);
    panel = await tray.panel();
    await tray.connect(await until(async () => (await tray.cli('status')).url));
    const routes = {
      '/a.js': fixed('text/javascript', `//# sourceMappingURL=data:application/json;base64,${btoa(MAP)}`),
    };
    app = await startApp({ routes });
    const { url } = await tray.share(app.port, '--name', 'shop');
    [pixel, tablet] = [(await tray.pair('Pixel')).at(url), (await tray.pair('Tablet')).at(url)];
    failure = {
      type: 'uncaught',
      text: 'Uncaught TypeError: cart is undefined',
      stack: `Cart@${new URL('/a.js', url)}:1:1`,
    };
    await report(pixel, [failure]);
    await panel.getByText('1 error').waitFor();
    await panel.getByRole('list', { name: 'Shares' }).getByText('shop', { exact: true }).click();
    await openWindow();
  });

  it('shows an error with its source, and resets the count on Home', async () => {
    await rows().getByText('src/Cart.tsx:42').waitFor();
    expect(await window.title()).toBe('Inspect shop');
    await panel.getByRole('button', { name: 'Home', exact: true }).press('Enter');
    await panel.getByText('1 error').waitFor({ state: 'detached' });
  });

  it("keeps a page's text as text, filters it, and copies what is shown", async () => {
    await clear();
    expect(await accessibilityViolations(window)).toEqual([]);
    await pixel.get('/api/cart');
    await report(pixel, [{ text: `${MARKUP}\x1b[2J`, count: 3 }, failure]);
    await report(tablet, [{ type: 'warn', text: 'Slow image' }]);
    await expect.poll(() => rows().count(), { timeout: 10_000 }).toBe(4);
    await rows().getByText('cart is undefined').click();
    expect(await window.locator('img').count()).toBe(0);
    expect(await accessibilityViolations(window)).toEqual([]);
    await press('Close');

    const expectRows = (...texts) =>
      expect.poll(() => rows().allTextContents()).toEqual(texts.map((text) => expect.stringContaining(text)));
    await window.getByLabel('Device').selectOption('Tablet');
    await expectRows('Slow image');
    await window.getByLabel('Level').selectOption('Errors');
    await press('Show all');
    await window.getByLabel('Level').selectOption('Requests');
    await expectRows('GET /api/cart 200');
    await window.getByLabel('Level').selectOption('All levels');
    await window.getByLabel('Filter by text').fill('ONERROR img');
    await expectRows(MARKUP);
    await press('Copy');
    await window.getByText('Copied 1 entry').waitFor();
    expect((await desktop.clipboard()).slice(14)).toBe(`Pixel  log  ${MARKUP}\uFFFD[2J  (3 times)\n`);
    await window.getByLabel('Filter by text').fill('');
  });

  it('follows a full log, and works by keyboard', async () => {
    await clear();
    for (const batch of ['a', 'b'])
      await report(
        pixel,
        Array.from({ length: 700 }, (_, i) => ({ text: `${batch} ${i}` })),
      );
    await rows().getByText('b 699').waitFor();
    expect(await rows().count()).toBe(1000);
    await expect
      .poll(() =>
        rows()
          .last()
          .evaluate((row) => row.getBoundingClientRect().top < innerHeight),
      )
      .toBe(true);
    const details = window.getByRole('region', { name: 'Selected entry' });
    await window.getByRole('listbox').focus();
    for (const [key, text] of [
      ['End', 'b 699'],
      ['ArrowUp', 'b 698'],
      ['Home', '401 entries were dropped'],
    ]) {
      await window.keyboard.press(key);
      await details.getByText(text).waitFor();
    }
    await window.keyboard.press('Escape');
    await details.waitFor({ state: 'detached' });
    await window.keyboard.press('Control+k');
    await window.getByText('Nothing is logged').waitFor();
    expect(await tray.cli('logs')).toEqual([]);
  });

  it("has no network, no Node and none of the panel's commands", async () => {
    const seen = app.seen.length;
    const attempts = await window.evaluate(
      async (port) => ({
        fetch: await fetch(`http://127.0.0.1:${port}/`).then(
          () => 'sent',
          () => 'refused',
        ),
        require: typeof require,
        command: (await globalThis.porchlight.call('devices.revokeAll', {})).problem?.code,
      }),
      app.port,
    );
    expect(attempts).toEqual({ fetch: 'refused', require: 'undefined', command: 'unknown_command' });
    expect(app.seen).toHaveLength(seen);
    expect(await tray.cli('devices', 'list')).toHaveLength(2);
  });

  it('says when its share has been removed', async () => {
    await tray.cli('share', 'remove', 'shop');
    await window.getByText('This share has been removed').waitFor();
  });
});
