// A home of format 3, as the product wrote it. Every release must open it without loss, so never remove an assertion.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { UploadRegistry } from '../../src/folders/upload/registry.ts';
import { listeningPorts } from '../../src/network/index.ts';
import { pinnedFetch } from '../../src/tls/index.ts';
import { HOUR, manualClock } from '../support/clock.js';
import { bearer } from '../support/http.js';
import { readFilesIn } from '../support/instance.js';
import { startService, wifiNetwork } from '../support/service.js';
import { ROOT, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const SAMPLE = join(ROOT, 'test/fixtures/format-3');
const FOLDERS = '/tmp/porchlight-format-3';
const known = JSON.parse(readFileSync(join(SAMPLE, 'known.json'), 'utf8'));
const { fingerprint, pin, cookies } = known;
const fetchSample = pinnedFetch({ fingerprint });

/** Opens a copy an hour after the sample was made, on the same network. */
function openSample(options) {
  const home = join(tempDir(), 'home');
  cpSync(join(SAMPLE, 'home'), home, { recursive: true });
  const { now } = manualClock(Date.parse(known.madeAt) + HOUR);
  return startService({ home, now, readNetwork: () => wifiNetwork('192.168.1.20'), ...options });
}

describe('the sample home of format 3', () => {
  it('opens with all its data, and no file changes', async () => {
    const server = await openSample();
    expect(await server.call('state')).toMatchObject({
      url: 'https://127.0.0.1:19643',
      certificate: { fingerprint, pin },
      devices: known.devices,
      invitations: known.invitations,
      shares: [
        { name: 'shop', port: 19644, follow: true, project: `${FOLDERS}/shop`, with: [19601], console: true },
        { name: 'Wiki', port: 19645, follow: false, host: 'wiki.example', console: false },
        { name: 'Fête', port: 19646, kind: 'folder', uploads: true },
      ],
      warnings: [{ code: 'key_in_file' }],
    });
    const files = readFilesIn(server.home);
    expect(files).toEqual(readFilesIn(join(SAMPLE, 'home')));
    expect(Object.keys(files)).toContain(join('uploads', 'unfinished', `${known.unfinishedUpload}.json`));
    const uploads = new UploadRegistry(server.components.home);
    expect(uploads.has({ path: `${FOLDERS}/party/page.html`, size: 5 })).toBe(true);
    expect(uploads.has({ path: `${FOLDERS}/party/page.html`, size: 6 })).toBe(false);
  });

  it('recognizes its server on another port, and lets in its token, its device and its guests as before', async () => {
    const app = await startApp();
    const program = {
      command: 'node',
      folder: `${FOLDERS}/shop`,
      commandLine: 'node node_modules/.bin/vite --config shop.config.js',
    };
    const socket = { address: '127.0.0.1', port: app.port, owner: 'user', pid: process.pid, program };
    const server = await openSample({ readListeningPorts: () => listeningPorts(async () => [socket]) });
    const status = async (headers) => (await fetchSample('https://127.0.0.1:19644/', { headers })).status;
    expect(await status({ cookie: cookies.uploader })).toBe(403);
    expect(app.seen).toEqual([]);
    for (const headers of [bearer(known.token), { cookie: cookies.pairing }, { cookie: cookies.guest }])
      expect(await status(headers)).toBe(200);
    const joining = { method: 'POST', body: JSON.stringify({ token: known.guestLinkSecret }) };
    expect((await fetchSample(`${server.url}/api/auth/bootstrap`, joining)).status).toBe(200);
  });
});
