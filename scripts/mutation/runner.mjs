// Bundles the guards' tests with instrumented sources, and runs them in a process that is replaced when it breaks.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import { build } from 'esbuild';
import { instrument } from './instrument.mjs';

/** For a mutant that spins where no switch is counted. */
const SPIN_LIMIT_MS = 60_000;

/** The mutants exist only in `outfile`: no source is written to. Returns them. */
export async function bundle(files, guards, testFiles, outfile) {
  const mutants = [];
  const sources = new Map(
    files.map((file) => {
      const isGuard = (name) => guards[file] === true || (guards[file] ?? []).includes(name);
      return [file, instrument(file, readFileSync(file, 'utf8'), mutants, isGuard)];
    }),
  );
  const collect = resolve('scripts/mutation/collect.mjs');
  const plugin = {
    name: 'mutants',
    setup(on) {
      on.onResolve({ filter: /^vitest$/ }, ({ importer }) =>
        importer === collect ? null : { path: collect },
      );
      on.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        const contents = sources.get(relative('.', path).replaceAll(sep, '/'));
        return contents && { contents, loader: 'ts' };
      });
    },
  };
  const imports = ['scripts/mutation/switches.mjs', ...testFiles].map((file) => `import './${file}';`);
  await build({
    stdin: {
      contents: `${imports.join('')} import { runWorker } from './scripts/mutation/worker.mjs'; runWorker();`,
      resolveDir: process.cwd(),
    },
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    packages: 'external',
    logLevel: 'error',
    plugins: [plugin],
  });
  return mutants;
}

export class Runner {
  #child;

  constructor(path, env) {
    this.path = path;
    this.env = env;
  }

  /** Returns the names of the tests. */
  async start() {
    this.#child = fork(this.path, { env: this.env, stdio: ['ignore', 'ignore', 'pipe', 'ipc'] });
    let printed = '';
    this.#child.stderr.on('data', (chunk) => (printed = (printed + chunk).slice(-4000)));
    const names = await this.#nextMessage();
    if (!Array.isArray(names)) throw new Error(`The tests could not be loaded:\n${printed}`);
    return names;
  }

  /** The result has `error` if the test failed, and `hung` too if it waited longer than `timeoutMs`. */
  async run(test, mutant, timeoutMs) {
    if (!this.#child) await this.start();
    this.#child.send({ test, mutant, timeoutMs });
    const result = await this.#nextMessage();
    if (result.needsRestart) this.stop();
    return result;
  }

  stop() {
    this.#child?.kill('SIGKILL');
    this.#child = undefined;
  }

  async #nextMessage() {
    const done = new AbortController();
    const timer = setTimeout(() => done.abort(), SPIN_LIMIT_MS);
    const broken = () => ({
      error: 'The process ended or stopped answering.',
      hung: true,
      needsRestart: true,
    });
    const message = await Promise.race([
      once(this.#child, 'message', done).then(([first]) => first, broken),
      once(this.#child, 'close', done).then(broken, broken),
    ]);
    clearTimeout(timer);
    done.abort();
    return message;
  }
}
