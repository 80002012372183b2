import { describe, expect, it } from 'vitest';
import { generateCertificate } from '../../src/tls/index.ts';
import { closed } from '../support/http.js';
import { startService } from '../support/service.js';
import { freePort, isPortOpen } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

describe('shares', () => {
  it('reach an app on either loopback family, or behind its own certificate', async () => {
    const server = await startService();
    const apps = [
      await startApp({ host: '::1' }),
      await startApp(),
      await startApp({ tls: await generateCertificate() }),
    ];
    const targets = [apps[0].port, `[::1]:${apps[1].port}`, `https://localhost:${apps[2].port}/lab?a=1`];
    for (const target of targets) {
      const client = server.script.at((await server.share(target)).url);
      expect(await client.status('/')).toBe(200);
      expect((await client.webSocket('/socket')).status).toBe(101);
    }
    expect((await server.script.get('/api/shares')).json.at(-1).url).toMatch(/:\d+\/lab\?a=1$/);
  });

  it('show a retrying error page with the escaped name while the app is down', async () => {
    const [server, port] = [await startService(), await freePort()];
    const share = await server.share(port, '--name', '<b>Notes</b>');
    const client = server.script.at(share.url);
    const isUp = async () => (await server.script.get('/api/shares')).json[0].up;
    const page = await client.get('/', { headers: { accept: 'text/html' } });
    expect(page.status).toBe(502);
    expect(page.headers.refresh).toBe('3');
    expect(await isUp()).toBe(false);
    expect(page.text).toContain('&#60;b&#62;Notes');
    expect((await client.get('/')).json.code).toBe('app_down');
    expect((await client.webSocket('/')).status).toBe(502);
    await startApp({ port });
    expect(await client.status('/')).toBe(200);
    expect(await isUp()).toBe(true);
  });

  it('keep their ports across restarts, and a taken port affects only its share', async () => {
    const [server, app] = [await startService(), await startApp()];
    const [first, second] = [await server.share(app.port), await server.share(app.port)];
    await server.stop();
    const otherProgram = await startApp({ port: first.port });
    await server.restart();
    expect((await server.cli('status')).warnings[0]).toContain(
      `"${first.name}" is not open. Port ${first.port} is in use`,
    );
    const { socket } = await server.script.at(second.url).webSocket('/socket');
    otherProgram.stop();
    await Promise.all([closed(socket), server.cli('share', 'remove', second.name)]);
    expect(await isPortOpen(second.port)).toBe(false);
    expect(await server.script.at(first.url).status('/')).toBe(200);
  });

  it("are never one of Porchlight's own ports", async () => {
    const server = await startService();
    const [share, free] = [await server.share(await freePort()), await freePort()];
    for (const args of [
      [server.stranger.port],
      [`https://127.0.0.1:${share.port}`],
      [free, '--port', free],
    ]) {
      expect((await server.run(['share', 'add', ...args.map(String)])).json.code).toBe('own_port');
    }
    expect(await server.cli('share', 'list')).toEqual([share]);
  });

  it('are limited to 32', async () => {
    const [{ call, addShare }, app] = [await startService(), await startApp()];
    const add = () => addShare({ target: String(app.port) });
    for (let i = 0; i < 32; i++) await add();
    await expect(add()).rejects.toMatchObject({ code: 'too_many_shares' });
    expect(await call('share.list', {})).toHaveLength(32);
  });
});
