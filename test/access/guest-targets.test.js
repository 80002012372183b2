// A guest link is bound to what its share served when it was made.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { linkSecret, newHome } from '../support/instance.js';
import { startService } from '../support/service.js';
import { freePort, tempDir } from '../support/tools.js';

function folderWith(text) {
  const folder = tempDir();
  writeFileSync(join(folder, 'file'), text);
  return folder;
}

function editJson(path, edit) {
  const json = JSON.parse(readFileSync(path, 'utf8'));
  edit(json);
  writeFileSync(path, JSON.stringify(json));
}

/** A new home that has only a settings file, as when that is copied from another computer, and a guest of its share. */
async function arrange() {
  const share = { id: '0123456789ab', name: 'box', target: folderWith('for guests'), port: await freePort() };
  const server = await startService({ home: await newHome({ shares: [share] }) });
  const invitation = await server.call('guest.add', { share: 'box' });
  const guest = (await server.join(invitation)).at(`https://127.0.0.1:${share.port}`);
  expect((await guest.get('/file')).text).toBe('for guests');
  const pointAt = (target) => {
    rmSync(join(server.home, 'share-history.json'), { force: true });
    editJson(join(server.home, 'settings.json'), ({ shares }) => (shares[0].target = target));
  };
  return { server, share, invitation, guest, pointAt };
}

async function expectEnded(server, { guest, invitation }) {
  const { status, text } = await guest.get('/file');
  expect(status).toBe(401);
  expect(text).not.toContain('private');
  const token = linkSecret(invitation.link);
  expect((await server.stranger.post('/api/auth/bootstrap', { token })).status).toBe(401);
  expect(await server.call('guest.list')).toEqual([]);
}

describe('a guest link ends, with no history of shares, when its share is pointed at another folder', () => {
  it('by hand while the server runs, and stays ended when it is pointed back', async () => {
    const scene = await arrange();
    const { server, share, pointAt } = scene;
    for (const target of [folderWith('private'), share.target]) {
      pointAt(target);
      await server.components.maintenance.refresh();
      await expectEnded(server, scene);
    }
  });

  it('by hand while the server is off', async () => {
    const scene = await arrange();
    await scene.server.stop();
    scene.pointAt(folderWith('private'));
    await expectEnded(await scene.server.restart(), scene);
  });

  it('even if the link was stored by an earlier release', async () => {
    const scene = await arrange();
    await scene.server.stop();
    editJson(join(scene.server.home, 'devices.json'), (file) => {
      file.version = 2;
      for (const key of ['target', 'shareName', 'uploadsOnly', 'url', 'pin']) delete file.invitations[0][key];
    });
    const upgraded = await scene.server.restart();
    expect((await scene.guest.get('/file')).text).toBe('for guests');
    await upgraded.stop();
    scene.pointAt(folderWith('private'));
    await expectEnded(await upgraded.restart(), scene);
  });
});

it('a guest link is listed as off while the server is off, and as moved while the port is another', async () => {
  const { server } = await arrange();
  const status = async () => (await server.call('guest.list'))[0].status;
  expect(await server.call('guest.list')).toMatchObject([
    { status: 'open', url: server.url, pin: server.pin },
  ]);
  await server.call('stop');
  expect(await status()).toBe('off');
  await server.call('start');
  await server.cli('config', 'port', String(await freePort()));
  expect(await status()).toBe('moved');
  await server.cli('config', 'port', new URL(server.url).port);
  expect(await status()).toBe('open');
});
