import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runCli } from '../support/cli.js';
import { bearer } from '../support/http.js';
import { hasTools } from '../support/required-tools.js';
import { newHome } from '../support/instance.js';
import { startRecorder } from '../support/recorder.js';
import { startService } from '../support/service.js';
import { freePort, output, run, tempDir } from '../support/tools.js';

const CURL_UNTRUSTED = 60;
const CURL_WRONG_PIN = 90;

const onOtherComputer = async (args, options) => runCli(await newHome(), args, options);

describe('cert check', () => {
  it('exits 0 only for the server that presents the fingerprint', async () => {
    const [{ url, fingerprint, pin }, impostor] = [await startService(), await startRecorder()];
    for (const words of [
      [fingerprint],
      fingerprint.toLowerCase().split(':'),
      [`sha256 Fingerprint=${fingerprint}\n`],
      [pin],
      [Buffer.from(pin.slice(8), 'base64').toString('hex')],
    ]) {
      expect(await onOtherComputer(['cert', 'check', url, ...words])).toMatchObject({
        status: 0,
        json: { fingerprint },
      });
    }
    const wrong = await onOtherComputer(['cert', 'check', impostor.url.replace('https://', ''), fingerprint]);
    expect(wrong.status).toBe(1);
    expect(wrong.stderr).toContain(`${fingerprint}, but the server has ${impostor.fingerprint}`);
    expect((await onOtherComputer(['cert', 'check', url, fingerprint.slice(0, 59)])).stderr).toContain(
      'This is a SHA-1 fingerprint',
    );
    const nobody = await onOtherComputer([
      'cert',
      'check',
      `https://127.0.0.1:${await freePort()}`,
      fingerprint,
    ]);
    expect(nobody).toMatchObject({ status: 1, json: { code: 'unreachable' } });
  });
});

describe('enroll', () => {
  it('sends an impostor no secret, and spends no link on a mistake', async () => {
    const [server, impostor, out] = [
      await startService(),
      await startRecorder(),
      join(tempDir(), 'server.pem'),
    ];
    const { link } = await server.call('pair');
    const mistakes = [
      [link.replace(server.url, impostor.url), out, 'pin_mismatch'],
      [link.split('&')[0], out, 'usage'],
      [link.replace('https:', 'http:'), out, 'usage'],
      [link, join(out, 'no', 'folder'), 'not_saved'],
      [link, tempDir(), 'not_saved'],
    ];
    for (const [given, path, code] of mistakes)
      expect((await onOtherComputer(['enroll', given, '--out', path])).json.code, `${given} to ${path}`).toBe(
        code,
      );
    expect(impostor.connections).toHaveLength(1);
    expect(await impostor.bytesReceived()).toBe(0);
    expect(existsSync(out)).toBe(false);

    const { json } = await onOtherComputer(['enroll', '-', '--out', out, '--name', 'Laptop'], {
      input: `${link}\n`,
    });
    expect(await server.stranger.status('/api/health', { headers: bearer(json.token) })).toBe(200);
    expect(await output('cat', [out])).toBe(server.stranger.ca);
    expect(await server.cli('devices', 'list')).toEqual([
      expect.objectContaining({ name: 'Laptop', via: 'pairing' }),
    ]);
    expect(await onOtherComputer(['enroll', link, '--out', out])).toMatchObject({
      status: 1,
      json: { code: 'invalid_link' },
    });
  });
});

describe.runIf(hasTools('curl', 'python3', 'openssl'))('other clients', () => {
  const PYTHON = `import socket, ssl, sys
context = ssl.create_default_context(cafile=sys.argv[1])
context.verify_flags |= ssl.VERIFY_X509_STRICT
print(context.wrap_socket(socket.create_connection(('127.0.0.1', int(sys.argv[2]))), server_hostname='127.0.0.1').version())`;

  it('accept the server; the pin outlives a reissue and ends with a new key', async () => {
    const server = await startService();
    const phone = await server.pair();
    const pem = join(tempDir(), 'server.pem');
    const curl = async (...flags) =>
      (await run('curl', ['-sf', '--noproxy', '*', ...flags, server.url])).status;
    const expectAccepted = async () => {
      writeFileSync(pem, (await server.connect()).stranger.ca);
      expect(await output('openssl', ['verify', '-x509_strict', '-CAfile', pem, pem])).toContain('OK');
      expect(await curl('--cacert', pem)).toBe(0);
      expect(await output('python3', ['-c', PYTHON, pem, String(server.stranger.port)])).toBe('TLSv1.3\n');
      expect(await server.stranger.status('/api/health', { headers: { cookie: phone.cookie } })).toBe(200);
    };
    await expectAccepted();
    expect(await curl('-k', '--pinnedpubkey', server.pin)).toBe(0);

    expect((await server.cli('cert', 'reissue')).fingerprint).not.toBe(server.fingerprint);
    expect(await curl('--cacert', pem), 'the old certificate').toBe(CURL_UNTRUSTED);
    expect(await curl('-k', '--pinnedpubkey', server.pin), 'the old pin').toBe(0);
    await expectAccepted();

    for (const flag of ['--new-key', '--rsa']) {
      const { pin } = await server.cli('cert', 'reissue', flag);
      expect(await curl('-k', '--pinnedpubkey', server.pin), `the old pin after ${flag}`).toBe(
        CURL_WRONG_PIN,
      );
      expect(await curl('-k', '--pinnedpubkey', pin), `the new pin after ${flag}`).toBe(0);
      await expectAccepted();
    }
  });
});
