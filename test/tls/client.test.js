import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { generateCertificate, parseFingerprint, pinnedAgent, pinnedFetch } from '../../src/tls/index.ts';
import { DAY } from '../support/clock.js';
import { bytes, holds, parsed } from '../support/properties.js';
import { startRecorder } from '../support/recorder.js';
import { output, ROOT, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const viaAgent = (trust, options) => {
  const agent = pinnedAgent(trust);
  return async (url) =>
    text((await once(request(url, { agent, method: 'POST', ...options }).end('secret'), 'response'))[0]);
};
const viaFetch = (trust) => {
  const fetch = pinnedFetch(trust);
  return async (url) => (await fetch(url, { method: 'POST', body: 'secret' })).text();
};

describe.each([
  ['node:https', viaAgent],
  ['fetch', viaFetch],
])('the pinned client with %s', (_, newClient) => {
  describe.each([
    ['fingerprint', 'fingerprint', 'fingerprint', 'fingerprint_mismatch'],
    ['pin', 'pin', 'pin', 'pin_mismatch'],
    ['certificate', 'cert', 'fingerprint', 'untrusted_certificate'],
  ])('by %s', (kind, field, named, code) => {
    it('reaches the server, and sends an impostor nothing', async () => {
      const [real, impostor] = [await startRecorder(), await startRecorder()];
      const send = newClient({ [kind]: real[field] });
      expect(await send(real.url)).toBe('secret');
      const error = await send(impostor.url).catch((error) => error);
      expect(error.code).toBe(code);
      for (const server of [real, impostor]) expect(error.message).toContain(server[named]);
      expect(impostor.connections.length).toBe(1);
      expect(await impostor.bytesReceived()).toBe(0);
      expect(await real.bytesReceived()).toBeGreaterThan(0);
    });

    it('checks every connection, though the server would resume a session', async () => {
      const real = await startRecorder();
      const send = newClient({ [kind]: real[field] });
      await send(real.url);
      const before = await real.bytesReceived();
      real.server.setSecureContext({
        ...(await generateCertificate()),
        ticketKeys: real.server.getTicketKeys(),
      });
      await expect(send(real.url)).rejects.toMatchObject({ code });
      expect(await real.bytesReceived()).toBe(before);
    });
  });

  it('checks the date of a trusted certificate, but not of a pinned one', async () => {
    const old = await startRecorder({ now: () => Date.now() - 400 * DAY });
    await expect(newClient({ certificate: old.cert })(old.url)).rejects.toThrow('CERT_HAS_EXPIRED');
    expect(await newClient({ pin: old.pin })(old.url)).toBe('secret');
  });

  it.each([
    {},
    { pin: undefined },
    { pin: '' },
    { fingerprint: 'AB' },
    { certificate: 'x' },
    { pin: 'a', fingerprint: 'b' },
  ])('refuses %j at set-up', (trust) => {
    expect(() => newClient(trust)).toThrow(expect.objectContaining({ name: 'TlsError' }));
  });
});

it('checks the name on a trusted certificate', async () => {
  const real = await startRecorder();
  await expect(viaAgent({ certificate: real.cert }, { servername: 'other.test' })(real.url)).rejects.toThrow(
    'ALTNAME',
  );
  expect(await real.bytesReceived()).toBe(0);
});

it('ignores a session that the caller brings from an impostor', async () => {
  const [real, impostor] = [await generateCertificate(), await startRecorder()];
  const socket = connect({ host: '127.0.0.1', port: new URL(impostor.url).port, ca: impostor.cert }).resume();
  const [session] = await once(socket, 'session');
  socket.destroy();
  await expect(viaAgent({ pin: real.pin }, { session })(impostor.url)).rejects.toMatchObject({
    code: 'pin_mismatch',
  });
  expect(await impostor.bytesReceived()).toBe(0);
});

it('follows no redirect to an impostor or to plain HTTP', async () => {
  const [impostor, plain] = [await startRecorder(), await startApp()];
  const real = await startRecorder({}, (req, res) =>
    res.writeHead(307, { location: req.url.slice(1) }).end(),
  );
  const send = viaFetch({ pin: real.pin });
  await expect(send(`${real.url}/${impostor.url}`)).rejects.toMatchObject({ code: 'pin_mismatch' });
  await expect(send(`${real.url}/http://127.0.0.1:${plain.port}`)).rejects.toMatchObject({
    code: 'not_https',
  });
  expect(await impostor.bytesReceived()).toBe(0);
  expect(plain.seen).toEqual([]);
});

it('accepts a Request, as fetch does', async () => {
  const real = await startRecorder();
  const response = await pinnedFetch({ pin: real.pin })(
    new Request(real.url, { method: 'PUT', body: 'secret' }),
  );
  expect(await response.text()).toBe('secret');
});

it('adds a certificate to the roots, and does not replace them', async () => {
  const [known, added] = [await startRecorder(), await startRecorder()];
  const roots = join(tempDir(), 'roots.pem');
  writeFileSync(roots, known.cert);
  const script = `const fetch = require('./dist/tls.js').pinnedFetch({ certificate: ${JSON.stringify(added.cert)} });
    Promise.all(['${known.url}', '${added.url}'].map((url) => fetch(url))).then((all) => console.log(all.map((r) => r.status).join()))`;
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: roots };
  expect(await output(process.execPath, ['-e', script], { cwd: ROOT, env })).toBe('200,200\n');
});

describe('parseFingerprint', () => {
  const pairs = Array.from({ length: 32 }, (_, i) => (0xa0 + i).toString(16).toUpperCase());
  const colons = pairs.join(':');

  it('gives the same result for any prefix and separator, and refuses a missing digit', () => {
    const prefixes = fc.constantFrom('', 'SHA256:', 'sha256 Fingerprint=', 'SHA-256 ');
    const separators = fc.constantFrom('', ':', ' ', '\r\n');
    holds(bytes(32, 32), prefixes, separators, fc.nat(63), (digest, prefix, separator, at) => {
      const hex = digest.toString('hex');
      expect(parseFingerprint(prefix + hex.match(/../g).join(separator))).toBe(
        hex.toUpperCase().match(/../g).join(':'),
      );
      expect(parsed(() => parseFingerprint(prefix + hex.slice(0, at) + hex.slice(at + 1)))).toBeUndefined();
    });
  });

  it.each([
    colons.toLowerCase(),
    pairs.join(''),
    pairs.join(' '),
    ` ${pairs.slice(0, 16).join(' ')}\r\n${pairs.slice(16).join('\u00a0')}\n`,
    `SHA256:${colons}`,
    `sha256 Fingerprint=${colons}\n`,
    `SHA-256 Fingerprint\t${colons}`,
    `\u200e"${colons}"`,
  ])('accepts %j', (pasted) => {
    expect(parseFingerprint(pasted)).toBe(colons);
  });

  it.each([
    [colons.slice(0, 59), 'sha1_fingerprint'],
    [`SHA1 Fingerprint=${colons.slice(0, 59)}`, 'sha1_fingerprint'],
    [colons.slice(3), 'invalid_fingerprint'],
    [`${colons}:00`, 'invalid_fingerprint'],
    [colons.replace('0', 'O'), 'invalid_fingerprint'],
    ['', 'invalid_fingerprint'],
  ])('refuses %j as %s', (pasted, code) => {
    expect(() => parseFingerprint(pasted)).toThrow(expect.objectContaining({ code }));
  });
});
