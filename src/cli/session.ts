import { join, resolve } from 'node:path';
import { defaultHome } from '../auth/internal.js';
import { PorchlightError } from '../common/index.js';
import {
  type CallCommand,
  type CommandName,
  isReadOnlyCommand,
  Service,
  type ServiceOptions,
  createComponents,
} from '../service/index.js';
import { forkDiskWorker } from '../folders/index.js';
import {
  connectToRunningInstance,
  forkKeychainHelper,
  Home,
  Keychain,
  HomeLock,
  ControlClient,
} from '../store/index.js';

export function resolveHome(path: string | undefined): Home {
  // An unset variable in `--home "$DIR"` must not mean the user's real home, or the working folder.
  if (path === '') throw new PorchlightError('usage', '--home is empty. Give it a folder.');
  return new Home(path === undefined ? defaultHome() : resolve(path));
}

export function createService(home: Home, options: Partial<ServiceOptions> = {}): Service {
  const keychain = new Keychain(forkKeychainHelper(join(__dirname, 'keychain-helper.js')));
  const startDiskHelper = forkDiskWorker(join(__dirname, 'disk-helper.js'));
  return new Service(
    createComponents({
      home,
      keychain,
      startDiskHelper,
      phoneAssetsDir: join(__dirname, 'phone'),
      ...options,
    }),
  );
}

/** Sends each command to the instance that runs on the home, or runs it here if none does. */
export function createCaller(home: Home): CallCommand {
  const call = async (name: CommandName, input: never): Promise<unknown> => {
    // A mistyped home must not look like a successful revocation.
    if (/^(devices|guest)\.revoke/.test(name) && !home.has('.')) {
      throw new PorchlightError(
        'no_home',
        `There is no home at ${home.path}, so nothing was revoked. Check --home.`,
      );
    }
    const found = isReadOnlyCommand(name)
      ? await connectToRunningInstance(home)
      : await HomeLock.acquire(home);
    if (found instanceof ControlClient) return found.call(name, input);
    try {
      return await createService(home).run(name, input);
    } finally {
      found?.release();
    }
  };
  return call as CallCommand;
}
