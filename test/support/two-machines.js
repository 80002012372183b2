// Porchlight and its apps on one machine, and browsers on another, whose localhost has nothing on it.
import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { startNetwork } from './namespaces.js';
import { newHome, serve } from './instance.js';
import { defer, launch, output, ROOT, tempDir, until } from './tools.js';

export const APPS = join(ROOT, 'test/apps');

export async function installApps() {
  // Two workers may get here at once. The copy of the lock file marks a finished install.
  const install =
    'cmp -s package-lock.json node_modules/.installed || { npm ci --no-audit --no-fund --ignore-scripts && cp package-lock.json node_modules/.installed; }';
  await output('flock', ['package.json', 'sh', '-c', install], { cwd: APPS, timeout: 280_000 });
}

/** A copy to edit and build in, from which Node still finds the apps' packages. */
export function scratchCopy(name) {
  mkdirSync(join(APPS, 'scratch'), { recursive: true });
  const folder = mkdtempSync(join(APPS, 'scratch', name));
  defer(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  cpSync(join(APPS, name), folder, { recursive: true });
  return folder;
}

/** The command for a program that is installed with the apps. */
export const bin = (name, ...args) => [process.execPath, join(APPS, 'node_modules/.bin', name), ...args];

export async function startMachines() {
  const network = await startNetwork();
  const server = await serve({ home: await newHome({ listen: '10.77.0.2' }), wrapper: network.onComputer });
  const [enter, ...inside] = network.onComputer;
  return {
    server,
    onPhone: network.onPhone,
    /** Runs a program on the isolated computer, and waits until it listens on the port. */
    async start(port, command, { cwd, env } = {}) {
      const child = launch(enter, [...inside, ...command], {
        cwd,
        env: { ...process.env, NODE_ENV: undefined, HOME: tempDir(), ...env },
        stdio: 'pipe',
      });
      const listens = () => output(enter, [...inside, 'ss', '-Hltn', `sport = :${port}`]);
      await until(
        async () => child.status !== undefined || listens(),
        () => `port ${port}. ${child.out}${child.err}`,
        90_000,
      );
      if (child.status !== undefined) throw new Error(`${command.join(' ')} ended: ${child.out}${child.err}`);
      return child;
    },
    /** The ports that pages have requested. */
    asked: () => Array.from(server.child.err.matchAll(/wants port (\d+)/g), ([, port]) => Number(port)),
  };
}
