// Runs the service in the command's own process: for `serve`, and for a command when nothing else is running.
// This is a bundle of its own, so that a command to a running instance loads none of the server.
import { join } from 'node:path';
import { forkDiskWorker, forkImageWorker } from '../folders/index.js';
import {
  type CommandName,
  createComponents,
  isReadOnlyCommand,
  Service,
  type ServiceOptions,
} from '../service/index.js';
import {
  ControlClient,
  forkKeychainHelper,
  Home,
  HomeLock,
  Keychain,
  type SettingsOverrides,
} from '../store/index.js';
import { type CertificateFlags, loadOwnCertificate } from './own-certificate.js';

function createService(home: Home, options: Partial<ServiceOptions> = {}): Service {
  const components = createComponents({
    home,
    keychain: new Keychain(forkKeychainHelper(join(__dirname, 'keychain-helper.js'))),
    startDiskWorker: forkDiskWorker(join(__dirname, 'disk-helper.js')),
    startImageWorker: forkImageWorker(join(__dirname, 'image-worker.js')),
    phoneAssetsDir: join(__dirname, 'phone'),
    ...options,
  });
  return new Service(components);
}

/** Runs one command on the home's files. If an instance has started meanwhile, a change goes to that instead. */
export async function runLocalCommand(homePath: string, name: CommandName, input: unknown): Promise<unknown> {
  const home = new Home(homePath);
  const lock = isReadOnlyCommand(name) ? undefined : await HomeLock.acquire(home);
  if (lock instanceof ControlClient) return lock.call(name, input);
  try {
    return await createService(home).run(name, input);
  } finally {
    lock?.release();
  }
}

/** Takes the home's lock, and creates the service for `serve`. The caller starts it, and releases the lock. */
export async function prepareToServe(
  homePath: string,
  overrides: SettingsOverrides,
  certificateFlags: CertificateFlags,
): Promise<{ service: Service; lock: HomeLock }> {
  const home = new Home(homePath);
  const ownCertificate = await loadOwnCertificate(certificateFlags);
  const lock = await HomeLock.acquire(home);
  if (lock instanceof ControlClient) throw lock.alreadyRunningError(home);
  return { service: createService(home, { overrides, ownCertificate }), lock };
}
