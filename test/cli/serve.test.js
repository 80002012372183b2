import { readdirSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { closed } from '../support/http.js';
import { newHome, porchlight, readFilesIn, serve } from '../support/instance.js';
import { defer, freePort, isPortOpen, launch, ROOT, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

describe('serve', () => {
  it('shows the token on a first start only, and keeps the fingerprint', async () => {
    const first = await serve();
    expect(first.line).toEqual({
      url: expect.stringMatching(/^https:\/\/127\.0\.0\.1:\d+$/),
      fingerprint: expect.stringMatching(/^([0-9A-F]{2}:){31}[0-9A-F]{2}$/),
      pin: expect.stringMatching(/^sha256\/\/[\w+/]{43}=$/),
      link: expect.stringMatching(/^https:\/\/127\.0\.0\.1:\d+\/#bootstrap=[0-9a-f]{64}&pin=[\w-]{43}$/),
      token: expect.stringMatching(/^[0-9a-f]{64}$/),
    });
    expect(readFilesIn(first.home)[join('tokens', 'primary')]).toMatch(
      /^\$argon2id\$v=19\$m=65536,t=3,p=2\$\S+\n$/,
    );
    expect(await first.child.stop()).toBe(0);

    const second = await serve({ home: first.home });
    expect(second.line).not.toHaveProperty('token');
    expect(second.fingerprint).toBe(first.fingerprint);
    expect(await first.script.status()).toBe(200);
  });

  it('keeps the home and all in it private', async () => {
    const server = await serve();
    await server.pair();
    expect(statSync(server.home).mode & 0o777).toBe(0o700);
    const names = readdirSync(server.home, { recursive: true });
    expect(names).toContainEqual(expect.stringMatching(/^control-\w+\.sock$/));
    for (const name of names) {
      const stat = statSync(join(server.home, name));
      expect(stat.mode & 0o777, name).toBe(stat.isDirectory() ? 0o700 : 0o600);
    }
  });

  it('applies flags to that run only', async () => {
    const [home, port, app] = [await newHome(), await freePort(), await startApp()];
    const before = readFilesIn(home)['settings.json'];
    const server = await serve({ home, args: ['--port', String(port), '--share', String(app.port)] });
    const [share] = await server.cli('share', 'list');
    expect(server.stranger.port).toBe(port);
    expect(share.port).toBeGreaterThanOrEqual(7444);
    expect(await server.script.at(share.url).status('/')).toBe(200);
    await server.child.stop();
    expect(readFilesIn(home)['settings.json']).toBe(before);
    expect(await server.cli('share', 'list')).toEqual([]);
  });

  it('closes every port and connection when it stops', async () => {
    const server = await serve();
    const share = await server.share((await startApp()).port);
    const { socket } = await server.script.at(share.url).webSocket('/socket');
    await Promise.all([closed(socket), server.child.stop()]);
    expect(await isPortOpen(server.stranger.port), 'the front door').toBe(false);
    expect(await isPortOpen(share.port), 'the share').toBe(false);
  });

  it('names a port in use, and does not lose the first token to that failure', async () => {
    const port = await freePort();
    const otherServer = createServer().listen(port, '127.0.0.1');
    defer(() => otherServer.close());
    const home = await newHome({ port });
    const { status, json } = await porchlight(home, ['serve']);
    expect({ status, code: json.code }).toEqual({ status: 1, code: 'port_in_use' });
    otherServer.close();
    expect(await (await serve({ home })).script.status()).toBe(200);
  });

  it('refuses a second instance on the same home', async () => {
    const { home, child } = await serve();
    const { status, stderr } = await porchlight(home, ['serve', '--port', '0']);
    expect(status).toBe(1);
    expect(stderr).toContain(
      `already running in a terminal ("porchlight serve") on ${home}, as process ${child.pid}`,
    );
  });

  it.runIf(process.platform === 'linux')(
    'is what `npm start` falls back to with no display, saying why',
    async () => {
      const child = launch(process.execPath, [join(ROOT, 'scripts/start.mjs'), '--home', await newHome()]);
      await until(() => child.out.includes('Ctrl+C'));
      expect(child.err.split('\n')[0]).toBe(
        'There is no display, so Porchlight runs in this terminal instead of the tray.',
      );
      expect(child.out).toMatch(/▄[\s\S]*#bootstrap=[\s\S]*Fingerprint +([0-9A-F]{2}:){31}/);
      expect(await child.stop('SIGINT')).toBe(0);
    },
  );
});
