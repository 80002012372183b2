// A home of format 1, as the product wrote it. Every release must open it without loss, so never remove an assertion.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { pinnedFetch } from '../../src/tls/index.ts';
import { HOUR, manualClock } from '../support/clock.js';
import { bearer } from '../support/http.js';
import { startKeychain } from '../support/keychain.js';
import { hasTools, KEYCHAIN_TOOLS } from '../support/required-tools.js';
import { readFilesIn, porchlight } from '../support/instance.js';
import { startService, wifiNetwork } from '../support/service.js';
import { output, ROOT, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const SAMPLE = join(ROOT, 'test/fixtures/format-1');
const known = JSON.parse(readFileSync(join(SAMPLE, 'known.json'), 'utf8'));
const { fingerprint, rootFingerprint, pin, username, password } = known;

// A fingerprint is checked without dates, so this goes on working when the sample's certificate has expired.
const fetchSample = pinnedFetch({ fingerprint });

function copyOfSample() {
  const home = join(tempDir(), 'home');
  cpSync(join(SAMPLE, 'home'), home, { recursive: true });
  return home;
}

/** An hour after it was made, on the same network. */
function openSample() {
  const { now } = manualClock(Date.parse(known.madeAt) + HOUR);
  return startService({ home: copyOfSample(), now, readNetwork: () => wifiNetwork('192.168.1.20') });
}

describe('the sample home of format 1', () => {
  it('opens with all its data, and no file changes', async () => {
    const server = await openSample();
    expect(await server.call('state', {})).toMatchObject({
      url: 'https://127.0.0.1:19443',
      certificate: { fingerprint, rootFingerprint, pin, source: 'trusted' },
      username,
      devices: known.devices,
      shares: [
        { name: 'Notes', target: 'http://localhost:19400/lab?tab=1', port: 19444, preserveHost: true },
        { name: 'Photos d’été', kind: 'folder', port: 19445 },
      ],
      activity: JSON.parse(readFileSync(join(SAMPLE, 'home/activity.json'), 'utf8')).entries,
      warnings: [{ code: 'key_in_file' }],
    });
    await server.stop();
    expect(readFilesIn(server.home)).toEqual(readFilesIn(join(SAMPLE, 'home')));
  });

  it('lets in its token, its password and each device, and not the revoked one', async () => {
    const [server, app] = [await openSample(), await startApp({ port: 19400 })];
    const status = async (headers) => (await fetchSample('https://127.0.0.1:19444/', { headers })).status;
    expect(await status({ cookie: known.revokedCookie })).toBe(401);
    expect(app.seen).toEqual([]);
    for (const cookie of Object.values(known.cookies)) expect(await status({ cookie })).toBe(200);
    expect(await status(bearer(known.token))).toBe(200);
    const signIn = { method: 'POST', body: JSON.stringify({ username, password }) };
    expect((await fetchSample(`${server.url}/api/auth/password`, signIn)).status).toBe(200);
  });

  it('still has the self-signed certificate to go back to', async () => {
    const { call } = await openSample();
    expect((await call('trust.off', {})).certificate.fingerprint).toBe(known.selfSignedFingerprint);
  });

  it("can sign a new certificate under its root, with the server's old key", async () => {
    const reissued = await (await openSample()).call('cert.reissue', {});
    expect(reissued).toMatchObject({ rootFingerprint, pin });
    expect(reissued.fingerprint).not.toBe(fingerprint);
  });

  it.runIf(hasTools(...KEYCHAIN_TOOLS))(
    'finds its key in the keychain, under the names of format 1',
    async () => {
      const [home, { env }] = [copyOfSample(), await startKeychain()];
      const identity = JSON.parse(readFileSync(join(home, 'identity.json'), 'utf8'));
      const keyFile = join(home, `master-${identity.id}.key`);
      const names = [
        'service',
        'porchlight',
        'account',
        identity.id,
        'xdg:schema',
        'org.freedesktop.Secret.Generic',
      ];
      await output('secret-tool', ['store', '--label=Sample', ...names], {
        env,
        input: readFileSync(keyFile, 'utf8').trim(),
      });
      rmSync(keyFile);
      writeFileSync(join(home, 'identity.json'), JSON.stringify({ ...identity, keyStore: 'keychain' }));
      const { checks } = (await porchlight(home, ['doctor'], { env })).json;
      expect(checks).toContainEqual({
        check: 'keychain',
        status: 'ok',
        message: 'The key is in the keychain.',
      });
    },
  );
});
