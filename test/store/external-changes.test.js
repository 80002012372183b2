// Files that change while the server runs, or between two runs, without a command.
import {
  existsSync,
  lstatSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { generateCertificate, saveCertificate } from '../../src/tls/index.ts';
import { runCli } from '../support/cli.js';
import { startService } from '../support/service.js';
import { CLI, readFilesIn, newHome, porchlight, serve } from '../support/instance.js';
import { freePort, isPortOpen, run, tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const warningsOf = async (server) => (await server.cli('status')).warnings.join();
const fileEndingIn = (home, ending) =>
  join(
    home,
    readdirSync(home).find((name) => name.endsWith(ending)),
  );

describe('while the server runs', () => {
  it('a deleted settings file changes nothing, and is reported until it is restored', async () => {
    // The overrides keep the server on loopback even if this test fails.
    const server = await startService({ overrides: { listen: '127.0.0.1', port: await freePort() } });
    const share = await server.share(tempDir());
    const path = join(server.home, 'settings.json');
    renameSync(path, `${path}~`);
    expect(await warningsOf(server)).toContain('settings.json is gone');
    expect((await server.cli('config')).listen).toBe('127.0.0.1');
    expect(await server.cli('share', 'list')).toEqual([share]);
    renameSync(`${path}~`, path);
    expect(await warningsOf(server)).not.toContain('settings.json');
  });

  it.each([
    ['its socket is removed', (home) => rmSync(fileEndingIn(home, '.sock')) ?? home],
    ['the home is moved', (home) => renameSync(home, `${home} moved`) ?? `${home} moved`],
  ])('it stops and writes nothing once %s', async (_, change) => {
    const server = await serve();
    await (await server.pair()).status();
    const home = change(server.home);
    const before = readFilesIn(home);
    expect(await server.child.exited).toBe(1);
    expect(server.child.err).toContain('was moved or cleared');
    expect(readFilesIn(home)).toEqual(before);
    expect(existsSync(server.home)).toEqual(home === server.home);
    expect(await isPortOpen(server.stranger.port)).toBe(false);
  });

  it('a device that is deleted from the list is signed out', async () => {
    const server = await startService();
    const [first, second] = [await server.pair(), await server.pair()];
    const path = join(server.home, 'devices.json');
    const list = JSON.parse(readFileSync(path, 'utf8'));
    writeFileSync(path, JSON.stringify({ ...list, devices: list.devices.slice(1) }));
    await until(async () => (await first.status()) === 401);
    expect(await second.status()).toBe(200);
    rmSync(path);
    await until(async () => (await second.status()) === 401);
  });

  it.each([
    ['devices.json', '{ broken'],
    ['devices.json', '{"version": 4}'],
    ['activity.json', '{ broken'],
  ])('%s changed to %s is reported and never lost', async (name, text) => {
    const server = await startService();
    await server.pair();
    writeFileSync(join(server.home, name), text);
    await server.cli('token', 'rotate');
    expect(await warningsOf(server)).toContain(name);
    expect((await server.run(['doctor'])).status).toBe(1);
    await server.run(['devices', 'revoke', '--all']);
    await server.stop();
    expect(Object.values(readFilesIn(server.home))).toContain(text);
  });

  it('a deleted key file is reported, and a damaged certificate does not interrupt trust off', async () => {
    const server = await startService();
    await server.cli('trust', 'on');
    writeFileSync(join(server.home, 'certificate.pem'), 'junk');
    expect(await server.cli('trust', 'off')).toMatchObject({ source: 'self-signed', pin: server.pin });
    expect(Object.values(readFilesIn(server.home))).toContain('junk');
    rmSync(fileEndingIn(server.home, '.key'));
    expect(await warningsOf(server)).toMatch(/key file .* is missing/);
  });

  it('serve ends with the cause when it cannot listen again', async () => {
    const [server, { port }] = [await serve(), await startApp()];
    writeFileSync(join(server.home, 'settings.json'), JSON.stringify({ listen: '127.0.0.1', port }));
    expect((await porchlight(server.home, ['reset', '--yes'])).stderr).toContain('The reset is done, but');
    expect(await server.child.exited).toBe(1);
    expect(server.child.err).toContain(`Port ${port} is in use`);
  });
});

describe('between two runs', () => {
  it.each([
    ['tokens/primary', ['token', 'rotate'], (server) => server.logIn()],
    ['user.json', ['user', 'set', 'owner'], (server) => server.signIn('owner', 'correct horse')],
    ['user.json', ['user', 'remove'], (server) => server.signIn('owner', 'correct horse')],
  ])('restoring an old %s revives no session that %j ended', async (name, args, signIn) => {
    const server = await startService();
    await server.setUser('owner', 'correct horse');
    const client = await signIn(server);
    await server.stop();
    const old = readFileSync(join(server.home, name));
    expect((await server.run(args, { input: 'other horse' })).status).toBe(0);
    writeFileSync(join(server.home, name), old);
    await server.restart();
    expect(await client.status()).toBe(401);
  });

  it.each(['self-signed', 'own'])(
    'a lost identity is an error with a certificate that is %s',
    async (kind) => {
      const paths = { certPath: join(tempDir(), 'cert'), keyPath: join(tempDir(), 'key') };
      await saveCertificate(await generateCertificate(), paths);
      const args = kind === 'own' ? ['--tls-cert', paths.certPath, '--tls-key', paths.keyPath] : [];
      const { home, child } = await serve({ args });
      await child.stop();
      rmSync(join(home, 'identity.json'));
      expect((await porchlight(home, ['serve', ...args])).stderr).toContain('identity.json is missing');
    },
  );

  it("linked settings stay linked, a broken link is not the defaults, and others' files are left alone", async () => {
    const [home, real] = [await newHome(), join(tempDir(), 'settings.json')];
    renameSync(join(home, 'settings.json'), real);
    symlinkSync(real, join(home, 'settings.json'));
    writeFileSync(join(home, 'notes.0123456789ab.tmp'), 'mine');
    await runCli(home, ['config', 'port', '4321']);
    expect(lstatSync(join(home, 'settings.json')).isSymbolicLink()).toBe(true);
    expect(JSON.parse(readFileSync(real)).port).toBe(4321);
    expect(Object.values(readFilesIn(home))).toContain('mine');
    rmSync(real);
    for (const args of [['config'], ['trust', 'on']])
      expect((await runCli(home, args)).stderr).toContain('a link to a file that is not there');
  });
});

describe('a command fails', () => {
  it.runIf(process.platform === 'linux')('when its output is lost', async () => {
    const { status, stderr } = await run('sh', [
      '-c',
      '"$@" > /dev/full',
      'sh',
      process.execPath,
      CLI,
      '--home',
      await newHome(),
      'token',
      'rotate',
    ]);
    expect(status).toBe(1);
    expect(stderr).toContain('rotate it again');
  });

  it('when it revokes in a home that is not there', async () => {
    expect((await runCli(join(tempDir(), 'typo'), ['devices', 'revoke', '--all'])).json.code).toBe('no_home');
  });
});

it("does not repeat an unknown flag's value", async () => {
  const { status, stdout, stderr } = await runCli(await newHome(), [
    'user',
    'set',
    'owner',
    "--password=it's secret",
  ]);
  expect(status).toBe(2);
  expect(/secret/.test(stdout + stderr)).toBe(false);
  expect(stderr.includes('--password')).toBe(true);
});
