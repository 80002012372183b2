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

it('does not open a connection for each request of a burst at once', async () => {
  let [waiting, mostWaiting] = [0, 0];
  const app = createServer((socket) => {
    mostWaiting = Math.max(mostWaiting, ++waiting);
    socket.once('data', (head) => {
      waiting--;
      socket.end(`HTTP/1.0 200 OK\r\n\r\n${String(head).split(' ')[1]}`);
    });
  });
  await once(app.listen(0, '127.0.0.1'), 'listening');
  defer(() => app.close());
  const { client } = await startSite(await startService(), app.address());
  const paths = Array.from({ length: 120 }, (_, i) => `/${i}`);
  expect((await burst(client, paths)).map(({ text }) => text)).toEqual(paths);
  // Five, and five more if this process is stalled for as long as the throttle waits.
  expect(mostWaiting).toBeLessThanOrEqual(15);
});

it('serves a request behind long polls, and forgets those whose client has gone', async () => {
  const app = await startApp({ routes: { '/poll': () => {} } });
  const { client } = await startSite(await startService(), app);
  const session = client.http2();
  const send = (path) => session.request({ ':path': path, ...client.defaults.headers }).on('error', () => {});
  for (let i = 0; i < 100; i++) send('/poll');
  await once(send('/quick'), 'response');
  expect(app.seen.length).toBeLessThan(80);
  await until(() => app.seen.length === 101);
  session.destroy();
  await until(() => app.seen.every(({ req }) => req.url === '/quick' || req.socket.destroyed));
});

it('refuses a whole burst when the app is down', async () => {
  const { client } = await startSite(await startService(), await freePort());
  const responses = await burst(client, Array(30).fill('/'));
  expect(new Set(responses.map(({ status }) => status))).toEqual(new Set([502]));
});
