// Runs the server's tests on Node 24, the line inside the Electron that is shipped.
import { spawnSync } from 'node:child_process';
import { ROOT } from './electron-runtime.mjs';
import { pinnedProgram } from './pinned-programs.mjs';

const projects = ['--project', 'server', '--project', 'slow-server'];
const args = ['node_modules/vitest/vitest.mjs', 'run', ...projects, ...process.argv.slice(2)];
process.exit(spawnSync(pinnedProgram('node-24'), args, { cwd: ROOT, stdio: 'inherit' }).status ?? 1);
