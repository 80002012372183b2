import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { version } from '../../package.json';
import { bearer, closed } from '../support/http.js';
import { hasTools } from '../support/required-tools.js';
import { CLI, readFilesIn, newHome, porchlight, serve } from '../support/instance.js';
import { defer, freePort, isPortOpen, launch, ROOT, run, tempDir, until } from '../support/tools.js';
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
    const modes = Object.keys(readFilesIn(server.home)).map(
      (name) => statSync(join(server.home, name)).mode & 0o777,
    );
    expect(new Set(modes)).toEqual(new Set([0o600]));
  });

  it('holds flags for that run only', async () => {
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
    expect([await isPortOpen(server.stranger.port), await isPortOpen(share.port)]).toEqual([false, false]);
  });

  it('names a port in use, and does not lose the first token to that failure', async () => {
    const port = await freePort();
    const squatter = createServer().listen(port, '127.0.0.1');
    defer(() => squatter.close());
    const home = await newHome({ port });
    const { status, json } = await porchlight(home, ['serve']);
    expect([status, json.code]).toEqual([1, 'port_in_use']);
    squatter.close();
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

describe('commands', () => {
  it('status tells a running home from a stopped one, and from one never started', async () => {
    const unused = await porchlight(join(tempDir(), 'none'), ['status']);
    expect(unused.json).toEqual({
      running: false,
      url: null,
      fingerprint: null,
      pin: null,
      keyStore: null,
      warnings: [],
    });
    const server = await serve();
    const { url, fingerprint, pin } = server;
    const warnings = [expect.stringContaining('The key is in a file')];
    expect(await server.cli('status')).toEqual({
      running: true,
      url,
      fingerprint,
      pin,
      keyStore: 'file',
      warnings,
    });
    await server.child.stop();
    expect(await server.cli('status')).toMatchObject({ running: false, url: null, fingerprint, pin });
    expect((await porchlight(server.home, ['pair'])).json.code).toBe('not_running');
  });

  it('token rotate refuses the old token at once, running or not', async () => {
    const server = await serve();
    expect(await server.script.status()).toBe(200);
    const second = await server.cli('token', 'rotate');
    expect(await server.script.status()).toBe(401);
    expect(await server.stranger.status('/api/health', { headers: bearer(second.token) })).toBe(200);
    await server.child.stop();
    const third = await server.cli('token', 'rotate');
    await serve({ home: server.home });
    expect(await server.stranger.status('/api/health', { headers: bearer(second.token) })).toBe(401);
    expect(await server.stranger.status('/api/health', { headers: bearer(third.token) })).toBe(200);
  });

  it('config moves a running server, and leaves it where it was if it cannot', async () => {
    const server = await serve();
    const [old, port, taken] = [server.stranger.port, await freePort(), await startApp()];
    expect(await server.cli('config', 'port', String(port))).toMatchObject({ port, listen: '127.0.0.1' });
    expect(await isPortOpen(old)).toBe(false);
    await server.connect(`https://127.0.0.1:${port}`);
    expect((await porchlight(server.home, ['config', 'port', String(taken.port)])).json.code).toBe(
      'port_in_use',
    );
    expect(await server.script.status()).toBe(200);
    expect((await server.cli('config')).port).toBe(port);
  });

  it.each([
    [['nonsense']],
    [['serve', '--auth', 'none']],
    [['serve', '--port', 'http']],
    [['serve', '--listen', '127.0.0.1:80']],
    [['config', 'colour', 'red']],
    [['config', 'port', '70000']],
    [['config', 'keyStore', 'cloud']],
    [['share', 'add']],
    [['devices', 'revoke']],
  ])('%j is wrong usage, and changes nothing', async (args) => {
    const home = await newHome();
    const before = readFilesIn(home);
    const { status, json, stderr } = await porchlight(home, args);
    expect([status, json.code]).toEqual([2, 'usage']);
    expect(stderr).not.toBe('');
    expect(readFilesIn(home)).toEqual(before);
  });

  it('has --help and --version, and takes the home from PORCHLIGHT_HOME', async () => {
    const cli = (args, env) => run(process.execPath, [CLI, ...args], { env: { ...process.env, ...env } });
    expect(await cli(['--version'])).toMatchObject({ status: 0, stdout: `${version}\n` });
    expect(await cli(['share', 'add', '--help'])).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('--preserve-host'),
    });
    expect((await cli(['config', 'port'], { PORCHLIGHT_HOME: await newHome({ port: 4321 }) })).stdout).toBe(
      '4321\n',
    );
  });
});

describe.runIf(hasTools('curl'))('a script', () => {
  it('gets in with the exported certificate and the token', async () => {
    const { home, url, token } = await serve();
    const pem = join(tempDir(), 'server.pem');
    writeFileSync(pem, (await run(process.execPath, [CLI, '--home', home, 'cert', 'export'])).stdout);
    expect(readFileSync(pem, 'utf8')).toMatch(
      /^-----BEGIN CERTIFICATE-----\n[^-]+-----END CERTIFICATE-----\n$/,
    );
    const flags = ['-sS', '--noproxy', '*', '--cacert', pem, '-H', '@-', `${url}/api/health`];
    expect((await run('curl', flags, { input: `Authorization: Bearer ${token}` })).stdout).toBe(
      '{"status":"ok"}',
    );
  });
});
