// The long-lived process that runs one test at a time, with one mutant or none.
import { beginCleanupScope } from '../../test/support/tools.js';
import { tests } from './collect.mjs';
import { switchTo } from './switches.mjs';

let fail = () => {};

/** The event loop's idle time, which unlike wall time hardly grows on a busy machine. */
const idleMs = () => performance.eventLoopUtilization().idle;

async function attempt(work, timeoutMs) {
  const start = idleMs();
  let timer;
  const failure = new Promise((resolve) => {
    fail = (error) => resolve({ error: String(error?.stack ?? error) });
    timer = setInterval(() => idleMs() - start > timeoutMs && resolve({ error: 'hung', hung: true }), 50);
  });
  const result = await Promise.race([
    Promise.resolve()
      .then(work)
      .then(() => ({}), fail),
    failure,
  ]);
  clearInterval(timer);
  return result ?? failure;
}

async function run({ test, mutant, timeoutMs }) {
  const [start, idleAtStart] = [performance.now(), idleMs()];
  const cleanUp = beginCleanupScope();
  const reached = switchTo(mutant);
  const result = await attempt(tests[test].run, timeoutMs);
  const cost = { ms: performance.now() - start, idleMs: idleMs() - idleAtStart };
  switchTo(undefined);
  const needsRestart = result.hung || 'error' in (await attempt(cleanUp, 5000));
  if (result.hung) await attempt(cleanUp, 500);
  return { ...result, ...cost, needsRestart, reached: mutant === undefined ? [...reached] : [] };
}

export function runWorker() {
  process.on('uncaughtException', (error) => fail(error)).on('unhandledRejection', (error) => fail(error));
  process.on('message', async (request) => process.send(await run(request)));
  process.on('disconnect', () => process.exit());
  process.send(tests.map(({ name }) => name));
}
