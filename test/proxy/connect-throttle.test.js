import { createServer } from 'node:net';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { ConnectThrottle } from '../../src/proxy/connect-throttle.ts';
import { startService } from '../support/service.js';
import { defer, freePort, until } from '../support/tools.js';
import { startApp } from '../support/upstream.js';
import { startSite } from './site.js';

describe('the throttle', () => {
  afterEach(() => vi.useRealTimers());

  /** A throttle with endless demand. `opened` has every connection that it has allowed. */
  function saturate(isConnecting = false) {
    vi.useFakeTimers();
    const opened = [];
    const fill = () => {
      while (throttle.hasRoom) throttle.add(opened[opened.push({ isConnecting }) - 1]);
    };
    const throttle = new ConnectThrottle(fill);
    fill();
    return { throttle, opened };
  }

  it('keeps five connections waiting at a slow app that goes on responding', () => {
    const { throttle, opened } = saturate();
    for (let responded = 0; responded < 50; responded++) {
      vi.advanceTimersByTime(100);
      expect(opened).toHaveLength(responded + 5);
      throttle.onResponse(opened[responded]);
    }
  });

  it('takes a response as proof that older connections were accepted', () => {
    const { throttle, opened } = saturate();
    throttle.onResponse(opened[3]);
    expect(opened).toHaveLength(9);
  });

  it('lets 200 long polls through within a second', () => {
    const { opened } = saturate();
    vi.advanceTimersByTime(1000);
    expect(opened.length).toBeGreaterThan(200);
  });

  it('opens no more while handshakes are pending, until one fails', () => {
    const { throttle, opened } = saturate(true);
    vi.advanceTimersByTime(4000);
    expect(opened).toHaveLength(5);
    throttle.onConnectFailed(opened[0]);
    expect(opened).toHaveLength(6);
  });
});

async function burst(client, paths) {
  const session = client.http2();
  return Promise.all(
    paths.map(async (path) => {
      const stream = session.request({ ':path': path, ...client.defaults.headers });
      const [head] = await once(stream, 'response');
      return { status: head[':status'], text: String(await buffer(stream)) };
    }),
  );
}

/** A site whose connections to the app stay pending until `release` is called. `arrived` waits for a number of requests. */
async function startHeldSite(app) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const guardConnection = vi.fn((connect) => released.then(() => connect('127.0.0.1')));
  const { client, site } = await startSite(await startService(), app, { target: { guardConnection } });
  const serve = vi.spyOn(site, 'serve');
  return {
    client,
    guardConnection,
    release,
    arrived: (count) => until(() => serve.mock.calls.length === count),
  };
}

it('opens five connections for a burst, and serves all of it from an app that closes each one', async () => {
  const app = createServer((socket) =>
    socket.once('data', (head) => socket.end(`HTTP/1.0 200 OK\r\n\r\n${String(head).split(' ')[1]}`)),
  );
  await once(app.listen(0, '127.0.0.1'), 'listening');
  defer(() => app.close());
  const paths = Array.from({ length: 60 }, (_, i) => `/${i}`);
  const { client, guardConnection, release, arrived } = await startHeldSite(app.address());
  const responses = burst(client, paths);
  await arrived(paths.length);
  expect(guardConnection).toHaveBeenCalledTimes(5);
  release();
  expect((await responses).map(({ text }) => text)).toEqual(paths);
});

it('serves a request ahead of the long polls that wait, and closes them when their client has gone', async () => {
  const app = await startApp({ routes: { '/poll': () => {} } });
  const { client, guardConnection, release, arrived } = await startHeldSite(app);
  const session = client.http2();
  const send = (path) => session.request({ ':path': path, ...client.defaults.headers }).on('error', () => {});
  for (let i = 0; i < 60; i++) send('/poll');
  // Requests that are sent together on a new connection may reach the site in any order.
  await arrived(60);
  const quick = once(send('/quick'), 'response');
  await arrived(61);
  release();
  await quick;
  const sockets = await Promise.all(guardConnection.mock.results.map(({ value }) => value));
  const { req: quickRequest } = app.seen.find(({ req }) => req.url === '/quick');
  expect(sockets.findIndex(({ localPort }) => localPort === quickRequest.socket.remotePort)).toBe(5);
  await until(() => app.seen.length === 61);
  session.destroy();
  await until(() => app.seen.every(({ req }) => req.url === '/quick' || req.socket.destroyed));
});

it('refuses a whole burst when the app is down', async () => {
  const { client } = await startSite(await startService(), await freePort());
  const responses = await burst(client, Array(30).fill('/'));
  expect(new Set(responses.map(({ status }) => status))).toEqual(new Set([502]));
});
