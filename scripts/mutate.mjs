// Mutation testing: breaks each guard's conditions and statements, each call that escapes text and each private
// file mode in turn, and lists the mutants that no test notices.
//   node scripts/mutate.mjs [FILE...]   after `npm run build`; with no file, all that mutation/subjects.mjs lists
// A survivor needs a test, or is dead code, or goes into mutation/equivalent.json with the reason why nothing
// can observe it. An entry there that matches no survivor fails the run too.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { constants, getPriority, setPriority, tmpdir } from 'node:os';
import { join, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const requested = process.argv.slice(2).map((file) => relative(root, resolve(file)).replaceAll(sep, '/'));
process.chdir(root);
const { bundle, Runner } = await import('./mutation/runner.mjs');
const { GUARDS, SOURCES, TESTS } = await import('./mutation/subjects.mjs');

/** Two folders deep, like `test/support`, whose files find the project's root relative to their own path. */
const BUNDLE = `.cache/mutation/tests-${process.pid}.mjs`;
/** Which test killed each mutant last time. It only sets the order in which tests are tried. */
const KILLERS = '.cache/mutation/killers.json';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const files = requested.length > 0 ? requested : SOURCES;
const missing = [...files, ...Object.keys(GUARDS), 'dist/phone'].find((path) => !existsSync(path));
if (missing) {
  console.error(`There is no ${missing}. Run "npm run build", and name files of src.`);
  process.exit(2);
}

setPriority(Math.max(getPriority(), constants.priority.PRIORITY_BELOW_NORMAL));
mkdirSync('.cache/mutation', { recursive: true });
const scratch = mkdtempSync(join(tmpdir(), 'pl-'));
const runner = new Runner(BUNDLE, { ...process.env, TMPDIR: scratch, PORCHLIGHT_HOME: scratch });
const killers = existsSync(KILLERS) ? readJson(KILLERS) : {};
process.on('SIGINT', () => process.exit(130)).on('SIGTERM', () => process.exit(143));
process.on('exit', () => {
  runner.stop();
  writeFileSync(KILLERS, JSON.stringify(killers));
  for (const path of [BUNDLE, scratch]) rmSync(path, { recursive: true, force: true, maxRetries: 5 });
});

/** Runs a test on the unbroken code, where it must pass. */
async function runBaseline({ index, name }) {
  const result = await runner.run(index, undefined, 30_000);
  if (!result.error) return result;
  console.error(`"${name}" fails with no mutant:\n${result.error}`);
  process.exit(2);
}

// A file that is named on the command line and not listed is mutated in full.
const guards = { ...Object.fromEntries(requested.map((file) => [file, true])), ...GUARDS };
const mutants = await bundle(files, guards, TESTS, BUNDLE);
for (const [file, names] of Object.entries(GUARDS)) {
  if (names === true || !files.includes(file)) continue;
  const unknown = names.find((name) => !mutants.some((one) => one.file === file && one.place === name));
  if (!unknown) continue;
  console.error(
    `${file} has nothing to mutate in a function called ${unknown}. Update mutation/subjects.mjs.`,
  );
  process.exit(2);
}
const tests = [];
for (const [index, name] of (await runner.start()).entries()) {
  const { reached, ms, idleMs } = await runBaseline({ index, name });
  tests.push({ index, name, ms, idleMs, reached: new Set(reached), killedIn: new Set() });
}

async function kills(test, id) {
  const { error, hung } = await runner.run(test.index, id, 1000 + 3 * test.idleMs);
  if (!hung) return error !== undefined;
  // A stall of the machine must not count as a kill.
  const { idleMs } = await runBaseline(test);
  return 'error' in (await runner.run(test.index, id, 1000 + 3 * idleMs));
}

/** Tries the tests in which the mutant changes a value, the likeliest first, until one fails. */
async function isKilled(id, { file, place, key }) {
  const rank = ({ name, killedIn, ms }) =>
    killers[file + key] === name ? 0 : killedIn.has(file + place) ? ms / 100 : ms;
  for (const test of tests.filter(({ reached }) => reached.has(id)).sort((a, b) => rank(a) - rank(b))) {
    if (!(await kills(test, id))) continue;
    killers[file + key] = test.name;
    test.killedIn.add(file + place);
    return true;
  }
  return false;
}

const equivalent = readJson('scripts/mutation/equivalent.json');
const count = { killed: 0, equivalent: 0, surviving: 0 };
for (const [id, mutant] of mutants.entries()) {
  const { file, line, key } = mutant;
  if (await isKilled(id, mutant)) {
    count.killed++;
  } else if (equivalent[file]?.[key]) {
    delete equivalent[file][key];
    count.equivalent++;
  } else {
    count.surviving++;
    const isReached = tests.some(({ reached }) => reached.has(id));
    console.log(`${isReached ? 'survived ' : 'unreached'} ${file}:${line} ${key}`);
  }
}

const stale = (requested.length > 0 ? requested : Object.keys(equivalent)).flatMap((file) =>
  Object.keys(equivalent[file] ?? {}).map(
    (key) => `listed as equivalent, but killed or gone: ${file} ${key}`,
  ),
);
for (const line of stale) console.log(line);
const counts = Object.entries(count).map(([what, number]) => `${number} ${what}`);
console.log(`${mutants.length} mutants: ${counts.join(', ')}`);
process.exit(count.surviving + stale.length > 0 ? 1 : 0);
