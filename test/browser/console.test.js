import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ENGINES, startBrowser } from '../support/engines.js';
import { createFolder } from '../support/folders.js';
import { fixed } from '../support/inspector.js';
import { hasTools } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { defer, freePort, isPortOpen, launch, until } from '../support/tools.js';
import { APPS, bin, installApps } from '../support/two-machines.js';
import { startApp } from '../support/upstream.js';

const page = (body, headers) =>
  fixed('text/html', `<!doctype html><html lang="en"><title>Shop</title>${body}`, headers);

const ROUTES = {
  '/values': page(`<script>console.log('first %s', 'script')</script>
<h1 id="title">Shop</h1>
<script>
console.warn({ list: [1, 2] }, new Map([['a', 1]]), document.querySelector('h1'), new DOMException('no', 'AbortError'));
console.error('Failed:', new TypeError('logged'));
console.assert(true, 'never'); console.assert(false, 'asserted');
Promise.reject(new RangeError('rejected'));
new Worker('/worker.js');
null.total;
</script>
<script>throw 'a string'</script>
<img src="/missing.png?key=secret" alt="">
<script>document.body.setAttribute('not a name', '')</script>`),
  '/worker.js': fixed('text/javascript', `console.info('from a worker')`),
  '/missing.png': (_, res) => res.writeHead(404).end(),
  '/policy': page('<img src="/blocked.png" alt="">', {
    'content-security-policy': "default-src 'self'; img-src 'none'",
  }),
  '/closed': page('<h1>Closed</h1>', { 'content-security-policy': "default-src 'none'" }),
  '/leaving': page(`<a href="/quiet" onclick="console.log('on the way out')">Leave</a>
<script>addEventListener('pagehide', () => { for (let i = 0; i < 9; i++) console.log(i, '語'.repeat(5000)); console.log('last words') })</script>`),
  '/quiet': page('<h1>Quiet</h1>'),
  '/loop': page(`<script>
for (let i = 0; i < 5000; i++) console.debug('line', i);
for (let i = 0; i < 3000; i++) console.debug('the same');
throw new Error('after the loop');
</script>`),
  '/installs': page(
    `<script>navigator.serviceWorker.register('/worker.js').catch(({ name }) => (document.title = name))</script>`,
  ),
};

const CART = `interface Cart {
  items: string[];
}

export function total(cart: Cart): number {
  console.log('adding up');
  if (cart.items.length === 0) throw new Error('The cart is empty');
  return 1;
}
`;
const JS_CART = CART.replace(/^[^]*?\}/, '// A cart\n// has\n// items.').replace(': Cart): number', ')');
// Without `void`, WebKit would make a tail call, and leave this frame out.
const MAIN = `import { total } from './cart';\n\nsetTimeout(() => void total({ items: [] }));\n`;

/** Starts a dev server on a project from which Node finds the test apps' packages. */
async function startDevServer(files, program, ...args) {
  mkdirSync(join(APPS, 'scratch'), { recursive: true });
  const cwd = createFolder(files, mkdtempSync(join(APPS, 'scratch/console')));
  defer(() => rmSync(cwd, { recursive: true, force: true, maxRetries: 5 }));
  const port = await freePort();
  const [node, ...rest] = bin(program, ...args, '--host', '127.0.0.1', '--port', String(port));
  const child = launch(node, rest, { cwd });
  await until(
    () => isPortOpen(port),
    () => `${program}: ${child.out}${child.err}`,
  );
  return port;
}

const startWebpack = (...flags) =>
  startDevServer(
    {
      'package.json': '{"name": "shop"}',
      'public/index.html': '<!doctype html><script src="/main.js"></script>',
      'src/index.js': MAIN,
      'src/cart.js': JS_CART,
    },
    'webpack',
    'serve',
    '--mode',
    'development',
    ...flags,
  );

describe.runIf(hasTools(...Object.values(ENGINES).flat()))('the console', () => {
  let server;
  const urls = {};

  beforeAll(async () => {
    await installApps();
    server = await startService();
    const ports = {
      shop: (await startApp({ routes: ROUTES })).port,
      vite: await startDevServer(
        {
          'index.html': '<!doctype html><script type="module" src="/src/main.ts"></script>',
          'src/main.ts': MAIN,
          'src/cart.ts': CART,
        },
        'vite',
      ),
      'webpack source-map': await startWebpack('--devtool', 'source-map'),
      'webpack eval-source-map': await startWebpack('--devtool', 'eval-source-map'),
      'webpack eval': await startWebpack(),
    };
    for (const [name, port] of Object.entries(ports))
      urls[name] = (await server.addShare({ target: `127.0.0.1:${port}`, name })).url;
  });

  const pageEntries = async () => (await server.cli('logs')).filter(({ kind }) => kind !== 'request');
  const expectEntry = async (expected) => {
    await expect.poll(pageEntries, { timeout: 15_000 }).toContainEqual(expect.objectContaining(expected));
  };
  const containing = (text) => expect.stringContaining(text);

  describe.each(Object.keys(ENGINES))('in %s', (engine) => {
    const namesEvalCode = engine !== 'webkit';
    let browser;

    beforeAll(async () => {
      browser = await startBrowser(engine);
      await browser.open((await server.cli('pair')).link);
      await browser.clickText('Pair this device');
      await browser.waitForText('Shared with you');
    });

    async function open(path, name = 'shop') {
      await server.cli('logs', '--clear');
      await browser.open(new URL(path, urls[name]).href);
    }

    it('reports values, errors, rejections and failed loads, from the first script on', async () => {
      await open('/values');
      await expectEntry({ kind: 'console', level: 'log', text: 'first script', source: 'values:1' });
      await expectEntry({
        level: 'warn',
        text: '{list: [1, 2]} Map(1) {"a" => 1} <h1 id="title"> AbortError: no',
      });
      await expectEntry({
        level: 'error',
        text: 'Failed: TypeError: logged',
        stack: containing('values:5:'),
      });
      await expectEntry({ level: 'error', text: 'Assertion failed: asserted' });
      await expectEntry({
        kind: 'error',
        text: 'Unhandled rejection: RangeError: rejected',
        source: 'values:7',
      });
      await expectEntry({ kind: 'error', text: containing('Uncaught TypeError'), source: 'values:9' });
      await expectEntry({ kind: 'error', text: 'Uncaught a string', source: 'values:11' });
      await expectEntry({
        kind: 'error',
        text: expect.stringMatching(/^Failed to load <img> .*\/missing\.png$/),
      });
      await expectEntry({ text: containing('InvalidCharacterError'), source: 'values:13' });
      await expectEntry({ level: 'info', text: 'from a worker' });
      expect(JSON.stringify(await server.cli('logs'))).not.toMatch(/never|secret/);
    });

    it("reports a CSP violation, and says when a page's policy keeps the console out", async () => {
      await open('/policy');
      await expectEntry({ text: expect.stringMatching(/\(img-src\) blocked .*\/blocked\.png/) });
      await open('/closed');
      await expectEntry({ finding: true, text: containing('console') });
    });

    it("reports a page's last moment", async () => {
      await open('/leaving');
      await browser.clickText('Leave');
      await expectEntry({ text: 'on the way out' });
      await expectEntry({ text: 'last words' });
    });

    it('keeps the end of a loop and the error after it, and counts the rest', async () => {
      await open('/loop');
      await expectEntry({ text: 'Uncaught Error: after the loop' });
      await expectEntry({ text: 'line 4999' });
      await expectEntry({ text: 'the same', count: 3000 });
      const all = await pageEntries();
      const requestCount = (await server.cli('logs')).length - all.length;
      expect(all.length + requestCount).toBe(1000);
      expect(all.reduce((sum, { count }) => sum + count, 0)).toBe(8001);
    });

    it.each([
      ['vite', 'src/cart.ts', 'src/main.ts'],
      ['webpack source-map', 'src/cart.js', 'src/index.js'],
      ...(namesEvalCode ? [['webpack eval-source-map', 'src/cart.js', 'src/index.js']] : []),
    ])('names the source file and line with %s', async (name, cart, main) => {
      await open('/', name);
      await expectEntry({
        text: 'Uncaught Error: The cart is empty',
        source: `${cart}:7`,
        stack: containing(`${main}:3:`),
      });
      await expectEntry({ text: 'adding up', source: `${cart}:6` });
    });

    it("names no line with webpack's default, which has no map", async () => {
      await open('/', 'webpack eval');
      const text = 'Uncaught Error: The cart is empty';
      await expectEntry({ text });
      const { source } = (await pageEntries()).find((entry) => entry.text === text);
      expect(source).toBe(namesEvalCode ? 'src/cart.js' : undefined);
    });

    it.runIf(engine === 'chromium')(
      'explains a service worker that is refused behind the warning',
      async () => {
        await open('/installs');
        await expectEntry({ finding: true, text: containing('trusted mode') });
        await until(async () => (await browser.evaluate(() => document.title)) === 'SecurityError');
      },
    );
  });
});
