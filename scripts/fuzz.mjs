// Fuzzes the parsers in test/fuzz/targets.js, looking for exceptions, hangs, and time, output or memory that grows
// faster than the input.
//   npm run fuzz -- [--seconds N] [--seed N] [TARGET...]   N seconds for each target; with no target, all of them
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { Worker } from 'node:worker_threads';
import { build } from 'esbuild';

const BUNDLE = fileURLToPath(new URL('../.cache/fuzz/worker.mjs', import.meta.url));
const HANG_MS = 30_000;
const HEAP_MB = 128;
const MAX_FINDINGS_SHOWN = 3;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: 'string', default: '10' },
    seed: { type: 'string', default: String(Date.now() % 1e9) },
  },
});
const [seconds, seed] = [Number(values.seconds), Number(values.seed)];

/** Resolves to the number of inputs that were tried, and the findings. */
function fuzz(name) {
  const worker = new Worker(BUNDLE, {
    workerData: { name, seed, seconds },
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
  });
  const findings = [];
  let count = 0;
  let current;
  const watchdog = setTimeout(() => {
    findings.push({ input: current, problem: `hangs for ${HANG_MS / 1000} s` });
    void worker.terminate();
  }, HANG_MS);
  worker.on('message', ({ input, problem }) => {
    if (problem) return void findings.push({ input: current, problem });
    current = input;
    count++;
    watchdog.refresh();
  });
  worker.on('error', (error) => findings.push({ input: current, problem: `crashes: ${error.message}` }));
  return new Promise((resolve) =>
    worker.on('exit', () => {
      clearTimeout(watchdog);
      resolve({ count, findings });
    }),
  );
}

await build({
  entryPoints: [fileURLToPath(new URL('../test/fuzz/worker.js', import.meta.url))],
  outfile: BUNDLE,
  bundle: true,
  platform: 'node',
  format: 'esm',
  packages: 'external',
});
const [{ names }] = await once(new Worker(BUNDLE, { workerData: {} }), 'message');
if (!(seconds > 0) || !Number.isInteger(seed) || positionals.some((name) => !names.includes(name))) {
  console.error(`Usage: npm run fuzz -- [--seconds N] [--seed N] [TARGET...]\nTargets: ${names.join(' ')}`);
  process.exit(2);
}

console.log(`Seed ${seed}`);
for (const name of positionals.length > 0 ? positionals : names) {
  const { count, findings } = await fuzz(name);
  console.log(`${name}: ${count} inputs, ${findings.length} findings`);
  for (const { input, problem } of findings.slice(0, MAX_FINDINGS_SHOWN))
    console.log(`  ${JSON.stringify(input)}\n    ${problem}`);
  if (findings.length > 0) process.exitCode = 1;
}
