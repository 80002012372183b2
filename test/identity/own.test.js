import { copyFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { readOwnCertificate } from '../../src/identity/index.ts';
import { generateCertificate } from '../../src/tls/index.ts';
import { hasTools } from '../support/required-tools.js';
import { runCli } from '../support/cli.js';
import { CLI, newHome, serve } from '../support/instance.js';
import { startService } from '../support/service.js';
import { launch, output, tempDir, until } from '../support/tools.js';

const PASSPHRASE = 'sésame ouvre';
let folder, made;
const at = (name) => join(folder, name);
const openssl = (line) =>
  output('openssl', line.split(' '), { cwd: folder, env: { ...process.env, PHRASE: PASSPHRASE } });
const read = (cert, key = cert, more = {}) =>
  readOwnCertificate({ certPath: at(cert), keyPath: at(key), ...more }, Date.now());

beforeAll(async () => {
  [folder, made] = [tempDir(), await generateCertificate()];
  writeFileSync(at('cert.pem'), made.cert);
  writeFileSync(at('key.pem'), made.key, { mode: 0o600 });
  writeFileSync(at('phrase'), `${PASSPHRASE}\r\n`, { mode: 0o600 });
});

describe.runIf(hasTools('openssl', 'script'))("the user's own files", () => {
  const P12 = 'pkcs12 -export -in cert.pem -inkey key.pem -out it';

  it.each([
    ['x509 -in cert.pem -outform der -out it', 'it', 'key.pem'],
    ['crl2pkcs7 -nocrl -certfile cert.pem -outform der -out it', 'it', 'key.pem'],
    ['pkey -in key.pem -outform der -out it', 'cert.pem', 'it'],
    [`${P12} -passout pass:`, 'it', 'it'],
    [`${P12} -passout pass: -legacy`, 'it', 'it'],
  ])('are read from the output of: openssl %s', async (line, cert, key) => {
    await openssl(line);
    expect(await read(cert, key)).toMatchObject({ fingerprint: made.fingerprint, key: made.key });
  });

  it.each([
    [P12, 'it'],
    [`${P12} -legacy`, 'it'],
    [`${P12} -keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES`, 'it'],
    ['pkcs8 -topk8 -in key.pem -out it', 'cert.pem'],
    ['pkcs8 -topk8 -in key.pem -outform der -out it', 'cert.pem'],
    ['pkcs8 -topk8 -scrypt -in key.pem -out it', 'cert.pem'],
    ['ec -aes128 -in key.pem -out it', 'cert.pem'],
  ])('open only with the right passphrase, for: openssl %s', async (line, cert) => {
    await openssl(`${line} -passout env:PHRASE`);
    expect(await read(cert, 'it', { passphrasePath: at('phrase') })).toMatchObject({ key: made.key });
    await expect(read(cert, 'it')).rejects.toMatchObject({ code: 'key_encrypted' });
    await expect(read(cert, 'it', { passphrase: 'other' })).rejects.toMatchObject({
      code: 'wrong_passphrase',
    });
  });

  it('are served from a .p12, with the passphrase from a file or a prompt that does not show it', async () => {
    await openssl(`${P12} -passout env:PHRASE`);
    const flags = ['--tls-cert', at('it')];
    expect((await serve({ args: [...flags, '--tls-passphrase-file', at('phrase')] })).fingerprint).toBe(
      made.fingerprint,
    );
    const home = await newHome();
    expect((await runCli(home, ['serve', ...flags])).json.message).toContain('--tls-passphrase-file');
    const command = [process.execPath, CLI, '--home', home, 'serve', ...flags].join(' ');
    const child = launch('script', ['-qefc', command, '/dev/null'], { stdio: 'pipe' });
    for (const [prompt, typed] of [
      ['Passphrase for', 'a slip'],
      ['Wrong passphrase', PASSPHRASE],
    ]) {
      await until(() => child.out.includes(prompt), prompt);
      child.stdin.write(`${typed}\r`);
    }
    await until(
      () => child.out.includes(made.fingerprint),
      () => child.out,
    );
    expect(child.out).not.toContain(PASSPHRASE);
    child.stdin.write('\x03');
    await child.exited;
  });

  const GOOD =
    '-days 90 -addext subjectAltName=DNS:localhost -addext extendedKeyUsage=serverAuth -addext basicConstraints=CA:FALSE';
  const P256 = 'ec -pkeyopt ec_paramgen_curve:P-256';
  it.each([
    [undefined, `${P256} ${GOOD}`],
    [undefined, `ec -pkeyopt ec_paramgen_curve:P-384 ${GOOD}`],
    [undefined, `rsa:2048 ${GOOD}`],
    ['P-521', `ec -pkeyopt ec_paramgen_curve:P-521 ${GOOD}`],
    ['secp256k1', `ec -pkeyopt ec_paramgen_curve:secp256k1 ${GOOD}`],
    ['Ed25519', `ed25519 ${GOOD}`],
    ['RSA of 1024 bits', `rsa:1024 ${GOOD}`],
    ['SHA-1', `${P256} -sha1 ${GOOD}`],
    ['(SAN)', `${P256} ${GOOD.replace('subjectAltName=DNS:localhost', 'nsComment=none')}`],
    ['serverAuth', `${P256} ${GOOD.replace('serverAuth', 'clientAuth')}`],
    ['CA:TRUE', `${P256} ${GOOD.replace('FALSE', 'TRUE')}`],
    ['digitalSignature', `${P256} ${GOOD} -addext keyUsage=keyAgreement`],
    ['825', `${P256} ${GOOD.replace('90', '900')}`],
  ])('get a warning for what browsers refuse: %s', async (cause, flags) => {
    await openssl(`req -x509 -config /dev/null -nodes -subj /CN=localhost -keyout k -out c -newkey ${flags}`);
    const warning = await read('c', 'k').then(
      ({ warnings }) => warnings.join(),
      ({ message }) => message,
    );
    if (cause) expect(warning).toContain(cause);
    else expect(warning).toBe('');
  });
});

it('serves renewed files on every port, and keeps the old pair while they are half written', async () => {
  const own = tempDir();
  const paths = { certPath: join(own, 'cert'), keyPath: join(own, 'key') };
  copyFileSync(at('cert.pem'), paths.certPath);
  copyFileSync(at('key.pem'), paths.keyPath);
  const server = await startService({ ownCertificate: paths });
  const { url } = await server.share(tempDir());
  const served = () =>
    Promise.all(
      [server.url, url].map(async (one) => {
        const socket = await server.stranger.at(one).tls({ ca: [made.cert, next.cert] });
        return socket.getPeerCertificate().fingerprint256;
      }),
    );
  const next = await generateCertificate();
  for (const text of ['', next.cert.slice(0, 300), next.cert]) {
    writeFileSync(paths.certPath, text);
    await server.components.maintenance.refresh();
    expect(await served()).toEqual([made.fingerprint, made.fingerprint]);
  }
  expect((await server.cli('status')).warnings.join()).toContain('The earlier certificate is still served');
  writeFileSync(`${paths.keyPath}.new`, next.key, { mode: 0o600 });
  renameSync(`${paths.keyPath}.new`, paths.keyPath);
  await until(async () => (await served()).every((one) => one === next.fingerprint), 'the new one');
  expect((await server.cli('status')).warnings.join()).not.toContain('still served');
});
