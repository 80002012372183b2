// What a guest can reach within its share, and what it can cost the owner.
import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { bearer } from '../support/http.js';
import { newHome, linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const invite = (server, share, more) => server.call('guest.add', { share, ...more });

it('a guest reaches the companions, cannot request a port, and its credential is not sent to the app', async () => {
  const [server, app, api, other] = [
    await startService(),
    await startApp(),
    await startApp(),
    await startApp(),
  ];
  const { url } = await server.share(app.port, '--name', 'shop', '--with', String(api.port));
  const { cookie, value } = await server.join(await invite(server, 'shop'));
  for (const headers of [{ cookie }, bearer(value), { 'x-porchlight-token': value }]) {
    for (const protocol of ['h1', 'h2']) {
      const guest = server.stranger.at(url).with({ headers, protocol });
      const { status, text } = await guest.get(`/.porchlight/port/${api.port}/echo`);
      expect(status).toBe(200);
      expect(text.includes(value)).toBe(false);
      expect(await guest.status(`/.porchlight/port/${other.port}/`)).toBe(403);
    }
  }
  expect((await server.call('state', {})).questions).toEqual([]);
  expect(other.seen).toEqual([]);
});

it('a guest adds a file only while both the invitation and the folder allow it', async () => {
  const [server, folder] = [await startService(), tempDir()];
  const { url } = await server.share(folder, '--name', 'box', '--uploads');
  const reader = await server.join(await invite(server, 'box'));
  const giver = await server.join(await invite(server, 'box', { uploads: true }));
  const put = (guest, name) => guest.at(url).status(`/${name}`, { method: 'PUT', body: 'x' });
  expect(await put(reader, 'a')).toBe(403);
  expect(await put(giver, 'b')).toBe(201);
  await server.call('share.set', { name: 'box', uploads: false });
  expect(await put(giver, 'c')).toBe(405);
  expect(readdirSync(folder)).toEqual(['b']);
});

it.each([
  ['a reset', {}, ({ call }) => call('reset', {})],
  [
    'the end of an ephemeral run',
    { ephemeral: true },
    ({ call }) => call('stop', {}).then(() => call('start', {})),
  ],
])('a link does not outlive %s', async (_, settings, end) => {
  const server = await startService({ home: await newHome(settings) });
  await server.share(tempDir(), '--name', 'box');
  const token = linkSecret((await invite(server, 'box')).link);
  await end(server);
  const { status } = await (await server.connect()).stranger.post('/api/auth/bootstrap', { token });
  expect(status).toBe(401);
  expect(await server.call('guest.list', {})).toEqual([]);
});
