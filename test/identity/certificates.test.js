import { chmodSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { generateCertificate, saveCertificate } from '../../src/tls/index.ts';
import { DAY, manualClock } from '../support/clock.js';
import { runCli } from '../support/cli.js';
import { newHome, readFilesIn, serve } from '../support/instance.js';
import { startService, wifiNetwork } from '../support/service.js';
import { tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const servedFingerprint = async (client) => (await client.tls()).getPeerCertificate().fingerprint256;

describe('the self-signed certificate', () => {
  it.each([
    ['desk', ['desk', 'desk.local']],
    ['Desk.example.org', ['desk.example.org', 'desk', 'desk.local']],
    ['Café’s  Mac_Book', ['xn--cafs-mac-book-dhb', 'xn--cafs-mac-book-dhb.local']],
    ['___', []],
    ['1234', ['1234.local']],
  ])('names the addresses and the computer called %j', async (hostName, names) => {
    const { call } = await startService({ readNetwork: () => wifiNetwork('10.1.2.3', hostName) });
    expect((await call('cert.show', {})).names).toEqual([
      'localhost',
      '127.0.0.1',
      '::1',
      '10.1.2.3',
      ...names,
    ]);
  });

  it('is renewed with the same key 30 days before expiry, while running, on every port, with a notice', async () => {
    const clock = manualClock(Date.now() - 335 * DAY);
    const server = await startService({ now: clock.now });
    const share = await server.share((await startApp()).port);
    const before = await server.call('cert.show', {});
    clock.advance(334 * DAY);
    await server.components.maintenance.refresh();
    expect(await server.call('cert.show', {})).toEqual(before);
    clock.advance(2 * DAY);
    await server.components.maintenance.refresh();
    const { fingerprint, pin, warnings } = await (await server.connect()).cli('status');
    expect(fingerprint).not.toBe(before.fingerprint);
    expect(pin).toEqual(before.pin);
    expect(warnings.join()).toContain('The certificate was renewed');
    expect(await servedFingerprint(server.stranger)).toEqual(fingerprint);
    expect(await servedFingerprint(server.stranger.at(share.url))).toEqual(fingerprint);
  });

  it('is reissued with the same key if it is missing', async () => {
    const first = await startService();
    await first.stop();
    rmSync(join(first.home, 'certificate.pem'));
    const second = await startService({ home: first.home });
    expect(second.pin).toBe(first.pin);
    expect((await second.cli('status')).warnings.join()).toContain('its file was missing');
  });

  it('stays when a new address appears, and a reissue is offered', async () => {
    let network = wifiNetwork('10.1.2.3');
    const first = await startService({ readNetwork: () => network });
    await first.stop();
    await first.cli('config', 'listen', '127.0.0.9');
    network = wifiNetwork('10.9.9.9');
    const { json } = await first.run(['status']);
    expect(json.warnings.join()).toContain('does not name 127.0.0.9. Reissue it');
    expect((await first.cli('cert', 'export')).pem).toBe(first.stranger.ca);
    expect((await first.cli('cert', 'reissue')).names).toContain('127.0.0.9');
    expect((await first.cli('status')).warnings.join()).not.toContain('does not name');
  });
});

it('--ephemeral stores no certificate, key or device, and has a new key at each start', async () => {
  const first = await serve({ args: ['--ephemeral'] });
  const { cookie } = await first.pair();
  await first.child.stop();
  expect(Object.keys(readFilesIn(first.home))).toEqual([
    'activity.json',
    'settings.json',
    join('tokens', 'primary'),
  ]);
  const second = await serve({ home: first.home, args: ['--ephemeral'] });
  expect(second.pin).not.toBe(first.pin);
  expect(await second.stranger.status('/api/health', { headers: { cookie } })).toBe(401);
});

describe("the user's own certificate", () => {
  async function saved(options) {
    const [made, folder] = [await generateCertificate(options), tempDir()];
    const paths = { certPath: join(folder, 'cert.pem'), keyPath: join(folder, 'key.pem') };
    await saveCertificate(made, paths);
    return { ...made, ...paths };
  }

  it('is served, with a warning if others can read the key', async () => {
    const own = await saved();
    chmodSync(own.keyPath, 0o644);
    const server = await serve({ args: ['--tls-cert', own.certPath, '--tls-key', own.keyPath] });
    expect(server.fingerprint).toEqual(own.fingerprint);
    expect(await servedFingerprint(server.stranger)).toEqual(own.fingerprint);
    expect(server.child.err).toContain('readable by group or others');
    expect((await server.run(['cert', 'reissue'])).json.code).toBe('own_certificate');
    const { json, stderr } = await server.run(['trust', 'on']);
    expect(json.code).toBe('own_certificate');
    expect(stderr).not.toContain('will change');
  });

  it('stops the start with a message for each mistake', async () => {
    const [own, old, home] = [
      await saved(),
      await saved({ now: () => Date.now() - 400 * DAY }),
      await newHome(),
    ];
    for (const [flags, status, message] of [
      [['--tls-cert', own.certPath], 2, '--tls-cert needs --tls-key'],
      [['--tls-key', own.keyPath], 2, '--tls-key needs --tls-cert'],
      [['--tls-cert', `${own.certPath}.x`, '--tls-key', own.keyPath], 1, 'does not exist'],
      [['--tls-cert', own.certPath, '--tls-key', old.keyPath], 1, 'does not match'],
      [['--tls-cert', old.certPath, '--tls-key', old.keyPath], 1, 'expired on'],
    ]) {
      expect(await runCli(home, ['serve', ...flags])).toMatchObject({
        status,
        stderr: expect.stringContaining(message),
      });
    }
    expect(Object.keys(readFilesIn(home))).toEqual(['settings.json']);
  });
});

describe('reset', () => {
  it('needs --yes without a terminal, and keeps only shares and settings on a running server', async () => {
    const server = await startService();
    const share = await server.share((await startApp()).port);
    await server.setUser('owner', 'correct horse');
    const { cookie } = await server.pair();
    expect((await server.run(['reset'])).status).toBe(2);
    expect((await server.cli('status')).pin).toBe(server.pin);

    const { token } = await server.cli('reset', '--yes');
    await server.connect();
    expect((await server.cli('status')).pin).not.toBe(server.pin);
    expect(await server.script.status()).toBe(401);
    expect((await server.stranger.get('/api/auth/status', { headers: { cookie } })).json).toEqual({
      authenticated: false,
      passwordLogin: false,
    });
    server.token = token;
    expect(await server.script.at(share.url).status('/')).toBe(200);
    expect(Object.keys(readFilesIn(server.home)).filter((name) => name.startsWith('master-'))).toHaveLength(
      1,
    );
  });
});
