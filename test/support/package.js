import { setup as build } from './build.js';
import { DESKTOP_TOOLS, missingTools } from './required-tools.js';
import { output, ROOT } from './tools.js';

export async function setup() {
  if (missingTools(DESKTOP_TOOLS).length > 0) return;
  await build();
  await output(process.execPath, ['scripts/package.mjs', '--dir'], { cwd: ROOT, timeout: 900_000 });
}
