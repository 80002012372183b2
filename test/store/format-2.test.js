// A home of format 2, as the product wrote it. Every release must open it without loss, so never remove an assertion.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { UploadRegistry } from '../../src/folders/upload/registry.ts';
import { pinnedFetch } from '../../src/tls/index.ts';
import { DAY, HOUR, manualClock } from '../support/clock.js';
import { bearer } from '../support/http.js';
import { readFilesIn } from '../support/instance.js';
import { startService, wifiNetwork } from '../support/service.js';
import { ROOT, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const SAMPLE = join(ROOT, 'test/fixtures/format-2');
const known = JSON.parse(readFileSync(join(SAMPLE, 'known.json'), 'utf8'));
const { fingerprint, pin, cookies } = known;
const fetchSample = pinnedFetch({ fingerprint });

/** An hour after it was made, on the same network. */
async function openSample() {
  const [home, clock] = [join(tempDir(), 'home'), manualClock(Date.parse(known.madeAt) + HOUR)];
  cpSync(join(SAMPLE, 'home'), home, { recursive: true });
  return Object.assign(
    await startService({ home, now: clock.now, readNetwork: () => wifiNetwork('192.168.1.20') }),
    { clock },
  );
}

describe('the sample home of format 2', () => {
  it('opens with all its data, and loses none of it', async () => {
    const server = await openSample();
    expect(await server.call('state', {})).toMatchObject({
      url: 'https://127.0.0.1:19543',
      certificate: { fingerprint, pin },
      settings: { keepAwake: true },
      devices: known.devices,
      invitations: known.invitations,
      shares: [
        { name: 'Shop', target: 'http://localhost:19500', port: 19544, with: [19501], raw: true },
        { name: 'Boîte', kind: 'folder', port: 19545, uploads: true, spa: true },
      ],
      warnings: [{ code: 'key_in_file' }],
    });
    expect(readFilesIn(server.home)).toEqual(readFilesIn(join(SAMPLE, 'home')));
  });

  it('lets in its token, its device and its guests, each with the same access as before', async () => {
    const [server, app] = [await openSample(), await startApp({ port: 19500 })];
    const status = async (headers, port = 19544) =>
      (await fetchSample(`https://127.0.0.1:${port}/`, { headers })).status;
    expect(await status({ cookie: cookies.revokedGuest })).toBe(401);
    expect(await status({ cookie: cookies.guest }, 19545)).toBe(403);
    expect(app.seen).toEqual([]);
    for (const headers of [bearer(known.token), { cookie: cookies.pairing }, { cookie: cookies.guest }])
      expect(await status(headers)).toBe(200);
    const joining = { method: 'POST', body: JSON.stringify({ token: known.guestLinkSecret }) };
    expect((await fetchSample(`${server.url}/api/auth/bootstrap`, joining)).status).toBe(200);
  });

  it('moves to format 3 when it is saved, and keeps its shares and guests across a restart', async () => {
    const [first] = [await openSample(), await startApp({ port: 19500 })];
    const read = (home, name) => JSON.parse(readFileSync(join(home, name), 'utf8'));
    await first.call('share.set', { name: 'Shop', with: [19502] });
    await first.call('guest.add', { share: 'Shop' });
    const second = await first.restart();
    const [shop, folder] = read(join(SAMPLE, 'home'), 'settings.json').shares;
    const added = { follow: false, host: null, console: true };
    expect(read(second.home, 'settings.json')).toMatchObject({
      version: 3,
      shares: [
        { ...shop, ...added, with: [19501, 19502] },
        { ...folder, ...added },
      ],
    });
    expect(read(second.home, 'devices.json').version).toBe(3);
    expect((await second.call('guest.list')).slice(0, 2)).toMatchObject(known.invitations);
    const headers = { cookie: cookies.guest };
    expect((await fetchSample('https://127.0.0.1:19544/', { headers })).status).toBe(200);
  });

  it('knows that its folder was a mounted disk', async () => {
    const { call } = await openSample();
    const [, { notes }] = await call('share.list', {});
    expect(notes).toMatchObject([{ message: expect.stringContaining('Its disk is gone') }]);
  });

  it('remembers its ports, networks, uploads and earlier certificate', async () => {
    const { call, components, clock } = await openSample();
    expect((await call('share.add', { target: '19503' })).port).toBeGreaterThan(known.removedSharePort);
    const uploads = new UploadRegistry(components.home);
    expect(uploads.has({ path: '/srv/inbox/page.html', size: 5 })).toBe(true);
    expect(uploads.has({ path: '/srv/inbox/page.html', size: 6 })).toBe(false);
    clock.advance(-100 * DAY);
    await components.maintenance.refresh();
    expect((await call('cert.show', {})).fingerprint).toBe(known.earlierFingerprint);
    expect((await call('cert.reissue', {})).names).toContain('10.40.7.9');
  });
});
