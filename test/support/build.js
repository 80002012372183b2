import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { output, ROOT } from './tools.js';

const STAMP = join(ROOT, '.cache/test-build');
const FOLDERS = ['src', 'assets', 'dist'];
const FILES = ['package.json', 'package-lock.json', 'scripts/build.mjs'];

/** Changes when any input or output of the build does. */
function fingerprint() {
  const inFolders = FOLDERS.filter((folder) => existsSync(join(ROOT, folder))).flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name)),
  );
  const hash = createHash('sha256');
  for (const path of [...FILES, ...inFolders]) hash.update(`${path} ${statSync(join(ROOT, path)).ctimeMs}\n`);
  return hash.digest('hex');
}

async function buildIfStale() {
  if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === fingerprint()) return;
  await output(process.execPath, ['scripts/build.mjs', '--no-types'], { cwd: ROOT });
  mkdirSync(dirname(STAMP), { recursive: true });
  writeFileSync(STAMP, fingerprint());
}

/** Brings `dist` up to date, once for each run, whichever global setup calls it first. */
export function setup() {
  return (globalThis.porchlightBuild ??= buildIfStale());
}
