import { beforeAll, describe, expect, it } from 'vitest';
import { fixed } from '../support/inspector.js';
import {
  accessibilityViolations,
  launchChromium,
  newPhone,
  openThroughWarning,
  pairPhone,
} from '../support/phone.js';
import { hasTools } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { startApp } from '../support/upstream.js';

describe.runIf(hasTools('chromium'))('in a browser', () => {
  let browser;

  beforeAll(async () => {
    browser = await launchChromium();
  });

  async function startPaired() {
    const server = await startService();
    const phone = await newPhone(browser, { permissions: ['clipboard-read', 'clipboard-write'] });
    await pairPhone(phone, (await server.cli('pair')).link);
    const texts = async () => (await server.cli('messages')).map(({ text }) => text);
    return {
      server,
      phone,
      texts,
      field: phone.getByLabel('Send text to the computer'),
      send: phone.getByRole('button', { name: 'Send' }),
    };
  }

  it("shows the computer's text as text, and copies it only on a tap", async () => {
    const { server, phone } = await startPaired();
    const markup = '<img src=x onerror="document.title=1">\n  second line';
    await phone.evaluate(() => navigator.clipboard.writeText('before'));
    for (const text of ['javascript:alert(1)', 'https://example.test/a', markup])
      await server.cli('send', text);
    const newest = phone.locator('.message-list li').first();
    await newest.getByText('second line').waitFor();
    expect(await phone.locator('.message-list img').count()).toBe(0);
    expect(await phone.locator('.message-list a').evaluateAll((all) => all.map(({ href }) => href))).toEqual([
      'https://example.test/a',
    ]);
    expect(await phone.evaluate(() => navigator.clipboard.readText())).toBe('before');
    await newest.getByRole('button', { name: 'Copy' }).click();
    await newest.getByText('Copied').waitFor();
    expect(await phone.evaluate(() => navigator.clipboard.readText())).toBe(markup);
    expect(await accessibilityViolations(phone)).toEqual([]);
  });

  it('sends once for a double tap, and once when a lost response is retried', async () => {
    const { phone, field, send, texts } = await startPaired();
    await field.fill('first');
    await send.dblclick();
    await phone.getByText('Sent to the computer.').waitFor();
    await phone.evaluate(() => {
      const { fetch } = window;
      window.fetch = async (url, options) => {
        const response = await fetch(url, options);
        if (options?.method !== 'POST') return response;
        window.fetch = fetch;
        throw new TypeError('The response was lost.');
      };
    });
    await field.fill('second');
    await send.click();
    await phone.getByText('may not have arrived').waitFor();
    expect(await field.inputValue()).toBe('second');
    await send.click();
    await phone.getByText('Sent to the computer.').waitFor();
    expect(await texts()).toEqual(['first', 'second']);
  });

  it('keeps a text that is too long in the box, and forgets everything at a sign-out', async () => {
    const { server, phone, field, send, texts } = await startPaired();
    await field.fill('x'.repeat(65_537));
    await send.click();
    await phone.getByText('64 KiB at most').waitFor();
    expect(await field.inputValue()).toHaveLength(65_537);
    expect(await texts()).toEqual([]);
    await server.cli('send', 'a secret');
    await phone.getByText('a secret').waitFor();
    await server.cli('devices', 'revoke', '--all');
    await phone.getByText('a secret').waitFor({ state: 'detached' });
  });

  it("leaves the page's own console working, and collects nothing from a guest or with the console off", async () => {
    const { server, phone } = await startPaired();
    const app = await startApp({
      routes: { '/': fixed('text/html', '<!doctype html><script>console.log("hi", 1)</script>') },
    });
    const { url } = await server.share(app.port, '--name', 'shop');
    const isHooked = (page) => page.evaluate(() => !String(console.log).includes('function log'));
    const [message] = await Promise.all([phone.waitForEvent('console'), phone.goto(url)]);
    expect(message.text()).toBe('hi 1');
    expect(await isHooked(phone)).toBe(true);

    const guest = await newPhone(browser);
    await openThroughWarning(guest, (await server.cli('guest', 'add', 'shop')).link);
    await guest.getByRole('button', { name: 'Open as a guest' }).click();
    await guest.waitForURL(url);
    expect(await isHooked(guest)).toBe(false);
    await server.cli('share', 'set', 'shop', '--no-console');
    await phone.reload();
    expect(await isHooked(phone)).toBe(false);
  });
});
