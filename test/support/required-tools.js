import { spawnSync } from 'node:child_process';
import { CHROMIUM } from './phone.js';
import { which } from './tools.js';

const succeeds = (program, ...args) => spawnSync(program, args, { stdio: 'ignore' }).status === 0;

/** What cannot be found by looking for a program of that name. */
const PROBES = {
  chromium: () => CHROMIUM,
  keytar: () => succeeds(process.execPath, '-e', 'require("keytar")'),
  'python3-django': () => succeeds('/usr/bin/python3', '-c', 'import django'),
  'jupyter-server': () => succeeds('/usr/bin/python3', '-c', 'import jupyter_server, ipykernel'),
  'Linux namespaces (as root)': () => which('ip') && succeeds('unshare', '--net', '--mount', 'true'),
};

export const NAMESPACES = 'Linux namespaces (as root)';
export const KEYCHAIN_TOOLS = ['dbus-daemon', 'gnome-keyring-daemon', 'secret-tool', 'keytar'];
export const DESKTOP_TOOLS = [
  ...KEYCHAIN_TOOLS,
  ...['Xvfb', 'openbox', 'trayer', 'xdotool', 'xclip', 'import', 'zbarimg', 'dunst', 'chromium', 'curl'],
];

export function missingTools(tools) {
  return tools.filter((tool) => !(PROBES[tool] ?? which)(tool));
}

/** For `describe.runIf`. Names what is missing and skips, except under CI, where that is a failure. */
export function hasTools(...tools) {
  const missing = missingTools(tools);
  if (missing.length === 0) return true;
  const message = `missing ${missing.join(', ')}. Run scripts/install-system-packages.sh, then npm install.`;
  if (process.env.CI) throw new Error(`Cannot test: ${message}`);
  process.stderr.write(`Skipping a suite: ${message}\n`);
  return false;
}
