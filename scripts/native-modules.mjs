// A package without argon2 could check no secret, and one without keytar could not reach the keychain.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

const NATIVE_MODULES = ['argon2', 'keytar'];

/** The modules that fail to load in `cwd`. Each is tried in its own process, because a bad binary can crash it. */
export function unloadableModules(cwd) {
  return NATIVE_MODULES.filter(
    (name) => spawnSync(process.execPath, ['-e', `require('${name}')`], { cwd }).status !== 0,
  );
}

/** The modules with no unpacked binary for the target in a packaged app's `resources`. */
export function unpackagedModules(resources, platform, arch) {
  return NATIVE_MODULES.filter((name) => {
    const folder = join(resources, 'app.asar.unpacked/node_modules', name, `prebuilds/${platform}-${arch}`);
    return !existsSync(folder) || !readdirSync(folder).some((file) => file.endsWith('.node'));
  });
}
