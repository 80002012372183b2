// Fuzzes one target for scripts/fuzz.mjs. It announces each input first, so that a hang or a crash can be traced.
import { parentPort, workerData } from 'node:worker_threads';
import fc from 'fast-check';
import { expand, repeatedInputs, shortInputs } from './inputs.js';
import { TARGETS } from './targets.js';

const BATCH = { short: 200, repeated: 40 };
/** Each is four times the last, so linear work grows 4-fold and quadratic work 16-fold. */
const LENGTHS = [8000, 32_000, 128_000];
const MAX_TIME_RATIO = 9;
/** Shorter times are mostly noise. Quadratic work on the first length takes longer than this. */
const MIN_MEASURABLE_MS = 2;
const MAX_OUTPUT_RATIO = 100;

const { name, seed, seconds } = workerData;
const target = TARGETS[name];

/** CPU time, which other programs on the machine hardly affect. */
async function measure(input) {
  const before = process.cpuUsage();
  const output = await target.run(input);
  const { user, system } = process.cpuUsage(before);
  return { ms: (user + system) / 1000, outputLength: output?.length ?? 0 };
}

async function checkGrowth(pattern) {
  const first = await measure(expand(pattern, LENGTHS[0]));
  if (first.outputLength > LENGTHS[0] * MAX_OUTPUT_RATIO)
    return `gives ${first.outputLength} characters for ${LENGTHS[0]}`;
  if (first.ms < MIN_MEASURABLE_MS) return undefined;
  const times = [];
  for (const length of LENGTHS) {
    const input = expand(pattern, length);
    const ms = Math.min((await measure(input)).ms, (await measure(input)).ms);
    if (times.length > 0 && ms < times.at(-1) * MAX_TIME_RATIO) return undefined;
    times.push(ms);
  }
  return `takes ${times.map(Math.round).join(', ')} ms for ${LENGTHS.join(', ')} characters`;
}

async function attempt(input, check) {
  parentPort.postMessage({ input });
  const problem = await check(input).catch((error) => `throws ${error.stack.split('\n', 3).join('\n')}`);
  if (problem) parentPort.postMessage({ problem });
}

if (!target) {
  parentPort.postMessage({ names: Object.keys(TARGETS) });
} else {
  const deadline = Date.now() + seconds * 1000;
  for (let round = 0; round === 0 || Date.now() < deadline; round++) {
    for (const input of fc.sample(shortInputs(target), { seed: seed + round, numRuns: BATCH.short }))
      await attempt(input, async (text) => void (await target.run(text)));
    for (const pattern of fc.sample(repeatedInputs(target), { seed: seed + round, numRuns: BATCH.repeated }))
      await attempt(pattern, checkGrowth);
  }
}
