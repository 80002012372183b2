import { join } from 'node:path';
import { Home } from '../../src/store/home.ts';
import { forkHelper, Keychain } from '../../src/store/keychain.ts';
import { Lock } from '../../src/store/lock.ts';
import { Service, wire } from '../../src/service/index.ts';
import { forkDiskHelper } from '../../src/folders/index.ts';
import { Instance, newHome } from './product.js';
import { defer, freePort, ROOT } from './tools.js';

/** The service in this process, for tests that move its clock (`now`) or its network (`readNetwork`). */
export async function startService({ home: path, ...options } = {}) {
  const home = new Home(path ?? (await newHome()));
  const keychain = new Keychain(forkHelper(join(ROOT, 'dist/keychain-helper.js')));
  const startDiskHelper = forkDiskHelper(join(ROOT, 'dist/disk-helper.js'));
  const parts = wire({ home, keychain, startDiskHelper, phoneFolder: join(ROOT, 'dist/phone'), ...options });
  const service = new Service(parts);
  const lock = await Lock.take(home);
  let stopped;
  const stop = () => (stopped ??= service.close().then(() => lock.release()));
  defer(stop);
  lock.serve('serve', service.run);
  const { call } = service;
  const { token } = await call('start', {});
  // Left to pick for themselves, the servers of two workers race for the same first port.
  const addShare = async (request) => call('share.add', { port: await freePort(), ...request });
  const instance = Object.assign(new Instance(home.path), { parts, service, call, addShare, token, stop });
  return instance.connect(`https://${parts.whereabouts.bound ?? '127.0.0.1'}:${parts.server.door.port}`);
}

/** A computer with one Wi-Fi address. */
export function wifi(address, hostName = 'desk') {
  return { hostName, addresses: [{ address, adapter: 'wlan0', kind: 'physical' }] };
}
