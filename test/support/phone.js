import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { defer, tempDir, which } from './tools.js';

export const CHROMIUM =
  process.env.CHROMIUM ?? ['chromium', 'google-chrome', 'chromium-browser'].map(which).find(Boolean);

export const IPHONE =
  'Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.5 Mobile/15E148 Safari/604.1';

/** A script that runs `program` under the command `wrapper`. */
export function wrapperScript(wrapper, program = CHROMIUM) {
  const script = join(tempDir(), 'browser');
  writeFileSync(script, `#!/bin/sh\nexec ${wrapper.join(' ')} '${program}' "$@"\n`, { mode: 0o755 });
  return script;
}

/** No name resolves but those in `hosts`, which lead to loopback, so nothing can leave the machine. */
export function chromiumFlags(hosts = []) {
  const rules = [
    ...hosts.map((host) => `MAP ${host} 127.0.0.1`),
    'MAP * ~NOTFOUND',
    'EXCLUDE 127.*',
    'EXCLUDE 10.*',
    'EXCLUDE localhost',
  ];
  return [
    '--disable-gpu',
    '--disable-quic',
    '--no-proxy-server',
    `--host-resolver-rules=${rules.join(', ')}`,
  ];
}

/** `wrapper` is a command to run it under. */
export async function launchChromium({ hosts, wrapper, ...options } = {}) {
  const browser = await chromium.launch({
    executablePath: wrapper ? wrapperScript(wrapper) : CHROMIUM,
    args: chromiumFlags(hosts),
    ...options,
  });
  defer(() => browser.close());
  return browser;
}

/** A page in a browser of a phone's size, which checks certificates as a real one does. */
export async function newPhone(browser, options = {}) {
  const context = await browser.newContext({
    viewport: { width: 375, height: 667 },
    userAgent: IPHONE,
    hasTouch: true,
    ...options,
  });
  defer(() => context.close());
  return context.newPage();
}

/** Opens the address as a person does. Fails if there was no warning to click through. */
export async function openThroughWarning(page, url) {
  const failure = await page.goto(url).then(
    () => 'none',
    (error) => error.message,
  );
  if (!failure.includes('ERR_CERT_')) throw new Error(`Expected the certificate warning, got: ${failure}`);
  await page.click('#details-button');
  await page.click('#proceed-link');
  await page.waitForURL((now) => now.protocol === 'https:');
}

export async function pairPhone(page, link) {
  await openThroughWarning(page, link);
  await page.getByRole('button', { name: 'Pair this device' }).click();
  await page.getByRole('heading', { name: 'Shared with you' }).waitFor();
}

/** What axe-core finds in light and in dark. */
export async function accessibilityViolations(page) {
  await page.evaluate(readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8'));
  const faults = [];
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate(() => window.axe.run({ preload: false }));
    faults.push(
      ...violations.map(({ id, nodes }) => `${colorScheme}: ${id}: ${nodes.map(({ html }) => html)}`),
    );
  }
  return faults;
}

/** The page has this heading, fits its viewport, and has nothing that axe-core objects to. */
export async function expectPage(phone, name) {
  await phone.getByRole('heading', { name, level: 1 }).waitFor();
  const overflow = await phone.evaluate(() => document.documentElement.scrollWidth - innerWidth);
  const problems = [
    ...(overflow > 0 ? [`${overflow} px too wide`] : []),
    ...(await accessibilityViolations(phone)),
  ];
  if (problems.length > 0) throw new Error(`The page "${name}": ${problems.join('\n')}`);
}
