import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { version } from '../../package.json';
import { runCli } from '../support/cli.js';
import { bearer } from '../support/http.js';
import { CLI, newHome, readFilesIn } from '../support/instance.js';
import { hasTools } from '../support/required-tools.js';
import { startService } from '../support/service.js';
import { freePort, isPortOpen, run, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

describe('commands', () => {
  it('status tells a running home from a stopped one, and from one never started', async () => {
    const unused = await runCli(join(tempDir(), 'none'), ['status']);
    expect(unused.json).toEqual({
      running: false,
      url: null,
      fingerprint: null,
      pin: null,
      keyStore: null,
      warnings: [],
    });
    const server = await startService();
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
    await server.stop();
    expect(await server.cli('status')).toMatchObject({ running: false, url: null, fingerprint, pin });
    expect((await runCli(server.home, ['pair'])).json.code).toBe('not_running');
  });

  it('token rotate refuses the old token at once, running or not', async () => {
    const server = await startService();
    expect(await server.script.status()).toBe(200);
    const second = await server.cli('token', 'rotate');
    expect(await server.script.status()).toBe(401);
    expect(await server.stranger.status('/api/health', { headers: bearer(second.token) })).toBe(200);
    await server.stop();
    const third = await server.cli('token', 'rotate');
    await startService({ home: server.home });
    expect(await server.stranger.status('/api/health', { headers: bearer(second.token) })).toBe(401);
    expect(await server.stranger.status('/api/health', { headers: bearer(third.token) })).toBe(200);
  });

  it('config moves a running server, and leaves it where it was if it cannot', async () => {
    const server = await startService();
    const [old, port, taken] = [server.stranger.port, await freePort(), await startApp()];
    expect(await server.cli('config', 'port', String(port))).toMatchObject({ port, listen: '127.0.0.1' });
    expect(await isPortOpen(old)).toBe(false);
    await server.connect(`https://127.0.0.1:${port}`);
    expect((await runCli(server.home, ['config', 'port', String(taken.port)])).json.code).toBe('port_in_use');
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
    const { status, json, stderr } = await runCli(home, args);
    expect({ status, code: json.code }).toEqual({ status: 2, code: 'usage' });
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
    const { home, url, token } = await startService();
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

it('refuses standard input of over 1 MiB, and sets no password', async () => {
  const home = await newHome();
  const { json } = await runCli(home, ['user', 'set', 'owner'], { input: 'x'.repeat(2 ** 20 + 1) });
  expect(json.code).toBe('too_large');
  expect(readFilesIn(home)).not.toHaveProperty('user.json');
});
