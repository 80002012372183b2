import { X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { issuerOf } from '../../src/tls/authority.ts';
import { issueCertificate } from '../../src/tls/generate.ts';
import { generateCertificate, pinnedFetch } from '../../src/tls/index.ts';
import { DAY, manualClock } from '../support/clock.js';
import { bearer } from '../support/http.js';
import { hasTools } from '../support/required-tools.js';
import { readFilesIn } from '../support/instance.js';
import { startRecorder } from '../support/recorder.js';
import { startService, wifiNetwork } from '../support/service.js';
import { output, run, tempDir } from '../support/tools.js';
import { stealIntermediate } from '../support/trust.js';

async function trustedService(options) {
  const server = await startService(options);
  await server.call('trust.on', {});
  return server.connect();
}

it('keeps the pin and the devices, announces the new fingerprint, and is fully undone by "trust off"', async () => {
  const server = await startService();
  const { cookie } = await server.pair();
  const signedIn = async () => (await server.connect()).stranger.with({ headers: { cookie } });
  expect((await server.run(['trust', 'export'])).json.code).toBe('not_trusted');
  expect(await (await signedIn()).status('/trust/porchlight-root.crt')).toBe(404);

  const on = await server.run(['trust', 'on']);
  const root = await server.cli('trust', 'export');
  expect(on.stderr).toContain('The fingerprint will change');
  expect(on.json).toMatchObject({ pin: server.pin, rootFingerprint: root.fingerprint });
  expect(await server.cli('trust', 'on')).toEqual(on.json);
  const { headers, body } = await (await signedIn()).get('/trust/porchlight-root.crt');
  expect(headers['content-type']).toBe('application/x-x509-ca-cert');
  expect(new X509Certificate(body).fingerprint256).toEqual(root.fingerprint);
  expect(Object.values(readFilesIn(server.home)).join()).not.toContain('PRIVATE KEY');
  const { sealedKey } = stealIntermediate(server.home);

  const off = await server.run(['trust', 'off']);
  expect(off.stderr).toContain('The fingerprint will change');
  expect(off.json.fingerprint).toBe(server.fingerprint);
  expect(Object.values(readFilesIn(server.home)).join()).not.toContain(sealedKey);
  expect(await (await signedIn()).status()).toBe(200);
});

it('refuses "trust on" with an ephemeral certificate, without announcing a change', async () => {
  const server = await startService({ overrides: { ephemeral: true } });
  const { json, stderr } = await server.run(['trust', 'on']);
  expect(json.code).toBe('ephemeral_certificate');
  expect(stderr).not.toContain('will change');
});

it('reissues by itself for a new address, a new key and near expiry, and leaves out what is not private', async () => {
  const clock = manualClock(Date.now() - 340 * DAY);
  let network = wifiNetwork('10.1.2.3');
  const server = await trustedService({ now: clock.now, readNetwork: () => network });
  const { pem } = await server.cli('trust', 'export');
  const after = async (change) => {
    await change();
    await server.components.maintenance.refresh();
    const response = await pinnedFetch({ certificate: pem })(`${server.url}/api/health`, {
      headers: bearer(server.token),
    });
    expect(response.status).toBe(200);
    const { certificate, warnings } = await server.call('state', {});
    return { ...certificate, notice: warnings.find(({ code }) => code !== 'key_in_file')?.message };
  };
  const first = await after(() => {});
  expect(await after(() => {})).toEqual(first);
  expect(await after(() => (network = wifiNetwork('100.64.0.9')))).toMatchObject({
    pin: first.pin,
    names: expect.arrayContaining(['100.64.0.9']),
    notice: undefined,
  });
  const renewed = await after(() => clock.advance(340 * DAY));
  expect(Date.parse(renewed.notAfter) - clock.now() > 360 * DAY).toBe(true);
  expect(renewed.pin).toEqual(first.pin);
  expect(renewed.notice).toEqual(undefined);
  const outside = await after(() => (network = wifiNetwork('203.0.113.5', 'renamed')));
  expect(outside.names).toEqual(renewed.names);
  expect(outside.notice).toEqual(expect.stringContaining('leaves out 203.0.113.5, renamed, renamed.local'));
  expect((await after(() => server.cli('cert', 'reissue', '--new-key'))).pin).not.toBe(first.pin);
});

it('lets cert check and enroll use the root, but refuses a server whose chain only includes it', async () => {
  const server = await trustedService();
  const { pem, fingerprint } = await server.cli('trust', 'export');
  const out = join(tempDir(), 'chain.pem');
  await server.cli('enroll', (await server.cli('pair')).link, '--out', out);
  expect(readFileSync(out, 'utf8')).toContain(pem);
  expect((await server.cli('cert', 'check', server.url, fingerprint)).match).toBe(true);

  const { intermediate } = stealIntermediate(server.home);
  const commonName = new X509Certificate(intermediate).subject.slice('CN='.length);
  const { key, cert } = await issueCertificate(
    {},
    { ...issuerOf((await generateCertificate()).key), commonName },
  );
  const impostor = await startRecorder();
  impostor.server.setSecureContext({ key, cert: cert + intermediate + pem });
  expect((await server.run(['cert', 'check', impostor.url, fingerprint])).status).toBe(1);
});

describe.runIf(hasTools('openssl'))('verified by openssl', () => {
  async function verdict({ root, forge }, name) {
    const [rootFile, chainFile] = ['root', 'chain'].map((file) => join(tempDir(), file));
    writeFileSync(rootFile, root);
    writeFileSync(chainFile, (await forge(name)).cert);
    const flags = ['-x509_strict', '-purpose', 'sslserver', '-CAfile', rootFile, '-untrusted', chainFile];
    const { status, stderr } = await run('openssl', ['verify', ...flags, chainFile]);
    return status === 0 ? 'accepted' : (/subtree violation/.exec(stderr)?.[0] ?? stderr);
  }

  it('both certificates carry the critical constraints', async () => {
    const { root, intermediate } = stealIntermediate(
      (await trustedService({ readNetwork: () => wifiNetwork('10.1.2.3') })).home,
    );
    for (const [input, pathLength] of [
      [root, 1],
      [intermediate, 0],
    ]) {
      const text = await output(
        'openssl',
        ['x509', '-noout', '-ext', 'extendedKeyUsage,basicConstraints,nameConstraints'],
        { input },
      );
      expect(text.trim().split(/\s*\n\s*/)).toEqual([
        ...['X509v3 Extended Key Usage:', 'TLS Web Server Authentication'],
        ...['X509v3 Basic Constraints: critical', `CA:TRUE, pathlen:${pathLength}`],
        ...['X509v3 Name Constraints: critical', 'Permitted:', 'DNS:localhost', 'DNS:desk', 'DNS:desk.local'],
        ...['IP:127.0.0.0/255.0.0.0', 'IP:10.0.0.0/255.0.0.0', 'IP:172.16.0.0/255.240.0.0'],
        ...['IP:192.168.0.0/255.255.0.0', 'IP:100.64.0.0/255.192.0.0'],
        ...[
          `IP:0:0:0:0:0:0:0:1/${Array(8).fill('FFFF').join(':')}`,
          'IP:FC00:0:0:0:0:0:0:0/FE00:0:0:0:0:0:0:0',
        ],
        ...['Excluded:', 'DNS:.desk'],
      ]);
    }
  });

  it.each([
    [
      'desk',
      ['desk', 'desk.local', '192.168.7.7', 'fd00::7'],
      ['example.com', 'bank.desk', 'other.local', '203.0.113.5', '172.32.0.1', '2001:db8::1'],
    ],
    ['dev', ['dev.local'], ['dev', 'example.dev']],
    ['example.com', ['example.local'], ['example.com', 'www.example.com']],
    ['local', ['local.local'], ['other.local']],
  ])('a stolen key of the computer %j signs for %j, and not for %j', async (hostName, accepted, refused) => {
    const thief = stealIntermediate(
      (await trustedService({ readNetwork: () => wifiNetwork('10.1.2.3', hostName) })).home,
    );
    for (const name of accepted) expect(await verdict(thief, name), name).toBe('accepted');
    for (const name of refused) expect(await verdict(thief, name), name).toBe('subtree violation');
  });
});
