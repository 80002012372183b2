import { X509Certificate } from 'node:crypto';
import { chmodSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import * as tls from '../../src/tls/index.ts';
import { DAY, manualClock } from '../support/clock.js';
import { hasTools } from '../support/required-tools.js';
import { output, tempDir } from '../support/tools.js';

const newPaths = (folder = tempDir()) => ({
  certPath: join(folder, 'cert.pem'),
  keyPath: join(folder, 'key.pem'),
});

describe('generateCertificate', () => {
  it('defaults to a P-256 server certificate for loopback, valid from yesterday for a year', async () => {
    const { now } = manualClock();
    const made = await tls.generateCertificate({ now });
    const parsed = new X509Certificate(made.cert);
    expect(made.names).toEqual(['localhost', '127.0.0.1', '::1']);
    expect(made.notBefore - now()).toEqual(-DAY);
    expect(made.notAfter - now()).toEqual(365 * DAY);
    expect(parsed.publicKey.asymmetricKeyDetails).toEqual({ namedCurve: 'prime256v1' });
    expect(parsed.ca).toBe(false);
    expect(parsed.keyUsage).toEqual(['1.3.6.1.5.5.7.3.1']);
    expect(parsed.verify(parsed.publicKey)).toBe(true);
  });

  it('gives every certificate a 16-byte serial of its own, starting 0x01 to 0x7f', async () => {
    const { key, pin } = await tls.generateCertificate();
    const made = await Promise.all(Array.from({ length: 200 }, () => tls.generateCertificate({ key })));
    const serials = new Set(made.map(({ cert }) => new X509Certificate(cert).serialNumber));
    expect([...serials].filter((serial) => /^(?!00)[0-7][0-9A-F]{31}$/.test(serial))).toHaveLength(200);
    expect(new Set(made.map((certificate) => certificate.pin))).toEqual(new Set([pin]));
  });

  it.each([
    [{ bindHost: '10.0.0.5' }, 'IP Address:10.0.0.5'],
    [{ bindHost: 'Desk.Example' }, 'DNS:desk.example'],
    [{ bindHost: '[fd00::5]' }, 'IP Address:FD00:0:0:0:0:0:0:5'],
    [{ bindHost: '', extraNames: ['', 'localhost'] }, 'IP Address:0:0:0:0:0:0:0:1'],
    [{ extraIps: ['10.0.0.6'], extraNames: ['café.local'] }, 'IP Address:10.0.0.6, DNS:xn--caf-dma.local'],
  ])('names %j last', async (options, ending) => {
    const { subjectAltName } = new X509Certificate((await tls.generateCertificate(options)).cert);
    expect(subjectAltName.slice(-ending.length)).toBe(ending);
  });

  it.each([{ extraIps: ['desk'] }, { extraNames: ['a b'] }, { lifetimeMs: -1 }, { keyType: 'dsa' }])(
    'refuses %j',
    async (options) => {
      await expect(tls.generateCertificate(options)).rejects.toMatchObject({ code: 'invalid_option' });
    },
  );

  it('takes a lifetime that ends after 2049', async () => {
    const { now } = manualClock();
    expect((await tls.generateCertificate({ now, lifetimeMs: 20_000 * DAY })).notAfter - now()).toBe(
      20_000 * DAY,
    );
  });

  it('saves private files that load again', async () => {
    const [made, paths] = [await tls.generateCertificate(), newPaths(join(tempDir(), 'new'))];
    await tls.saveCertificate(made, paths);
    expect(await tls.loadCertificate(paths)).toEqual({ ...made, warnings: [] });
    expect(Object.values(paths).map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o600]);
  });
});

describe.runIf(hasTools('openssl'))('compared with openssl', () => {
  const openssl = (line, input) => output('openssl', line.split(' '), { input });
  let ec, rsa;
  let ticksDuringRsa = 0;

  beforeAll(async () => {
    const timer = setInterval(() => ticksDuringRsa++, 1);
    rsa = await tls.generateCertificate({ keyType: 'rsa4096' });
    clearInterval(timer);
    ec = await tls.generateCertificate();
  });

  async function load(cert, key) {
    const paths = newPaths();
    if (cert !== undefined) writeFileSync(paths.certPath, cert);
    if (key !== undefined) writeFileSync(paths.keyPath, key, { mode: 0o600 });
    return tls.loadCertificate(paths);
  }

  it('generates RSA-4096 without blocking the event loop', () => {
    expect(new X509Certificate(rsa.cert).publicKey.asymmetricKeyDetails.modulusLength).toBe(4096);
    expect(ticksDuringRsa).toBeGreaterThan(5);
  });

  it('passes strict verification, with the same fingerprint and pin', async () => {
    for (const made of [ec, rsa]) {
      const paths = newPaths();
      await tls.saveCertificate(made, paths);
      const file = paths.certPath;
      expect(
        await openssl(`verify -x509_strict -purpose sslserver -verify_ip ::1 -CAfile ${file} ${file}`),
      ).toContain('OK');
      expect(tls.parseFingerprint(await openssl(`x509 -in ${file} -noout -fingerprint -sha256`))).toBe(
        made.fingerprint,
      );
      await openssl(`pkey -in ${paths.keyPath} -pubout -outform der -out ${file}`);
      await openssl(`dgst -sha256 -binary -out ${file}.sum ${file}`);
      expect(`sha256//${readFileSync(`${file}.sum`, 'base64')}`).toBe(made.pin);
    }
  });

  it('loads PKCS#1 and SEC1 keys', async () => {
    for (const [made, label] of [
      [rsa, 'RSA'],
      [ec, 'EC'],
    ]) {
      const key = await openssl('pkey -traditional', made.key);
      expect(key).toContain(`BEGIN ${label} PRIVATE KEY`);
      expect((await load(made.cert, key)).key).toBe(made.key);
    }
  });

  it.each([
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['a byte-order mark', (text) => `\uFEFF${text}`],
    ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['text around the blocks', (text) => `Bag Attributes\n  friendlyName: é\n${text}\nSent from my phone`],
    ['indentation', (text) => text.replace(/^/gm, '    ')],
  ])('loads files with %s', async (_, mangle) => {
    expect(await load(mangle(ec.cert), mangle(ec.key))).toMatchObject({ cert: ec.cert, key: ec.key });
  });

  it("keeps a chain, with the key's certificate first", async () => {
    expect((await load(rsa.cert + ec.cert, ec.key)).cert).toBe(ec.cert + rsa.cert);
  });

  it('has an error code for each kind of bad file', async () => {
    const old = await tls.generateCertificate({ now: () => Date.now() - 400 * DAY });
    const faults = [
      [undefined, ec.key, 'file_unreadable'],
      [ec.cert, undefined, 'file_unreadable'],
      [ec.key, ec.key, 'no_certificate'],
      [ec.cert, ec.cert, 'no_key'],
      [ec.cert, rsa.key, 'key_mismatch'],
      [ec.cert, await openssl('pkey -aes128 -passout pass:test', ec.key), 'key_encrypted'],
      [ec.cert, await openssl('pkey -traditional -aes128 -passout pass:test', ec.key), 'key_encrypted'],
      [old.cert, old.key, 'certificate_expired'],
    ];
    for (const [cert, key, code] of faults) await expect(load(cert, key)).rejects.toMatchObject({ code });
  });

  it('warns of a key that others can read', async () => {
    const paths = newPaths();
    await expect(tls.checkKeyPermissions(paths.keyPath)).rejects.toMatchObject({ code: 'file_unreadable' });
    await tls.saveCertificate(ec, paths);
    chmodSync(paths.keyPath, 0o640);
    expect(await tls.checkKeyPermissions(paths.keyPath)).toEqual({
      mode: 0o640,
      warning: expect.stringContaining('chmod 600'),
    });
  });
});

it('writes a fingerprint with its prefix, and reads it back', async () => {
  const { cert, fingerprint } = await tls.generateCertificate();
  expect(tls.prefixedFingerprintOf(cert)).toBe(`SHA256:${fingerprint}`);
  expect(tls.parseFingerprint(tls.prefixedFingerprintOf(cert))).toBe(fingerprint);
});
