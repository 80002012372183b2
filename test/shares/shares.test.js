import { describe, expect, it } from 'vitest';
import { parseTarget } from '../../src/store/target.ts';
import { generateCertificate } from '../../src/tls/index.ts';
import { closed } from '../support/http.js';
import { porchlight, serve } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort, isPortOpen } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

describe('a target', () => {
  it.each([
    ['3000', 'http://localhost:3000'],
    [' :3000 ', 'http://localhost:3000'],
    ['localhost:3000', 'http://localhost:3000'],
    ['0.0.0.0:8000', 'http://localhost:8000'],
    ['[::]:8000', 'http://localhost:8000'],
    ['[::1]:5173', 'http://[::1]:5173'],
    ['HTTP://LOCALHOST:3000/', 'http://localhost:3000'],
    ['"https://127.0.0.1:8443"', 'https://127.0.0.1:8443'],
    ['http://localhost:8888/lab?token=abc', 'http://localhost:8888/lab?token=abc'],
  ])('%j is %s', (typed, text) => {
    expect(parseTarget(typed)).toMatchObject({ kind: 'app', text });
  });

  it.each([
    ['example.test:80', 'not_loopback'],
    ['10.0.0.1:3000', 'not_loopback'],
    ['http://localhost.example.test', 'not_loopback'],
    ['http://127.0.0.1.example.test', 'not_loopback'],
    ['http://localhost:3000@example.test', 'invalid_target'],
    ['ftp://localhost/etc', 'invalid_target'],
    ['0', 'invalid_target'],
    ['65536', 'invalid_target'],
    ['', 'invalid_target'],
  ])('%j is refused as %s', (typed, code) => {
    expect(() => parseTarget(typed, '/')).toThrow(expect.objectContaining({ code }));
  });
});

describe('shares', () => {
  it('reach an app on either loopback family, or behind its own certificate', async () => {
    const server = await serve();
    const apps = [
      await startApp({ host: '::1' }),
      await startApp(),
      await startApp({ tls: await generateCertificate() }),
    ];
    const targets = [apps[0].port, `[::1]:${apps[1].port}`, `https://localhost:${apps[2].port}/lab?a=1`];
    for (const target of targets) {
      const client = server.script.at((await server.share(target)).url);
      expect([await client.status('/'), (await client.webSocket('/socket')).status]).toEqual([200, 101]);
    }
    expect((await server.script.get('/api/shares')).json.at(-1).url).toMatch(/:\d+\/lab\?a=1$/);
  });

  it('show an app that is down by name, as text, on a page that retries', async () => {
    const [server, port] = [await serve(), await freePort()];
    const share = await server.share(port, '--name', '<b>Notes</b>');
    const client = server.script.at(share.url);
    const isUp = async () => (await server.script.get('/api/shares')).json[0].up;
    const page = await client.get('/', { headers: { accept: 'text/html' } });
    expect([page.status, page.headers.refresh, await isUp()]).toEqual([502, '3', false]);
    expect(page.text).toContain('&#60;b&#62;Notes');
    expect([(await client.get('/')).json.code, (await client.webSocket('/')).status]).toEqual([
      'app_down',
      502,
    ]);
    await startApp({ port });
    expect([await client.status('/'), await isUp()]).toEqual([200, true]);
  });

  it('keep their ports, and one whose port is taken stops no other', async () => {
    const [server, app] = [await serve(), await startApp()];
    const [first, second] = [await server.share(app.port), await server.share(app.port)];
    await server.child.stop();
    const squatter = await startApp({ port: first.port });
    await serve({ home: server.home });
    expect((await server.cli('status')).warnings[0]).toContain(
      `"${first.name}" is not open. Port ${first.port} is in use`,
    );
    const { socket } = await server.script.at(second.url).webSocket('/socket');
    squatter.stop();
    await Promise.all([closed(socket), server.cli('share', 'remove', second.name)]);
    expect([await isPortOpen(second.port), await server.script.at(first.url).status('/')]).toEqual([
      false,
      200,
    ]);
  });

  it("are never one of Porchlight's own ports", async () => {
    const server = await serve();
    const [share, free] = [await server.share(await freePort()), await freePort()];
    for (const args of [
      [server.stranger.port],
      [`https://127.0.0.1:${share.port}`],
      [free, '--port', free],
    ]) {
      expect((await porchlight(server.home, ['share', 'add', ...args.map(String)])).json.code).toBe(
        'own_port',
      );
    }
    expect(await server.cli('share', 'list')).toEqual([share]);
  });

  it('are 32 at most', async () => {
    const [{ call, addShare }, app] = [await startService(), await startApp()];
    const add = () => addShare({ target: String(app.port) });
    for (let i = 0; i < 32; i++) await add();
    await expect(add()).rejects.toMatchObject({ code: 'too_many_shares' });
    expect(await call('share.list', {})).toHaveLength(32);
  });
});
