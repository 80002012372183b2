import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { accessibilityViolations, launchChromium, newPhone, pairPhone } from '../support/phone.js';
import { hasTools } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { freePort, isPortOpen, launch, tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const html = (text) => (_, res) =>
  res.writeHead(200, { 'content-type': 'text/html', connection: 'close' }).end(text);

let server, phone;

describe.runIf(hasTools('chromium', 'python3'))('in a browser', () => {
  beforeAll(async () => {
    server = await startService();
    phone = await newPhone(await launchChromium());
    await pairPhone(phone, (await server.cli('pair')).link);
  });

  it('the 502 page loads the app once it is up, and keeps the fragment', async () => {
    const port = await freePort();
    const address = `${(await server.share(port)).url}/orders?tab=1#row7`;
    await phone.goto(address);
    await phone.getByText('This page tries again by itself.').waitFor();
    await startApp({ port, routes: { '/orders': html('<h1>Orders</h1>') } });
    await phone.getByRole('heading', { name: 'Orders' }).waitFor();
    expect(phone.url()).toBe(address);
  });

  it('the 502 page after a form sends its data again, on a tap', async () => {
    const routes = {
      '/': html(
        '<form method=post action="/save#done"><input name=note value=milk><button>Save</button></form>',
      ),
    };
    const first = await startApp({ routes });
    await phone.goto((await server.share(first.port)).url);
    first.stop();
    await phone.getByRole('button', { name: 'Save' }).click();
    await phone.getByText('did not reach the app').waitFor();
    expect(await accessibilityViolations(phone)).toEqual([]);
    const second = await startApp({ port: first.port });
    await phone.getByRole('button', { name: 'Send it again' }).click();
    await phone.getByText('note=milk').waitFor();
    expect(second.seen[0].req.method).toBe('POST');
  });

  it('the "One moment" page opens an address with a fragment', async () => {
    // The gate sends this page for a request that a service worker forwards, which needs a trusted certificate.
    const { listeners } = server.components.server;
    let requests = 0;
    const serve = (exchange) =>
      requests++ === 0
        ? listeners.pages.refuse(exchange, {
            status: 403,
            code: 'cross_origin',
            message: '',
            headers: { refresh: '0' },
          })
        : exchange.send(200, { 'content-type': 'text/html' }, '<h1>Orders</h1>');
    const { port } = await listeners.listen({ shareId: 'any', serve }, 0);
    const address = `https://127.0.0.1:${port}/orders?tab=1#row7`;
    await phone.goto(address, { waitUntil: 'commit' });
    await phone.getByRole('heading', { name: 'Orders' }).waitFor();
    expect(phone.url()).toBe(address);
  });

  it('a redirect loop is explained', async () => {
    const app = await startApp();
    app.routes['/'] = (_, res) => res.writeHead(301, { location: `http://localhost:${app.port}/` }).end();
    await phone.goto((await server.share(app.port, '--preserve-host')).url);
    expect(await phone.textContent('h1')).toBe('The app redirects in a loop');
  });

  it("300 modules load from Python's http.server, whose listen queue holds five", async () => {
    const [folder, port] = [tempDir(), await freePort()];
    const names = Array.from({ length: 300 }, (_, i) => `${i}.js`);
    for (const name of names)
      writeFileSync(join(folder, name), 'globalThis.count = (globalThis.count ?? 0) + 1;');
    const imports = names.map((name) => `import './${name}';`).join('');
    writeFileSync(
      join(folder, 'index.html'),
      `<h1></h1><script type=module>${imports} document.querySelector('h1').textContent = count</script>`,
    );
    launch('python3', ['-m', 'http.server', '--bind', '127.0.0.1', String(port)], { cwd: folder });
    await until(() => isPortOpen(port));
    await phone.goto((await server.share(port)).url);
    expect(await phone.textContent('h1')).toBe('300');
  });
});
