import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { LIMITS } from '../../src/common/limits.ts';
import { generateCertificate, saveCertificate } from '../../src/tls/index.ts';
import { bearer, closed, nextLoopbackAddress } from '../support/http.js';
import { serve } from '../support/instance.js';
import { startService } from '../support/service.js';
import { defer, freePort, tempDir, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

async function idleSocket(port, localAddress) {
  const socket = connect({ host: '127.0.0.1', port, localAddress }).on('error', () => {});
  defer(() => socket.destroy());
  await once(socket.resume(), 'connect');
  return socket;
}

async function withApp(start = startService) {
  const [server, app] = [await start(), await startApp()];
  const { url } = await server.share(app.port);
  return { server, app, client: server.script.at(url) };
}

describe('limits', () => {
  it.each(['h1', 'h2'])('accept 48 KiB of headers over %s, and refuse 64', async (protocol) => {
    const { app, client } = await withApp();
    const send = (size) => client.with({ protocol, headers: { 'x-large': 'x'.repeat(size) } }).status('/');
    expect(await send(48 * 1024)).toBe(200);
    expect(await send(LIMITS.headerBytes).catch(() => 'reset')).toBeOneOf([431, 'reset']);
    expect(app.seen).toHaveLength(1);
  });

  it('time out an anonymous client that is slow with its handshake or headers, but not an idle WebSocket', async () => {
    const { server, client } = await withApp();
    const { connections } = server.components.server.listeners;
    const strangers = [
      await idleSocket(client.port),
      (await client.tls()).resume(),
      (await client.tls({ ALPNProtocols: ['h2'] })).resume(),
    ];
    strangers[1].write('GET / HTTP/1.1\r\nHost: x\r\n');
    const { socket } = await client.webSocket('/socket');
    connections.closeTimedOut(performance.now() + LIMITS.strangerMs + 1);
    await Promise.all(strangers.map(closed));
    connections.closeTimedOut(performance.now() + 1000 * LIMITS.idleMs);
    socket.send('still here');
    expect(String(await once(socket, 'message'))).toContain('still here');
  });

  it('time out an upload for inactivity, not for its duration', async () => {
    const { server, app, client } = await withApp();
    let received = '';
    app.routes['/upload'] = (req) => req.on('data', (chunk) => (received += chunk)).on('error', () => {});
    const { request, response } = client.begin('/upload', { method: 'PUT' });
    response.catch(() => {});
    const sweepAfter = (periods) =>
      server.components.server.listeners.connections.closeTimedOut(
        performance.now() + periods * LIMITS.silentUploadMs,
      );
    request.write('start');
    const { req } = await until(() => app.seen[0]);
    for (const periods of [2, 4, 6]) {
      request.write(`part ${periods}`);
      await until(() => received.endsWith(`part ${periods}`));
      sweepAfter(periods);
    }
    sweepAfter(8);
    await closed(req);
    expect(req.complete).toBe(false);
  });

  it("evict the oldest anonymous connection at the per-address and total limits, and keep a device's connection", async () => {
    const { client } = await withApp(serve);
    const { socket } = await client.webSocket('/socket');
    const sockets = [];
    for (let i = 0; i < LIMITS.connectionsPerAddress; i++)
      sockets.push(await idleSocket(client.port, '127.0.0.1'));
    await closed(sockets[0]);
    expect(sockets[1].destroyed).toBe(false);
    for (let i = LIMITS.connectionsPerAddress; i <= LIMITS.connections; i++)
      await idleSocket(client.port, nextLoopbackAddress());
    await closed(sockets[1]);
    expect(await client.status('/')).toBe(200);
    expect(socket.readyState).toEqual(socket.OPEN);
  });

  it('announce how many HTTP/2 streams a connection may have', async () => {
    const [settings] = await once((await withApp()).client.http2(), 'remoteSettings');
    expect(settings.maxConcurrentStreams).toBe(LIMITS.http2Streams);
  });

  it("hold 256 devices, evicting a script's session for a phone, and bound the activity log", async () => {
    const server = await startService();
    const add = (via) => server.components.access.devices.add({ name: via, via, address: '10.0.0.1' });
    const script = await server.logIn();
    for (let i = 1; i < LIMITS.devices; i++) add('pairing');
    await server.pair();
    expect(await script.status()).toBe(401);
    await expect(server.pair()).rejects.toThrow(/409.*Revoke one/);
    for (let i = 0; i < 100; i++)
      await server.stranger.with({ from: nextLoopbackAddress() }).status('/x', { headers: bearer('wrong') });
    const { devices, activity } = await server.call('state', {});
    expect(devices.length).toBe(256);
    expect(activity.length).toBe(200);
    expect(activity.filter(({ kind }) => kind === 'refusal').length).toBe(50);
  });

  it.each(['P-384', 'P-521', 'X448', 'ffdhe2048', 'ffdhe8192'])(
    'let no client choose the expensive key exchange %s',
    async (group) => {
      const { server, client } = await withApp();
      for (const listener of [server.stranger, client]) {
        await expect(listener.tls({ ecdhCurve: group })).rejects.toThrow(/handshake failure/);
        expect((await listener.tls({ ecdhCurve: `${group}:X25519` })).getEphemeralKeyInfo().name).toBe(
          'X25519',
        );
      }
    },
  );

  it.each(['TLSv1.2', 'TLSv1.3'])(
    "still serve a user's own P-384 certificate over %s",
    async (maxVersion) => {
      const folder = tempDir();
      const ownCertificate = { certPath: join(folder, 'cert'), keyPath: join(folder, 'key') };
      const key = generateKeyPairSync('ec', { namedCurve: 'P-384' }).privateKey.export({
        type: 'pkcs8',
        format: 'pem',
      });
      await saveCertificate(await generateCertificate({ key }), ownCertificate);
      const { stranger } = await startService({ ownCertificate });
      expect((await stranger.tls({ maxVersion })).getProtocol()).toBe(maxVersion);
    },
  );

  it('allow no TLS before 1.2', async () => {
    const { stranger } = await startService();
    expect((await stranger.tls({ maxVersion: 'TLSv1.2' })).getProtocol()).toBe('TLSv1.2');
    const old = { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' };
    await expect(stranger.tls(old)).rejects.toMatchObject({ code: 'ERR_SSL_TLSV1_ALERT_PROTOCOL_VERSION' });
  });
});

describe('the server stays up', () => {
  it('whatever a client sends', async () => {
    const { server, client } = await withApp(serve);
    const ours = `Host: x\r\nAuthorization: Bearer ${server.token}\r\n`;
    const requests = [
      '\0\xff\r\n\r\n',
      'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n',
      `GET /\xff%\xfe HTTP/1.0\r\n${ours}X-Odd: \xff\r\nUser-Agent: Mozilla/\xff\r\n\r\n`,
      `OPTIONS * HTTP/1.1\r\n${ours}\r\n`,
      `POST /api/auth/login HTTP/1.1\r\n${ours}Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n`,
      `POST /api/auth/login HTTP/1.1\r\n${ours}Transfer-Encoding: chunked\r\n\r\nzz\r\n`,
      `POST /api/auth/login HTTP/1.1\r\n${ours}Content-Length: 50\r\nExpect: other\r\n\r\n{`,
      `GET /api/socket HTTP/1.1\r\n${ours}Connection: Upgrade\r\nUpgrade: websocket\r\n\r\n\x81`,
      `GET / HTTP/1.1\r\n${ours}Connection: Upgrade\r\nUpgrade: websocket\r\nContent-Length: 3\r\n\r\nabc`,
      `GET /endless HTTP/1.1\r\n${ours}\r\n`.repeat(20),
    ];
    for (const [listener, ALPNProtocols] of [
      [server.stranger, ['http/1.1']],
      [client, ['http/1.1']],
      [client, ['h2']],
    ]) {
      for (const request of requests) {
        for (const leave of ['end', 'destroy']) {
          const socket = await listener.tls({ ALPNProtocols });
          socket.resume().write(request, 'latin1', () => socket[leave]());
        }
      }
    }
    expect(await server.script.status()).toBe(200);
    expect(await client.status('/')).toBe(200);
    expect(server.child.status).toBeUndefined();
  });

  it('whatever an app responds, and the client is not left waiting', async () => {
    const responses = [
      '',
      'not HTTP\r\n\r\n',
      'HTTP/1.1 099 Low\r\n\r\n',
      'HTTP/1.1 999 High\r\nContent-Length: 0\r\n\r\n',
      'HTTP/1.1 101 Unasked\r\nConnection: Upgrade\r\nUpgrade: other\r\n\r\n',
      'HTTP/1.1 103 Hints\r\nLink: </a>\r\n\r\n',
      'HTTP/1.1 200 OK\r\nBad Name: 1\r\n:status: 1\r\n\r\n',
      'HTTP/1.1 200 OK\r\nX-Odd: \x01\xff\r\n__proto__: 1\r\n\r\n',
      'HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nshort',
      'HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\ntoo long',
      'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab',
      'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\nzz',
      'HTTP/1.1 204 None\r\nContent-Length: 4\r\n\r\nbody',
      'HTTP/1.1 205 Reset\r\nContent-Length: 4\r\n\r\nbody',
      `HTTP/1.1 200 OK\r\nX-Large: ${'x'.repeat(100_000)}\r\n\r\n`,
      'HTTP/1.0 200 OK\r\n\r\nuntil the end',
    ];
    const [server, port] = [await serve(), await freePort()];
    const app = createServer((socket) => {
      socket.on('error', () => {}).once('data', (head) => socket.end(responses[/\d+/.exec(head)], 'latin1'));
    }).listen(port, '127.0.0.1');
    defer(() => app.close());
    const client = server.script.at((await server.share(port)).url);
    for (const index of responses.keys()) {
      const attempts = ['h1', 'h2'].map((protocol) => client.with({ protocol }).get(`/${index}`));
      await Promise.allSettled([...attempts, client.webSocket(`/${index}`)]);
    }
    expect((await client.get(`/${responses.length - 1}`)).text).toBe('until the end');
    expect(server.child.status).toBeUndefined();
  });
});
