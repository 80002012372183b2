// One way to drive Chromium, Firefox and WebKit. Each browser gets a new profile and a temporary home.
import puppeteer from 'puppeteer-core';
import { forwardPortIntoNamespace } from './desktop.js';
import { launchChromium, newPhone, wrapperScript } from './phone.js';
import { defer, freePort, launch, tempDir, until, which } from './tools.js';

/** What each engine needs, for `has`. */
export const ENGINES = {
  chromium: ['chromium'],
  firefox: ['firefox-esr'],
  webkit: ['WebKitWebDriver', 'Xvfb'],
};

const WEBDRIVER_CONTROL_KEY = '\uE009';

const FIREFOX_OFF = [
  'app.normandy.enabled',
  'app.shield.optoutstudies.enabled',
  'app.update.auto',
  'browser.newtabpage.enabled',
  'browser.region.update.enabled',
  'browser.safebrowsing.blockedURIs.enabled',
  'browser.safebrowsing.downloads.enabled',
  'browser.safebrowsing.malware.enabled',
  'browser.safebrowsing.phishing.enabled',
  'browser.search.update',
  'browser.topsites.contile.enabled',
  'datareporting.healthreport.uploadEnabled',
  'datareporting.policy.dataSubmissionEnabled',
  'datareporting.usage.uploadEnabled',
  'dom.push.connection.enabled',
  'extensions.blocklist.enabled',
  'extensions.getAddons.cache.enabled',
  'extensions.systemAddon.update.enabled',
  'extensions.update.enabled',
  'media.gmp-manager.updateEnabled',
  'network.captive-portal-service.enabled',
  'network.connectivity-service.enabled',
  'network.prefetch-next',
  'security.certerrors.mitm.priming.enabled',
  'toolkit.telemetry.enabled',
  'toolkit.telemetry.unified',
];

const FIREFOX_PREFS = {
  ...Object.fromEntries(FIREFOX_OFF.map((name) => [name, false])),
  'app.update.disabledForTesting': true,
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
  // DNS is off, so a service that the list above misses cannot leave the machine either.
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'security.OCSP.enabled': 0,
  'security.dialog_enable_delay': 0,
};

function isolatedEnv() {
  const home = tempDir();
  return { PATH: process.env.PATH, HOME: home, XDG_RUNTIME_DIR: home, LANG: 'C.UTF-8', NO_AT_BRIDGE: '1' };
}

/**
 * Playwright and Puppeteer share most method names. `warning` has the two buttons that bypass the certificate
 * warning.
 */
function drivePage(page, { certificateError, warning, setFiles }) {
  return {
    goto: (url) =>
      page.goto(url).catch((error) => {
        if (!certificateError.test(error.message)) throw error;
      }),
    evaluate: (expression) => page.evaluate(expression),
    async click(expression) {
      await (await page.evaluateHandle(expression)).asElement().click();
    },
    async pressWithControl(key) {
      await page.keyboard.down('Control');
      await page.keyboard.press(key);
      await page.keyboard.up('Control');
    },
    setFiles: async (expression, paths) => setFiles(await page.evaluateHandle(expression), paths),
    async passWarning() {
      const [more, proceed] = warning;
      const isPast = () => page.evaluate(`!/^(about:|chrome-error:)/.test(document.documentURI)`);
      await until(async () => {
        if (await isPast()) return true;
        if (!(await (await page.$(proceed))?.isVisible())) await (await page.$(more)).click();
        await (await page.$(proceed)).click();
        // Puppeteer leaks a rejection when the page goes while it looks for a button.
        await until(isPast, 'the page', 3000);
      }, 'the way past the warning');
    },
  };
}

async function chromium(wrapper) {
  return drivePage(await newPhone(await launchChromium({ wrapper })), {
    certificateError: /ERR_CERT_/,
    warning: ['#details-button', '#proceed-link'],
    setFiles: (input, paths) => input.setInputFiles(paths),
  });
}

async function firefox(wrapper) {
  const program = which('firefox-esr');
  const debuggingPort = await freePort();
  if (wrapper) await forwardPortIntoNamespace(wrapper, debuggingPort);
  const browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath: wrapper ? wrapperScript(wrapper, program) : program,
    args: [`--remote-debugging-port=${debuggingPort}`],
    env: { ...isolatedEnv(), MOZ_CRASHREPORTER_DISABLE: '1', MOZ_REMOTE_SETTINGS_DEVTOOLS: '1' },
    extraPrefsFirefox: FIREFOX_PREFS,
    timeout: 90_000,
  });
  defer(() => browser.close());
  return drivePage(await browser.newPage(), {
    certificateError: /SELF_SIGNED|UNKNOWN_ISSUER|BAD_CERT|MOZILLA_PKIX|NS_ERROR_GENERATE_FAILURE/,
    warning: ['>>> #advanced-button', '>>> #exception-button'],
    setFiles: (input, paths) => input.uploadFile(...paths),
  });
}

/** Safari's engine for pages, cookies and fetch. Its TLS is not Safari's, and it is told to show no warning. */
async function webkit(wrapper) {
  const start = (command, options) => {
    const [program, ...args] = [...(wrapper ?? []), ...command];
    return launch(program, args, options);
  };
  const display = start(['Xvfb', '-displayfd', '1', '-screen', '0', '1024x900x24', '-nolisten', 'tcp']);
  defer(() => display.stop());
  const DISPLAY = `:${(await until(() => display.out, 'a display')).trim()}`;
  const port = await freePort();
  start(['WebKitWebDriver', `--port=${port}`, '--host=127.0.0.1'], {
    env: { ...isolatedEnv(), DISPLAY, WEBKIT_DISABLE_COMPOSITING_MODE: '1', GIO_USE_PROXY_RESOLVER: 'dummy' },
  });
  if (wrapper) await forwardPortIntoNamespace(wrapper, port);
  let base = `http://127.0.0.1:${port}`;
  const send = async (path, body) => {
    const response = await fetch(base + path, body && { method: 'POST', body: JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebKit: ${value.error}: ${value.message}`);
    return value;
  };
  await until(() => send('/status'), 'WebKitWebDriver');
  const { sessionId } = await send('/session', {
    capabilities: { alwaysMatch: { acceptInsecureCerts: true } },
  });
  base += `/session/${sessionId}`;
  const evaluate = (expression) => send('/execute/sync', { script: `return ${expression}`, args: [] });
  const element = async (expression) => `/element/${Object.values(await evaluate(expression))[0]}`;
  return {
    goto: (url) => send('/url', { url }),
    evaluate,
    click: async (expression) => send(`${await element(expression)}/click`, {}),
    setFiles: async (expression, paths) =>
      send(`${await element(expression)}/value`, { text: paths.join('\n') }),
    pressWithControl(key) {
      const keys = [WEBDRIVER_CONTROL_KEY, key];
      const actions = [
        ...keys.map((value) => ({ type: 'keyDown', value })),
        ...keys.reverse().map((value) => ({ type: 'keyUp', value })),
      ];
      return send('/actions', { actions: [{ type: 'key', id: 'keyboard', actions }] });
    },
    passWarning: async () => {},
  };
}

const call = (action, ...args) => `(${action})(...${JSON.stringify(args)})`;

/** Runs in the page. */
function findVisible(selector, text) {
  return [...document.querySelectorAll(selector)].find(
    (element) =>
      element.getClientRects().length > 0 && (element.innerText || element.value || '').includes(text),
  );
}

/** A browser with one page. `wrapper` is a command to run it under, such as `ip netns exec NAME`. */
export async function startBrowser(engine, { wrapper } = {}) {
  const driver = await { chromium, firefox, webkit }[engine](wrapper);
  /** The function's arguments and result are JSON. It may be async. */
  const evaluate = async (action, ...args) => (await driver.evaluate(call(action, ...args))) ?? undefined;
  const text = (selector = 'body') => evaluate((s) => document.querySelector(s)?.innerText, selector);
  const click = async (selector, label = '') => {
    const target = call(findVisible, selector, label);
    await until(() => driver.evaluate(`Boolean(${target})`), `${selector} ${label}`);
    await driver.click(target);
  };
  return {
    evaluate,
    text,
    /** Goes on past the certificate warning, if there is one. */
    open: (url) => driver.goto(url).then(driver.passWarning),
    /** Waits for the first visible match, and clicks it. */
    click,
    pressWithControl: driver.pressWithControl,
    clickText: (label) => click('a, button, summary, label, [type=submit], [role=button]', label),
    /** Clicks a link to another port, for which Firefox shows its warning again. */
    async follow(label) {
      const before = await evaluate(() => document.documentURI);
      await click('a', label);
      await until(
        async () => (await evaluate(() => document.documentURI)) !== before,
        `the page of ${label}`,
      );
      await driver.passWarning();
    },
    async waitForText(wanted, selector) {
      let seen;
      await until(
        async () => (seen = await text(selector))?.includes(wanted),
        () => `"${wanted}" in: ${seen}`,
      );
    },
    async setFiles(selector, paths) {
      const target = call((s) => document.querySelector(s), selector);
      await until(() => driver.evaluate(`Boolean(${target})`), selector);
      await driver.setFiles(target, paths);
    },
  };
}
