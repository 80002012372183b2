// Packages the tray app into `release/`.
//   --dir            only the unpacked folder, for trying and testing
//   --test-runtime   allow the old test runtime if Electron cannot be downloaded (implied by --dir)
//   --output FOLDER  another folder than `release/`
//   TARGET...        only these targets of electron-builder.yml, like tar.gz
import { copyFileSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { realElectron, ROOT, testElectron } from './electron-runtime.mjs';
import { desktopLicenses, LICENSES_FILE } from './licenses.mjs';
import { unloadableModules, unpackagedModules } from './native-modules.mjs';

const { values: flags, positionals: targets } = parseArgs({
  options: { dir: { type: 'boolean' }, 'test-runtime': { type: 'boolean' }, output: { type: 'string' } },
  allowPositionals: true,
});

const unloadable = unloadableModules(ROOT);
if (unloadable.length > 0) {
  console.error(
    `A package needs ${unloadable.join(' and ')}, which cannot be loaded here. Run "npm ci". On Linux, keytar also needs libsecret (libsecret-1-0).`,
  );
  process.exit(1);
}

function afterPack({ packager, appOutDir, electronPlatformName, arch }) {
  const resources = packager.getResourcesDir(appOutDir);
  const missing = unpackagedModules(resources, electronPlatformName, Arch[arch]);
  if (missing.length > 0)
    throw new Error(`The package has no ${Arch[arch]} binary of ${missing.join(' or ')}.`);
  writeFileSync(join(resources, LICENSES_FILE), desktopLicenses(ROOT));
  // Elsewhere these two are beside the executable. On macOS they are outside the bundle, and so not in the dmg.
  if (electronPlatformName !== 'darwin') return;
  const { dist } = realElectron();
  copyFileSync(join(dist, 'LICENSE'), join(resources, 'LICENSE.electron.txt'));
  copyFileSync(join(dist, 'LICENSES.chromium.html'), join(resources, 'LICENSES.chromium.html'));
}

function runtimeConfig() {
  if (realElectron()) {
    // The test runtime is older than this fuse, so it cannot be in electron-builder.yml.
    return { electronFuses: { grantFileProtocolExtraPrivileges: false } };
  }
  if (!flags.dir && !flags['test-runtime']) {
    console.error(
      "Electron's binary could not be downloaded, and a release needs it. Check the network and try again.",
    );
    process.exit(1);
  }
  console.error(
    "Electron's binary could not be downloaded. Using Electron 25, for tests only: do not ship this build.",
  );
  const { dist, version } = testElectron();
  return {
    electronDist: dist,
    electronVersion: version,
    artifactName: '${name}-${version}-test-only.${ext}',
  };
}

// electron-builder would otherwise download a 7-Zip of its own.
if (existsSync('/usr/bin/7zz')) process.env.ELECTRON_BUILDER_7ZIP_PATH ??= '/usr/bin/7zz';

const { Arch, build, Platform } = await import('electron-builder');
await build({
  projectDir: ROOT,
  publish: 'never',
  config: { afterPack, ...runtimeConfig(), ...(flags.output && { directories: { output: flags.output } }) },
  targets: Platform.current().createTarget(flags.dir ? 'dir' : targets),
});
