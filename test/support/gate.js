// The real gate on real TLS ports, with cheap hashes and no process, so that a test takes milliseconds.
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { AccessControl } from '../../src/access/index.ts';
import { Sessions } from '../../src/access/sessions.ts';
import { hashPassword, hashToken, newToken, saveUser, writeHashFile } from '../../src/auth/index.ts';
import { ListenerSet } from '../../src/service/listener-set.ts';
import { Home } from '../../src/store/index.ts';
import { generateCertificate } from '../../src/tls/index.ts';
import { manualClock } from './clock.js';
import { CHEAP_HASH_COST } from './hashes.js';
import { Client } from './http.js';
import { defer, ROOT, tempDir } from './tools.js';

export const PASSWORD = { username: 'owner', password: 'correct horse' };

/** Makes every later save of the device file fail, by putting a folder in its place. */
export function blockSaving({ files }) {
  rmSync(files.devices, { force: true });
  mkdirSync(join(files.devices, 'in the way'), { recursive: true });
}

/** The payload of a session cookie's value, without checking its signature. */
function claimsOf(value) {
  const [seconds, secret] = Buffer.from(value.split('.')[0], 'base64url').toString().split(':');
  return { expiresAt: seconds * 1000, secret };
}

let certificate;

/**
 * A front door and the shares `a` and `b`. A share records each exchange in `served`, and responds with 200. On
 * `/hold` it never ends the response, and on `/large` it sends 300 KiB.
 */
export async function startGate({
  path = tempDir(),
  clock = manualClock(),
  token,
  cookieKey = Buffer.alloc(32),
} = {}) {
  const keyPair = await (certificate ??= generateCertificate());
  const [served, reports, shares] = [
    [],
    [],
    ['a', 'b'].map((id) => ({ id, name: id, target: `/shared/${id}`, host: null })),
  ];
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
  const listeners = new ListenerSet({
    access,
    keyPair,
    cookieKey: cookieKey ?? undefined,
    host: '127.0.0.1',
    phoneAssetsDir: join(ROOT, 'dist/phone'),
    shares: { list: () => shares, probe() {} },
    ownNames: () => [],
    root() {},
    onFirstConnection() {},
  });
  defer(() => listeners.close());
  listeners.connections.anonymousQueue.exempt('127.0.0.1');
  await listeners.open(0, false);
  const sessions = new Sessions({
    devices: access.devices,
    cookieKey: cookieKey ?? undefined,
    homePath: path,
    now: clock.now,
  });
  function serve(exchange) {
    served.push(exchange);
    if (exchange.path === '/throw') throw new Error('A site failed.');
    if (exchange.path !== '/hold')
      return exchange.send(200, {}, 'x'.repeat(exchange.path === '/large' ? 300 * 1024 : 1));
    exchange.writeHead(200, []);
    exchange.flushHeaders();
  }
  const at = (port) => new Client(`https://127.0.0.1:${port}`, keyPair.cert);
  const front = at(listeners.port);
  const [a, b] = await Promise.all(
    shares.map(async ({ id }) => at((await listeners.listen({ shareId: id, serve }, 0)).port)),
  );
  const linkTarget = { url: front.origin, pin: keyPair.pin };
  const secretOf = ({ link }) => /bootstrap=(\w+)/.exec(link)[1];

  /** Returns the response, with the new session's cookie `value`, its `device`, and request `headers` that present it. */
  async function signIn(route, body, headers) {
    const response = await front.post(`/api/auth/${route}`, body, { headers });
    const value = response.cookie?.split('=')[1];
    const claims = value ? claimsOf(value) : undefined;
    return {
      ...response,
      value,
      cookieExpiresAt: claims?.expiresAt,
      device: claims && access.devices.findBySecret(claims.secret),
      responseHeaders: response.headers,
      headers: { cookie: response.cookie },
    };
  }

  return {
    ...{
      path,
      clock,
      token,
      files,
      access,
      listeners,
      sessions,
      shares,
      front,
      a,
      b,
      served,
      reports,
      setToken,
      signIn,
    },
    saved: () => JSON.parse(readFileSync(files.devices, 'utf8')),
    async setUser(password = PASSWORD.password, cost = CHEAP_HASH_COST) {
      await saveUser(
        { username: 'owner', password: await hashPassword(password, cost), createdAt: new Date(0) },
        files.user,
      );
    },
    pairingLink(landing) {
      const link = access.pairing.issueLink({ ...linkTarget, ...landing });
      return { ...link, token: secretOf(link) };
    },
    invite(id = 'a', options = {}) {
      const invitation = access.guests.invite(
        shares.find((share) => share.id === id),
        linkTarget,
        {
          for: '1h',
          uploads: false,
          ...options,
        },
      );
      return { ...invitation, token: secretOf(invitation) };
    },
    pair(name = 'Phone') {
      return signIn('bootstrap', { token: this.pairingLink().token, name });
    },
    logIn: (name = 'Script') => signIn('login', { name }, { authorization: `Bearer ${token}` }),
    join: ({ token: secret }, headers) => signIn('bootstrap', { token: secret, name: 'Guest' }, headers),
    currentLink: () => access.pairing.link(linkTarget),
  };
}

export const deviceNames = ({ access }) => access.listDevices().map(({ name }) => name);
