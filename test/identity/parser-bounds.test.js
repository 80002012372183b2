import { createPrivateKey, X509Certificate } from 'node:crypto';
import { beforeAll, expect, it } from 'vitest';
import { parseCertificateFile } from '../../src/identity/own/parse-file.ts';
import { generateCertificate } from '../../src/tls/index.ts';
import { pemBlocks } from '../../src/tls/pem-files.ts';

const hex = (text) => Buffer.from(text, 'hex');
const parse = (bytes, passphrases = ['secret']) =>
  parseCertificateFile('/file', Buffer.from(bytes), passphrases);

/** A DER value with a four-byte length. */
function der(tag, ...parts) {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.of(tag, 0x84), hex(body.length.toString(16).padStart(8, '0')), body]);
}
const sequence = (...items) => der(0x30, ...items);
const octets = (bytes) => der(0x04, bytes);
const tagged = (value) => der(0xa0, value);
const oid = (digits) => der(0x06, hex(`2a864886f70d01${digits}`));
const data = (value) => sequence(oid('0701'), tagged(octets(value)));
const pkcs12 = (bags) => sequence(der(0x02, hex('03')), data(sequence(data(sequence(...bags)))));
const encryptedKey = (scheme, rounds, salt = Buffer.alloc(8)) =>
  sequence(sequence(oid(scheme), sequence(octets(salt), der(0x02, hex(rounds)))), octets(Buffer.alloc(64)));

let made, encrypted;
beforeAll(async () => {
  made = await generateCertificate();
  const options = { type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'secret' };
  encrypted = (format) => createPrivateKey(made.key).export({ ...options, format });
});

it('finds the blocks among a million characters of BEGIN lines that never end', () => {
  const { blocks, isComplete } = pemBlocks(Buffer.from('-----BEGIN A-----'.repeat(240_000) + made.cert));
  expect(blocks.map(({ label }) => label)).toEqual(['CERTIFICATE']);
  expect(isComplete).toBe(false);
});

it.each([
  ['PEM', () => Buffer.from(made.cert)],
  ['DER', () => new X509Certificate(made.cert).raw],
])('reads 256 certificates in %s, and refuses more', async (_, one) => {
  const file = (count) => Buffer.concat(Array(count).fill(one()));
  expect((await parse(file(256))).certificates).toHaveLength(256);
  await expect(parse(file(257))).rejects.toThrow('more than 256');
});

it('decrypts at most four keys of a PEM file, and eight of a PKCS#12 file', async () => {
  expect((await parse(encrypted('pem').repeat(4))).keys).toHaveLength(4);
  await expect(parse(encrypted('pem').repeat(5))).rejects.toThrow('more than 4 encrypted parts');
  const bag = sequence(oid('0c0a0102'), tagged(encrypted('der')));
  expect((await parse(pkcs12(Array(8).fill(bag)))).keys).toHaveLength(8);
  await expect(parse(pkcs12(Array(9).fill(bag)))).rejects.toThrow('more than 8 encrypted parts');
});

it.each([
  ['a legacy scheme with too many rounds', () => encryptedKey('0c0103', '7fffffff'), 'rounds of hashing'],
  [
    'a legacy scheme with a huge salt',
    () => encryptedKey('0c0103', '01', Buffer.alloc(5e5)),
    'a salt of more than',
  ],
  [
    'a scheme that only Node knows, with too many rounds',
    () => encryptedKey('050a', '7fffffff'),
    'too many rounds',
  ],
])('refuses %s without running it', async (_, file, message) => {
  await expect(parse(file())).rejects.toThrow(message);
});

it('finds nothing in values that are nested without end', async () => {
  expect(await parse(hex('3080'.repeat(400_000)))).toEqual({ certificates: [], keys: [] });
});
