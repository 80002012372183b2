// Every kind of bad credential, against every route of every kind of port, over every protocol.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { DAY, MINUTE, runningClock } from '../support/clock.js';
import { bearer, COOKIE, nextLoopbackAddress } from '../support/http.js';
import { linkSecret } from '../support/instance.js';
import { startService } from '../support/service.js';
import { tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

/** Written out here, so that opening one more route takes a change in two places. */
const PUBLIC = [
  'GET /',
  'GET /app.js',
  'GET /style.css',
  'GET /icon.svg',
  'GET /manifest.webmanifest',
  'GET /icon-180.png',
  'GET /icon-192.png',
  'GET /icon-512.png',
  'GET /api/auth/status',
  'POST /api/auth/bootstrap',
  'POST /api/auth/password',
];

const FOR_GUESTS = ['GET /api/health', 'GET /api/shares', 'GET /api/socket', 'POST /api/auth/logout'];

const FOR_OWNER = ['GET /api/open', 'POST /api/open', 'GET /api/messages', 'POST /api/messages'];

/** Porchlight's own paths on a share. */
const RESERVED = [
  'POST /.porchlight/session',
  'GET /.porchlight/open',
  'POST /.porchlight/open',
  'POST /.porchlight/console',
  'POST /.porchlight/uploads',
  'PATCH /.porchlight/uploads/0',
  'GET /file?thumbnail',
];

export const asCookie = (value) => ({ cookie: `${COOKIE}=${value}` });
export const everyWay = (value) => [asCookie(value), bearer(value), { 'x-porchlight-token': value }];
const flip = (text, at) => text.slice(0, at) + (text[at] === 'a' ? 'b' : 'a') + text.slice(at + 1);

/** For each state of a credential, the sets of request headers that present it. */
const STATES = {
  none: () => [{}],
  malformed: ({ token }) => [
    ...everyWay('%%%.'),
    asCookie(''),
    asCookie(token),
    { authorization: 'Bearer' },
    { authorization: `Basic ${token}` },
  ],
  tampered: ({ good, token }) =>
    [flip(good, 5), flip(good, good.length - 5), good.split('.')[0], flip(token, 0)].flatMap(everyWay),
  expired: ({ expired }) => everyWay(expired),
  revoked: ({ revoked }) => everyWay(revoked),
  rotated: ({ oldToken, fromOldToken }) => [oldToken, fromOldToken].flatMap(everyWay),
  "an ended guest's": ({ endedGuests }) => endedGuests.flatMap(everyWay),
  'a guest link': ({ guestLink }) => everyWay(guestLink),
  "another install's": ({ foreign, foreignToken }) => [foreign, foreignToken].flatMap(everyWay),
  "another origin's": ({ good }) =>
    [
      { origin: 'https://127.0.0.1:1' },
      { origin: 'null' },
      { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'cors' },
      { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'iframe' },
    ].map((headers) => ({ ...asCookie(good), ...headers })),
};

/**
 * Declares the tests. Unless `isExhaustive`, each bad credential is tried on one route, a different one each time, and
 * only a stranger and the guests are tried on all.
 */
export function describeGateMatrix({ isExhaustive }) {
  let turn = 0;
  const sample = (requests) => (isExhaustive ? requests : [requests[turn++ % requests.length]]);
  let server, app, secrets, listeners;

  beforeAll(async () => {
    const clock = runningClock(Date.now() - 2 * DAY);
    [server, app] = [await startService({ now: clock.now }), await startApp()];
    const other = await startService();
    secrets = {
      expired: (await server.logIn()).value,
      foreign: (await other.pair()).value,
      foreignToken: other.token,
    };
    clock.advance(2 * DAY);
    secrets.revoked = (await server.pair()).value;
    await server.cli('devices', 'revoke', '--all');
    Object.assign(secrets, { oldToken: server.token, fromOldToken: (await server.logIn()).value });
    secrets.token = (await server.cli('token', 'rotate')).token;
    secrets.good = (await server.pair()).value;

    const folder = tempDir();
    writeFileSync(join(folder, 'file'), 'private');
    const routes = server.components.server.listeners.frontDoor.app.router.stack.flatMap(({ route }) =>
      Object.keys(route?.methods ?? {}).map((method) => `${method.toUpperCase()} ${route.path}`),
    );
    expect(routes).toEqual(expect.arrayContaining([...PUBLIC, ...FOR_GUESTS, ...FOR_OWNER]));
    const onShares = [...PUBLIC, ...RESERVED, 'GET /file', 'OPTIONS /file'];
    listeners = {
      'front door': {
        url: server.url,
        good: '/api/health',
        socket: '/api/socket',
        requests: [...routes.filter((route) => !PUBLIC.includes(route)), 'GET /absent', 'POST /'],
      },
      'app share': {
        url: (await server.share(app.port)).url,
        good: '/file',
        socket: '/socket',
        requests: onShares,
      },
      'folder share': {
        url: (await server.share(folder)).url,
        good: '/file',
        socket: '/file',
        requests: onShares,
      },
    };

    const invite = (share, life) => server.call('guest.add', { share, for: life });
    secrets.endedGuests = [];
    secrets.guests = {};
    for (const [index, { name }] of (await server.call('share.list', {})).entries()) {
      const [expiring, revoked, good] = [await invite(name, '5m'), await invite(name), await invite(name)];
      for (const link of [expiring, revoked]) secrets.endedGuests.push((await server.join(link)).value);
      await server.call('guest.revoke', { id: revoked.id });
      secrets.guests[index === 0 ? 'app share' : 'folder share'] = (await server.join(good)).value;
      secrets.guestLink = linkSecret(good.link);
    }
    clock.advance(5 * MINUTE);
  });

  const effects = async () => ({
    requestsAtApp: app.seen.length,
    messages: server.components.messages.list(),
    devices: await server.call('devices.list'),
  });

  describe.each(['front door', 'app share', 'folder share'])('the %s', (name) => {
    const visitor = (headers, protocol) =>
      server.stranger.at(listeners[name].url).with({ headers, protocol, from: nextLoopbackAddress() });
    const protocols = name === 'front door' ? ['h1', 'WebSocket'] : ['h1', 'h2', 'WebSocket'];

    describe.each(protocols)('over %s', (protocol) => {
      it.each(Object.keys(STATES))('refuses a credential that is: %s', async (state) => {
        const refusal =
          state === "another origin's"
            ? { status: 403, code: 'cross_origin' }
            : { status: 401, code: 'unauthorized' };
        const before = await effects();
        for (const headers of STATES[state](secrets)) {
          if (protocol === 'WebSocket') {
            for (const path of sample(['/', listeners[name].socket]))
              expect((await visitor(headers).webSocket(path)).status).toBe(refusal.status);
            continue;
          }
          const { requests } = listeners[name];
          for (const request of state === 'none' ? requests : sample(requests)) {
            const [method, path] = request.split(' ');
            const { status, json, cookie } = await visitor(headers, protocol).get(path, { method });
            // A navigation gets a page, which has no code.
            const code = headers['sec-fetch-mode'] === 'navigate' ? undefined : refusal.code;
            expect(status, JSON.stringify({ request, headers })).toEqual(refusal.status);
            expect(json?.code, JSON.stringify({ request, headers })).toEqual(code);
            expect(cookie, JSON.stringify({ request, headers })).toBeUndefined();
          }
        }
        expect(await effects()).toEqual(before);
      });

      it('lets a guest into its own share, and refuses it all else', async () => {
        const { good, socket, requests } = listeners[name];
        for (const [invitedTo, value] of Object.entries(secrets.guests)) {
          const before = app.seen.length;
          for (const client of sample(everyWay(value)).map((headers) => visitor(headers, protocol))) {
            const isIn = name === invitedTo || name === 'front door';
            if (protocol === 'WebSocket') {
              const admitted = name === 'folder share' ? 405 : 101;
              expect((await client.webSocket(socket)).status).toBe(isIn ? admitted : 403);
              continue;
            }
            expect(await client.status(good)).toBe(isIn ? 200 : 403);
            if (name === invitedTo) continue;
            for (const request of requests.filter((route) => !FOR_GUESTS.includes(route))) {
              const [method, path] = request.split(' ');
              const { status, json, cookie } = await client.get(path, { method });
              expect(status, request).toBe(403);
              expect(json?.code, request).toBe('not_invited');
              expect(cookie, request).toBeUndefined();
            }
          }
          if (invitedTo !== 'app share') expect(app.seen).toHaveLength(before);
        }
      });

      it('lets a good credential through, and a link followed from elsewhere', async () => {
        const navigation = {
          'sec-fetch-site': 'cross-site',
          'sec-fetch-mode': 'navigate',
          'sec-fetch-dest': 'document',
        };
        for (const headers of [
          ...everyWay(secrets.good),
          ...everyWay(secrets.token).slice(1),
          { ...asCookie(secrets.good), ...navigation },
        ]) {
          const client = visitor(headers, protocol);
          if (protocol !== 'WebSocket') expect(await client.status(listeners[name].good)).toBe(200);
          else
            expect((await client.webSocket(listeners[name].socket)).status).toBe(
              name === 'folder share' ? 405 : 101,
            );
        }
      });
    });
  });

  it('has no HTTP/2 on the front door, with or without a credential', async () => {
    for (const headers of [{}, asCookie(secrets.good)])
      await expect(server.stranger.with({ protocol: 'h2', headers }).get('/api/health')).rejects.toThrow();
  });

  it('checks every request on a connection that has been admitted', async () => {
    const get = (headers) => `GET /api/health HTTP/1.1\r\nHost: x\r\n${headers}\r\n\r\n`;
    const sequence = [
      `Cookie: ${COOKIE}=${secrets.good}`,
      'X-None: 1',
      `Authorization: Bearer ${secrets.token}`,
      `Authorization: Bearer ${flip(secrets.token, 63)}`,
      'Connection: close',
    ];
    const response = await server.stranger
      .with({ from: nextLoopbackAddress() })
      .raw(sequence.map(get).join(''));
    expect(response.match(/(?<=HTTP\/1\.1 )\d+/g)).toEqual(['200', '401', '200', '401', '401']);
  });
}
