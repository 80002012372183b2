// The real gate on real TLS ports, with cheap hashes and no process, so that a test takes milliseconds.
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { AccessControl } from '../../src/access/index.ts';
import { hashPassword, hashToken, newToken, saveUser, writeHashFile } from '../../src/auth/index.ts';
import { ListenerSet } from '../../src/service/listener-set.ts';
import { Home } from '../../src/store/index.ts';
import { generateCertificate } from '../../src/tls/index.ts';
import { manualClock } from './clock.js';
import { CHEAP_HASH_COST } from './hashes.js';
import { Client, COOKIE } from './http.js';
import { defer, ROOT, tempDir } from './tools.js';

export const PASSWORD = { username: 'owner', password: 'correct horse' };

/** From now on the list of devices cannot be saved: a folder has its name. */
export function blockSaving({ files }) {
  rmSync(files.devices, { force: true });
  mkdirSync(join(files.devices, 'in the way'), { recursive: true });
}

let certificate;

/**
 * A front door and the shares `a` and `b`. A share keeps each exchange in `served`, and answers 200; on `/hold`
 * it never ends that answer, and on `/large` it sends 300 KiB.
 */
export async function startGate({
  path = tempDir(),
  clock = manualClock(),
  token,
  cookieKey = Buffer.alloc(32),
} = {}) {
  const keyPair = await (certificate ??= generateCertificate());
  const [served, reports, shares] = [[], [], ['a', 'b'].map((id) => ({ id, name: id }))];
  const files = {
    token: join(path, 'tokens/primary'),
    user: join(path, 'user.json'),
    devices: join(path, 'devices.json'),
  };
  const setToken = async (next = newToken()) => {
    await writeHashFile(files.token, await hashToken(next, CHEAP_HASH_COST));
    return next;
  };
  token ??= await setToken();
  const access = new AccessControl({
    home: new Home(path),
    settings: { isServing: true, current: { shares } },
    report: ({ kind, text }) => reports.push(`${kind}: ${text}`),
    now: clock.now,
  });
  const door = new ListenerSet({
    ...{
      access,
      keyPair,
      cookieKey: cookieKey ?? undefined,
      host: '127.0.0.1',
      phoneAssetsDir: join(ROOT, 'dist/phone'),
    },
    ...{ shares: { list: () => shares, probe() {} }, ownNames: () => [], root() {}, onFirstConnection() {} },
  });
  defer(() => door.close());
  door.connections.anonymousQueue.exempt('127.0.0.1');
  await door.open(0, false);
  function serve(exchange) {
    served.push(exchange);
    if (exchange.path === '/throw') throw new Error('A site failed.');
    if (exchange.path !== '/hold')
      return exchange.send(200, {}, 'x'.repeat(exchange.path === '/large' ? 300 * 1024 : 1));
    exchange.respond(200, []);
    exchange.flush();
  }
  const at = (port) => new Client(`https://127.0.0.1:${port}`, keyPair.cert);
  const front = at(door.port);
  const [a, b] = await Promise.all(
    shares.map(async ({ id }) => at((await door.listen({ shareId: id, serve }, 0)).port)),
  );
  const place = { url: front.origin, pin: keyPair.pin };
  const secretOf = ({ link }) => /bootstrap=(\w+)/.exec(link)[1];

  /** With `headers` to present its session by, and `device`, if it got one. */
  async function signIn(route, body, headers) {
    const answer = await front.post(`/api/auth/${route}`, body, { headers });
    const value = answer.cookie?.slice(COOKIE.length + 1);
    const device = value && access.devices.open(value).device;
    return { ...answer, value, device, sent: answer.headers, headers: { cookie: answer.cookie } };
  }

  return {
    ...{ path, clock, token, files, access, door, front, a, b, served, reports, setToken, signIn },
    saved: () => JSON.parse(readFileSync(files.devices, 'utf8')),
    async setUser(password = PASSWORD.password, cost = CHEAP_HASH_COST) {
      await saveUser(
        { username: 'owner', password: await hashPassword(password, cost), createdAt: new Date(0) },
        files.user,
      );
    },
    offer() {
      const offer = access.pairing.issueLink(place);
      return { ...offer, token: secretOf(offer) };
    },
    invite(id = 'a', wish = {}) {
      const invitation = access.guests.invite({ id, name: id }, place, {
        for: '1h',
        uploads: false,
        ...wish,
      });
      return { ...invitation, token: secretOf(invitation) };
    },
    pair(name = 'Phone') {
      return signIn('bootstrap', { token: this.offer().token, name });
    },
    logIn: (name = 'Script') => signIn('login', { name }, { authorization: `Bearer ${token}` }),
    join: ({ token: secret }, headers) => signIn('bootstrap', { token: secret, name: 'Guest' }, headers),
    currentLink: () => access.pairing.link(place),
  };
}

export const deviceNames = ({ access }) => access.listDevices().map(({ name }) => name);
