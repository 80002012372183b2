import { join, resolve } from 'node:path';
import { defaultHome } from '../auth/inner.js';
import { PorchlightError } from '../common/index.js';
import {
  type Call,
  type CommandName,
  onlyReads,
  Service,
  type ServiceOptions,
  wire,
} from '../service/index.js';
import { forkDiskHelper } from '../folders/index.js';
import { findResident, forkHelper, Home, Keychain, Lock, Resident } from '../store/index.js';

export function homeAt(path: string | undefined): Home {
  // An unset variable in `--home "$DIR"` must not mean the user's real home, or the working folder.
  if (path === '') throw new PorchlightError('usage', '--home is empty. Give it a folder.');
  return new Home(path === undefined ? defaultHome() : resolve(path));
}

export function openService(home: Home, options: Partial<ServiceOptions> = {}): Service {
  const keychain = new Keychain(forkHelper(join(__dirname, 'keychain-helper.js')));
  const startDiskHelper = forkDiskHelper(join(__dirname, 'disk-helper.js'));
  return new Service(
    wire({ home, keychain, startDiskHelper, phoneFolder: join(__dirname, 'phone'), ...options }),
  );
}

/** Sends each command to the instance that runs on the home, or runs it here if none does. */
export function callerAt(home: Home): Call {
  const call = async (name: CommandName, input: never): Promise<unknown> => {
    // A mistyped home must not look like a device shut out.
    if (/^(devices|guest)\.revoke/.test(name) && !home.has('.')) {
      throw new PorchlightError(
        'no_home',
        `There is no home at ${home.path}, so nothing was revoked. Check --home.`,
      );
    }
    const found = onlyReads(name) ? await findResident(home) : await Lock.take(home);
    if (found instanceof Resident) return found.call(name, input);
    try {
      return await openService(home).run(name, input);
    } finally {
      found?.release();
    }
  };
  return call as Call;
}
