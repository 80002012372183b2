// What the inspector costs the proxy and a page, and how soon an error on a device is in the log.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { transformSync } from 'esbuild';
import { CLI, serve } from '../test/support/instance.js';
import { launchChromium, newPhone, pairPhone } from '../test/support/phone.js';
import { defer, launch, ROOT, until } from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { timed } from './measure.js';
import { median, printTable, verdict } from './report.js';
import { runLoad, SERVER_CORE, startUpstream, WORKLOADS } from './servers.js';

const ROUNDS = Number(process.env.ROUNDS ?? 21);
const IDLE_MS = 5000;
const RECORDING_CALL = /this\.#record\(log, ?exchange\)/;

/** The product cannot switch recording off, so the baseline is a copy of the build without that one call. */
function buildWithoutRecording() {
  const copy = join(ROOT, '.cache/without-recording');
  defer(() => rmSync(copy, { recursive: true, force: true }));
  cpSync(join(ROOT, 'dist'), copy, { recursive: true });
  const scripts = readdirSync(copy)
    .filter((name) => name.endsWith('.js'))
    .map((name) => join(copy, name));
  const file = scripts.find((path) => RECORDING_CALL.test(readFileSync(path, 'utf8')));
  if (!file) throw new Error('The call that records a request was not found in the build.');
  writeFileSync(file, readFileSync(file, 'utf8').replace(RECORDING_CALL, 'void 0'));
  return join(copy, 'cli.js');
}

/**
 * Both servers run at the same time on one core, each with its own load, so that a change in the machine's speed
 * reaches both.
 */
async function measureRecording() {
  const upstream = await startUpstream();
  const baseline = buildWithoutRecording();
  const start = async (cli) => {
    const server = await serve({ cli, wrapper: SERVER_CORE });
    const { url } = await server.share(`127.0.0.1:${upstream.port}`);
    return { server, url, header: `cookie: ${(await server.pair()).cookie}` };
  };
  const cpuTime = ({ server }) =>
    Number(readFileSync(`/proc/${server.child.pid}/schedstat`, 'utf8').split(' ')[0]);
  const costPerRequest = async (target, work) => {
    const before = cpuTime(target);
    const { rate } = await runLoad(target, work, 2);
    return (cpuTime(target) - before) / rate;
  };
  const rows = [];
  for (const name of ['1 KiB, HTTP/1.1', '1 KiB, HTTP/2']) {
    const ratios = [];
    // The same build differs from one process to the next, so each third of the rounds has new ones.
    for (let pair = 0; pair < 3; pair++) {
      const targets = [await start(CLI), await start(baseline)];
      for (let round = -2; round < ROUNDS / 3; round++) {
        const [recording, plain] = await Promise.all(
          targets.map((one) => costPerRequest(one, WORKLOADS[name])),
        );
        if (round >= 0) ratios.push(recording / plain);
      }
      for (const { server } of targets) await server.child.stop();
    }
    const percent = (median(ratios) - 1) * 100;
    rows.push([`Recording, ${name}`, `${percent.toFixed(1)}% more CPU time a request`, verdict(percent < 3)]);
  }
  return rows;
}

async function measurePage() {
  const source = 'function fail(text: string): never {\n  throw new Error(text);\n}\n';
  const script = transformSync(source, { loader: 'ts', sourcemap: 'inline', sourcefile: 'src/cart.ts' }).code;
  const routes = {
    '/': (_, res) =>
      res.setHeader('content-type', 'text/html').end('<!doctype html><script src="/a.js"></script>'),
    '/a.js': (_, res) => res.setHeader('content-type', 'text/javascript').end(script),
  };
  const [server, app] = [await serve(), await startApp({ routes })];
  const shares = { on: await server.share(app.port), off: await server.share(app.port, '--no-console') };
  const page = await newPhone(await launchChromium());
  await pairPhone(page, server.link);
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable');
  const scriptMs = async () =>
    (await session.send('Performance.getMetrics')).metrics.find(({ name }) => name === 'ScriptDuration')
      .value * 1000;

  // The page's script also polls for other reasons, so the baseline is the same page with the console off.
  const idle = {};
  for (const name of ['off', 'on']) {
    await page.goto(shares[name].url, { waitUntil: 'networkidle' });
    let requests = 0;
    const count = (request) => request.url().endsWith('/console') && requests++;
    page.on('request', count);
    const before = await scriptMs();
    await sleep(IDLE_MS);
    idle[name] = { ms: (await scriptMs()) - before, requests };
    page.off('request', count);
  }
  const [idleMs, idleRequests] = [idle.on.ms - idle.off.ms, idle.on.requests];

  const follower = launch(process.execPath, [CLI, '--home', server.home, '--json', 'logs', '--follow']);
  await until(() => follower.out);
  const delays = [];
  for (let round = 0; round < 11; round++) {
    await page.reload();
    const isLogged = () =>
      follower.out
        .split('\n')
        .some((line) => line.includes(`error ${round}.`) && line.includes('src/cart.ts:2'));
    delays.push(
      await timed(() =>
        page.evaluate(`void setTimeout(fail, 0, 'error ${round}.')`).then(() => until(isLogged)),
      ),
    );
  }

  const loopMs = { on: [], off: [] };
  for (let round = 0; round < 5; round++) {
    for (const [name, { url }] of Object.entries(shares)) {
      await page.goto(url);
      loopMs[name].push(
        await page.evaluate(() => {
          const start = performance.now();
          for (let i = 0; i < 20_000; i++) console.debug('line', i, { i });
          return performance.now() - start;
        }),
      );
    }
  }
  const slowest = Math.max(...delays);
  return [
    [
      `An idle page, ${IDLE_MS / 1000} s`,
      `${idleMs.toFixed(1)} ms more script, ${idleRequests} reports`,
      verdict(idleMs < 1 && idleRequests === 0),
    ],
    [
      'From an error to its mapped line in `logs --follow`',
      `${median(delays).toFixed(0)} ms, at most ${slowest.toFixed(0)}`,
      verdict(slowest < 1000),
    ],
    [
      'A loop of 20,000 `console` calls, to `--no-console`',
      (median(loopMs.on) / median(loopMs.off)).toFixed(2),
      '',
    ],
  ];
}

export default async function () {
  printTable(['Work', 'Result', 'Target'], [...(await measureRecording()), ...(await measurePage())]);
}
