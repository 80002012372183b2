import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { startService } from '../support/service.js';
import { freePort, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

it("names the page's own WebSocket in its policy, and no host that is not well formed", async () => {
  const { stranger, url } = await startService();
  const sources = async (host) => {
    const socket = await stranger.tls();
    socket.write(`GET / HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`);
    return /connect-src ([^;]*); base-uri/.exec(await text(socket))?.[1];
  };
  for (const host of [new URL(url).host, 'desk.local:7443', 'My-Desk'])
    expect(await sources(host)).toBe(`'self' wss://${host}`);
  for (const host of ['*', '*.example', 'a:*', 'a; script-src *', 'a b', 'a,b', '[::1]:1', 'a'.repeat(300)])
    expect(await sources(host), host).toBe("'self'");
});

it('redirects plain HTTP on the front door, and repeats nothing of the request', async () => {
  const { url, token } = await startService();
  const options = { redirect: 'manual', headers: { authorization: `Bearer ${token}` } };
  const response = await fetch(`${url.replace('https', 'http')}/api/health?secret`, options);
  expect(response.status).toBe(302);
  expect(response.headers.get('location')).toEqual(`${url}/`);
  expect(await response.text()).toBe('');
});

it('lists a share whose own port is taken as unavailable, although its app is running', async () => {
  const [server, app] = [await startService(), await startApp()];
  const { port } = await server.addShare({ name: 'shop', target: String(app.port) });
  await server.addShare({ name: 'stopped', target: String(await freePort()) });
  await server.stop();
  await startApp({ port });
  const { json } = await (await server.restart()).script.get('/api/shares');
  expect(json).toEqual([
    { name: 'shop', kind: 'app', url: expect.any(String), up: false, reason: 'port_not_open' },
    { name: 'stopped', kind: 'app', url: expect.any(String), up: false },
  ]);
});

it("takes and lists texts for the owner's devices only, and only from its own page", async () => {
  const server = await startService();
  await server.addShare({ name: 'box', target: tempDir() });
  const phone = await server.pair('Phone');
  const guest = await server.join(await server.call('guest.add', { share: 'box' }));
  const sent = await phone.post('/api/messages', { text: 'Hello' });
  expect(sent).toMatchObject({ status: 201, json: { text: 'Hello', from: 'Phone' } });

  const fromShare = phone.with({ headers: { 'sec-fetch-site': 'same-site' } });
  for (const [client, status] of [
    [server.stranger, 401],
    [guest, 403],
    [fromShare, 403],
  ]) {
    expect((await client.post('/api/messages', { text: 'Refused' })).status).toBe(status);
    expect(await client.get('/api/messages')).toMatchObject({
      status,
      text: expect.not.stringContaining('Hello'),
    });
  }
  expect((await phone.post('/api/messages', {})).status).toBe(400);
  expect((await phone.get('/api/messages')).json).toEqual([sent.json]);
});
