// The global setup of the desktop tests.
import { existsSync, mkdirSync, renameSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setup as build } from './build.js';
import { copyElectron, IS_UNPACKAGED, PACKAGED_BINARY } from './desktop.js';
import { DESKTOP_TOOLS, missingTools } from './required-tools.js';
import { output, ROOT } from './tools.js';

/** Makes a copy of Electron whose app is a link to the project. */
function linkUnpackagedApp() {
  if (existsSync(PACKAGED_BINARY)) return;
  const folder = dirname(PACKAGED_BINARY);
  const app = copyElectron(folder);
  mkdirSync(dirname(app), { recursive: true });
  symlinkSync(ROOT, app);
  renameSync(join(folder, 'electron'), PACKAGED_BINARY);
}

export async function setup() {
  if (missingTools(DESKTOP_TOOLS).length > 0) return;
  await build();
  if (IS_UNPACKAGED) linkUnpackagedApp();
  else await output(process.execPath, ['scripts/package.mjs', '--dir'], { cwd: ROOT, timeout: 900_000 });
}
