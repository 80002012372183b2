// Projects with real server processes, which discovery finds in the system's socket table.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { freePort, launch, tempDir, until } from '../support/tools.js';

export const VITE = 'node_modules/vite/bin/vite.js';

/** Responds with its label and what it was asked, and prints a line for each connection. */
const SERVER = `
  const { LABEL, HOST, PORTS, TITLE } = process.env;
  if (TITLE) process.title = TITLE;
  const listen = (port) =>
    new Promise((resolve) =>
      require('http')
        .createServer((req, res) => res.end(JSON.stringify({ label: LABEL, host: req.headers.host, url: req.url })))
        .on('connection', () => console.log('connected'))
        .listen(Number(port), HOST, resolve),
    );
  Promise.all(PORTS.split(',').map(listen)).then(() => console.log('up'));`;

/** Creates a project folder. `start` runs one of its scripts as a server. */
export function newProject(name, manifest = { name }) {
  const folder = join(tempDir(), 'checkout');
  mkdirSync(folder);
  writeFileSync(
    join(folder, 'package.json'),
    typeof manifest === 'string' ? manifest : JSON.stringify(manifest),
  );

  async function start({
    script = VITE,
    label = name,
    port,
    morePorts = [],
    host = '127.0.0.1',
    ...options
  } = {}) {
    const { args = [], nodeArgs = [], wrapper = [], env } = options;
    port ??= await freePort();
    mkdirSync(dirname(join(folder, script)), { recursive: true });
    writeFileSync(join(folder, script), SERVER);
    const [program, ...rest] = [...wrapper, process.execPath, ...nodeArgs, script, ...args];
    const settings = { LABEL: label, HOST: host, PORTS: [port, ...morePorts].join(), ...env };
    const child = launch(program, rest, { cwd: folder, env: { ...process.env, ...settings } });
    await until(
      () => child.out.includes('up'),
      () => child.err,
    );
    return {
      child,
      port,
      folder,
      stop: () => child.stop(),
      wasConnectedTo: () => child.out.includes('connected'),
    };
  }

  return { folder, start };
}

/** Starts Vite's stand-in in a new project, with a secret in its arguments and its process title. */
export function startProject(name, { manifest, ...options } = {}) {
  const secret = { args: ['--token', 'hush'], env: { TITLE: 'vite --token hush' } };
  return newProject(name, manifest).start({ ...secret, ...options });
}
