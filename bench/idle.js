// The packaged app at rest, beside an empty tray app on the same Electron.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { copyElectron, launchApp, startDesktop } from '../test/support/desktop.js';
import { serve } from '../test/support/instance.js';
import { output, ROOT, tempDir, until } from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { printTable, verdict } from './report.js';

const SETTLE_MS = 45_000;
const WATCH_MS = 30_000;
const MS_PER_TICK = 10;

function emptyApp() {
  const folder = tempDir();
  const app = copyElectron(folder);
  mkdirSync(app, { recursive: true });
  writeFileSync(join(app, 'package.json'), '{"name": "empty", "main": "main.js"}');
  const main = `const { app, Menu, Tray } = require('electron');
    app.disableHardwareAcceleration();
    app.whenReady().then(() => {
      global.tray = new Tray(${JSON.stringify(join(ROOT, 'assets/tray/on.png'))});
      tray.setContextMenu(Menu.buildFromTemplate([{ role: 'quit' }]));
    });`;
  writeFileSync(join(app, 'main.js'), main);
  return join(folder, 'electron');
}

/** Sums CPU time and memory over a process group. Mapped files are excluded, because their residency varies. */
function usage(group) {
  const total = { ms: 0, mebibytes: 0 };
  for (const pid of readdirSync('/proc').filter(Number)) {
    try {
      const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ').map(Number);
      if (fields[2] !== group) continue;
      const rollup = readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8');
      for (const [, size] of rollup.matchAll(/^Pss_(?:Anon|Shmem):\s+(\d+)/gm))
        total.mebibytes += size / 1024;
      total.ms += (fields[11] + fields[12]) * MS_PER_TICK;
    } catch {
      // It ended meanwhile.
    }
  }
  return total;
}

async function watch({ pid }) {
  await sleep(SETTLE_MS);
  const before = usage(pid);
  await sleep(WATCH_MS);
  const after = usage(pid);
  return { cpu: (100 * (after.ms - before.ms)) / WATCH_MS, mebibytes: after.mebibytes };
}

export default async function () {
  await output(process.execPath, ['scripts/package.mjs', '--dir'], { cwd: ROOT, timeout: 900_000 });
  const desktop = await startDesktop();
  const empty = launchApp(desktop, tempDir(), { binary: emptyApp() });
  const baseline = await watch(empty);
  await empty.stop();

  const server = await serve({ env: desktop.env });
  const { url } = await server.share((await startApp()).port);
  const phone = await server.pair();
  await server.child.stop();
  const app = launchApp(desktop, server.home);
  await until(async () => (await phone.at(url).status('/')) === 200);
  const results = { 'Porchlight, on, with one share': await watch(app) };
  await launchApp(desktop, server.home).exited;
  await until(() => desktop.panels());
  await until(() =>
    desktop.xdotool('sleep', '2', 'key', 'Escape', 'sleep', '1').then(async () => !(await desktop.panels())),
  );
  results['The same, after its panel was opened and closed'] = await watch(app);

  const row = (name, { cpu, mebibytes }) => [name, `${cpu.toFixed(2)}%`, mebibytes.toFixed(0)];
  printTable(
    ['App', 'CPU, of one core', 'MiB', 'MiB more', 'Target'],
    [
      [...row('An empty tray app', baseline), '', ''],
      ...Object.entries(results).map(([name, result]) => {
        const more = result.mebibytes - baseline.mebibytes;
        return [...row(name, result), more.toFixed(0), verdict(more <= 40 && result.cpu <= 0.2)];
      }),
    ],
  );
}
