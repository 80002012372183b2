#!/usr/bin/env node
// With install scripts off, npm 12 and pnpm leave a git URL unbuilt. The first run then builds it.
const { existsSync } = require('node:fs');
const { join } = require('node:path');

const root = join(__dirname, '..');
const cli = join(root, 'dist/cli.js');

function build() {
  const { mkdtempSync, renameSync, rmSync } = require('node:fs');
  const { execFileSync } = require('node:child_process');
  // Built in a temporary folder and then renamed, so that no concurrent or later run finds a partial build.
  const tempDir = mkdtempSync(join(root, 'dist-'));
  try {
    const args = [join(root, 'scripts/build.mjs'), '--headless', tempDir];
    execFileSync(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
    renameSync(tempDir, join(root, 'dist'));
  } finally {
    rmSync(tempDir, { recursive: true, force: true });
  }
}

try {
  if (!existsSync(cli)) build();
} catch (error) {
  if (!existsSync(cli)) {
    console.error(`Porchlight was installed unbuilt, and could not build itself: ${error.message}`);
    console.error(`Run it once as the owner of ${root}, or install the tarball of "npm pack" instead.`);
    process.exit(1);
  }
}
require(cli);
