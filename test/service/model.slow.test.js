// Runs random sequences of events against a real server, and compares it with a model of who may get in. SEEDS=1,2,3 tries others.
import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { connectToRunningInstance, Home } from '../../src/store/index.ts';
import { DAY, HOUR, MINUTE } from '../support/clock.js';
import { bearer, nextLoopbackAddress } from '../support/http.js';
import { newHome, linkSecret, serve } from '../support/instance.js';
import { freePort, ROOT, tempDir } from '../support/tools.js';
import { startApp } from '../support/upstream.js';

const STEPS = 70;
const SESSION_TTL = { pairing: 30 * DAY, password: 30 * DAY, token: DAY };

/** Each check picks one of these. `status` is that of a request that gets in. */
const FRONT_DOOR_ROUTES = [
  { path: '/api/health', status: 200 },
  { path: '/api/messages', status: 200, isForOwner: true },
  { path: '/api/messages', body: { text: 'Hello' }, status: 201, isForOwner: true },
  { path: '/api/open', body: {}, status: 204, isForOwner: true },
];
const SHARE_ROUTES = [
  { path: '/echo', status: 200, reachesApp: true },
  { path: '/echo', body: {}, status: 200, reachesApp: true },
  { path: '/.porchlight/session', body: {}, status: 204, isSessionCheck: true },
  {
    path: '/.porchlight/console',
    body: { page: '/', loadId: 'a', events: [], dropped: 0, scripts: [] },
    status: 204,
    isForOwner: true,
  },
];

/** The server process, with a clock and a network address that the test controls. */
class World {
  now = Date.now();
  address = '192.168.1.20';
  #file = join(tempDir(), 'world.json');

  change(fields) {
    writeFileSync(`${this.#file}.new`, JSON.stringify(Object.assign(this, fields), ['now', 'address']));
    renameSync(`${this.#file}.new`, this.#file);
  }

  async start() {
    this.change({});
    const env = {
      ...process.env,
      WORLD: this.#file,
      NODE_OPTIONS: `--require "${join(ROOT, 'test/support/world.cjs')}"`,
    };
    this.server = await serve({ home: (this.home ??= await newHome()), env });
    this.pin ??= this.server.pin;
    expect(this.server.pin).toBe(this.pin);
    return this.server;
  }

  async call(name, input = {}) {
    return (await connectToRunningInstance(new Home(this.home))).call(name, input);
  }

  /** The certificate's dates follow a clock that this process does not have, so the pin is checked at each start. */
  async send(url, headers, json) {
    const options = { headers, agent: false, rejectUnauthorized: false, localAddress: nextLoopbackAddress() };
    const sent = request(url, { ...options, method: json ? 'POST' : 'GET' }).end(
      json && JSON.stringify(json),
    );
    const [response] = await once(sent, 'response');
    await text(response);
    return { status: response.statusCode, cookie: response.headers['set-cookie']?.[0].split(';')[0] };
  }
}

async function runScenario(seed) {
  const randomNumbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: STEPS * 200 });
  const pick = (list) => list[randomNumbers.pop() % list.length];
  const [world, app] = [new World(), await startApp()];
  const shares = [];
  /** The credentials. `until` is the expiry. A crash may lose the latest visits, but never the expiry in `saved`. */
  const holders = [];
  /** Pairing links have no `share`. */
  const links = [];
  const end = (list, isOver) => list.filter(isOver).forEach((one) => (one.isEnded = true));
  const isGood = (link) => !link.isEnded && link.until > world.now;
  const endPairing = () => end(links, ({ share }) => !share);
  const addToken = (token) =>
    holders.push({ via: 'api', headers: bearer(token), until: Infinity, saved: Infinity });

  async function signIn(path, headers, json, holder) {
    const name = `device ${holders.length}`;
    const { status, cookie } = await world.send(`${world.server.url}/api/auth/${path}`, headers, {
      ...json,
      name,
    });
    expect(status).toBe(holder ? 200 : 401);
    const until = holder?.link?.until ?? world.now + SESSION_TTL[holder?.via];
    if (holder) holders.push({ ...holder, name, headers: { cookie }, until, saved: until });
  }

  async function useLink(link = pick(links)) {
    if (!link) return;
    const holder = link.share ? { via: 'guest', link } : { via: 'pairing' };
    await signIn('bootstrap', {}, { token: link.secret }, isGood(link) ? holder : undefined);
    if (!link.share) link.isEnded = true;
  }

  function advanceClock(ms) {
    world.change({ now: world.now + ms });
    return world.call('guest.list');
  }

  async function restart(signal) {
    await world.server.child.stop(signal);
    for (const holder of holders)
      holder.floor = signal === 'SIGKILL' ? holder.saved : (holder.saved = holder.floor ?? holder.until);
    endPairing();
    await world.start();
  }

  const EVENTS = {
    useLink,
    async pair() {
      endPairing();
      const { link, code } = await world.call('pair');
      links.push({ secret: pick([linkSecret(link), code]), until: world.now + 10 * MINUTE });
      if (pick([true, true, false])) await useLink(links.at(-1));
    },
    logIn: () => signIn('login', holders.findLast(({ via }) => via === 'api').headers, {}, { via: 'token' }),
    async setPassword() {
      const password = `a password ${randomNumbers.pop()}`;
      await world.call('user.set', { username: 'owner', password });
      end(holders, ({ via }) => via === 'password');
      await signIn('password', {}, { username: 'owner', password }, { via: 'password' });
    },
    async invite() {
      const [share, hours] = [pick(shares), pick([1, 100])];
      if (!share) return;
      const { id, link } = await world.call('guest.add', { share: share.name, for: `${hours}h` });
      links.push({ id, share, secret: linkSecret(link), until: world.now + hours * HOUR });
      await useLink(links.at(-1));
    },
    async revokeLink() {
      const link = pick(links.filter((one) => one.share && isGood(one)));
      if (link) link.isEnded = Boolean(await world.call('guest.revoke', { id: link.id }));
    },
    async revoke() {
      const device = pick(await world.call('devices.list'));
      if (device) await world.call('devices.revoke', { id: device.id });
      end(holders, ({ name }) => device && name === device.name);
    },
    async rotate() {
      const signOutAll = pick([false, false, true]);
      const { token } = await world.call('token.rotate', { signOutAll });
      end(holders, ({ via }) => signOutAll || via === 'api' || via === 'token');
      end(links, ({ share }) => signOutAll || !share);
      addToken(token);
    },
    async addShare() {
      // The same few names and ports are reused.
      const place = pick(places.filter(({ name }) => !shares.some((share) => share.name === name)));
      if (place) shares.push(await world.call('share.add', { ...place, target: String(app.port) }));
    },
    async removeShare() {
      const [share] = shares.splice(randomNumbers.pop() % 3, 1);
      if (share) await world.call('share.remove', { name: share.name });
      end(links, (link) => share && link.share === share);
    },
    async repointShare() {
      const share = pick(shares);
      if (!share) return;
      // Another spelling of the app's address is another target, and keeps the requests at the one app.
      share.host = share.host === '127.0.0.1' ? 'localhost' : '127.0.0.1';
      await world.call('share.set', { name: share.name, target: `http://${share.host}:${app.port}` });
      end(links, (link) => link.share === share);
    },
    wait: () => advanceClock(pick([11 * MINUTE, 2 * HOUR, 25 * HOUR, 16 * DAY])),
    async wrongClock() {
      const right = world.now;
      await advanceClock(366 * DAY);
      await world.call('state');
      await check('all');
      end(links, () => true);
      await advanceClock(right - world.now);
    },
    async move() {
      world.change({ address: pick(['192.168.1.20', '10.40.7.9', '172.20.10.2']) });
      await world.call(pick(['state', 'cert.reissue']));
    },
    restart: () => restart('SIGTERM'),
    crash: () => restart('SIGKILL'),
  };

  const tally = { in: 0, out: 0 };
  async function check(which) {
    // Each ended token costs a hash, so it is checked once more and then skipped.
    for (const holder of holders.filter(({ isDone }) => !isDone)) {
      if (which === 'some' && !holder.isEnded && pick([true, false])) continue;
      const share = pick([undefined, ...shares]);
      const route = pick(share ? SHARE_ROUTES : FRONT_DOOR_ROUTES);
      const seen = app.seen.length;
      const { status } = await world.send(
        (share ?? world.server).url + route.path,
        holder.headers,
        route.body,
      );
      const isOut = holder.isEnded || holder.link?.isEnded || holder.until <= world.now;
      const mayEnter = !holder.link || (!route.isForOwner && (!share || holder.link.share === share));
      const isUnsure = !isOut && holder.floor <= world.now;
      const allowed = isOut ? [401] : [mayEnter ? route.status : 403, ...(isUnsure ? [401] : [])];
      expect(allowed, `${holder.via} ${holder.name} at ${route.path}, after: ${history.join(' ')}`).toContain(
        status,
      );
      const isIn = status === route.status;
      expect(app.seen.length - seen).toBe(isIn && route.reachesApp ? 1 : 0);
      tally[isIn ? 'in' : 'out']++;
      if (isIn && !route.isSessionCheck && (holder.via === 'pairing' || holder.via === 'password'))
        Object.assign(holder, { until: world.now + SESSION_TTL.pairing, floor: undefined });
      holder.isDone = holder.via === 'api' && isOut;
    }
  }

  const history = [];
  const places = [
    { name: 'a', port: await freePort() },
    { name: 'b', port: await freePort() },
  ];
  addToken((await world.start()).token);
  const often = ['pair', 'invite', 'invite', 'addShare', 'useLink'];
  for (let step = 0; step < STEPS; step++) {
    history.push(step === 0 ? 'addShare' : pick([...Object.keys(EVENTS), ...often]));
    await EVENTS[history.at(-1)]();
    await check(step === STEPS - 1 ? 'all' : 'some');
  }
  return tally;
}

it.each((process.env.SEEDS ?? '1,2').split(',').map(Number))(
  'admits no ended credential and loses no good one, with seed %i',
  async (seed) => {
    const tally = await runScenario(seed);
    expect(Math.min(tally.in, tally.out)).toBeGreaterThan(STEPS / 2);
  },
);
