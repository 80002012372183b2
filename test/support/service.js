// The whole service inside the test's process. This is the default for tests: `serve()` is for those about the process.
import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { hashPassword, hashToken, newToken, saveUser, writeHashFile } from '../../src/auth/index.ts';
import { forkImageWorker } from '../../src/folders/images/worker-pool.ts';
import { forkDiskWorker } from '../../src/folders/index.ts';
import { Service, createComponents } from '../../src/service/index.ts';
import { Home } from '../../src/store/home.ts';
import { Keychain } from '../../src/store/keychain.ts';
import { HomeLock } from '../../src/store/lock.ts';
import { CHEAP_HASH_COST } from './hashes.js';
import { Instance, newHome } from './instance.js';
import { defer, freePort, ROOT } from './tools.js';

/** Answers as the keychain helper does on a computer with no keychain, so the master key goes into a file. */
function absentKeychain() {
  return new Keychain((_request, onResponse) => {
    queueMicrotask(() => onResponse({ error: 'this test has none', cause: 'absent' }));
    return () => {};
  });
}

/** Gives a home that has no API token one whose argon2 hash is cheap to check. */
async function writeCheapToken(home) {
  const path = join(home, 'tokens/primary');
  if (existsSync(path)) return undefined;
  const token = newToken();
  writeHashFile(path, await hashToken(token, CHEAP_HASH_COST));
  return token;
}

class InProcessInstance extends Instance {
  #startOptions;
  #lock;
  #stopped;

  constructor(home, startOptions, lock, components) {
    super(home);
    this.#startOptions = startOptions;
    this.#lock = lock;
    this.components = components;
    this.service = new Service(components);
  }

  // These three are bound, so that a test can destructure them.

  /** Runs an entry of the command table, as the panel does. */
  call = (name, input = {}) => this.service.call(name, input);

  /** Picks the port itself: left to the service, two test workers would race for the same default port. */
  addShare = async (request) => this.call('share.add', { port: await freePort(), ...request });

  stop = () => (this.#stopped ??= this.service.close().then(() => this.#lock.release()));

  /** Stops, and returns a new instance on the same home, with the same options unless they are given again. */
  async restart(options) {
    await this.stop();
    const next = await startService({ ...this.#startOptions, home: this.home, ...options });
    next.token ??= this.token;
    return next;
  }

  /** Writes the user file with a cheap hash. With `fullCost`, runs `porchlight user set` instead. */
  async setUser(username, password) {
    if (this.#startOptions.fullCost) return super.setUser(username, password);
    const user = { username, password: await hashPassword(password, CHEAP_HASH_COST), createdAt: new Date() };
    await saveUser(user, join(this.home, 'user.json'));
  }
}

/**
 * Starts the service and switches it on. It stops when the scope ends.
 *
 * `home` is an existing home; otherwise a new one is made with `settings`. `fullCost` leaves the token and the
 * password to the product's own argon2 costs. The other options are the service's: `now`, `readNetwork`,
 * `keychain`, `overrides` and `ownCertificate`.
 */
export async function startService(startOptions = {}) {
  const { home: givenHome, settings, fullCost = false, ...options } = startOptions;
  const path = givenHome ?? (await newHome(settings));
  const home = new Home(path);
  const components = createComponents({
    home,
    keychain: absentKeychain(),
    startDiskWorker: forkDiskWorker(join(ROOT, 'dist/disk-helper.js')),
    startImageWorker: forkImageWorker(join(ROOT, 'dist/image-worker.js')),
    phoneAssetsDir: join(ROOT, 'dist/phone'),
    ...options,
  });
  const lock = await HomeLock.acquire(home);
  const instance = new InProcessInstance(path, startOptions, lock, components);
  defer(instance.stop);
  lock.serve('serve', instance.service.run);

  const cheapToken = fullCost ? undefined : await writeCheapToken(path);
  const { token = cheapToken } = await instance.call('start');
  const state = await instance.call('state');
  // With a made-up network, the state's URL names an address that this computer does not have.
  const url = new URL(state.url);
  const { listen } = state.settings;
  url.hostname = isIP(listen) === 6 ? `[${listen}]` : isIP(listen) ? listen : '127.0.0.1';
  if (url.hostname === '0.0.0.0' || url.hostname === '[::]') url.hostname = '127.0.0.1';
  const { fingerprint, pin } = state.certificate;
  return Object.assign(instance, { token, fingerprint, pin }).connect(url.origin);
}

/** A computer with one Wi-Fi address. */
export function wifiNetwork(address, hostName = 'desk') {
  return { hostName, addresses: [{ address, adapter: 'wlan0', kind: 'physical' }] };
}
