// Runs the built command inside the test's process, which takes milliseconds where a new Node takes a third of a
// second. The code, its argument parsing and its control socket are the real ones. Only `process` is a stand-in.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { compileFunction } from 'node:vm';
import { ROOT } from './tools.js';

const DIST = join(ROOT, 'dist');
const ENTRY = join(DIST, 'cli.js');
const MODULE_PARAMETERS = ['module', 'exports', 'require', '__dirname', '__filename', 'process'];

const compiled = new Map();

function compile(filename) {
  if (!compiled.has(filename)) {
    const source = readFileSync(filename, 'utf8').replace(/^#!.*/, '');
    compiled.set(filename, compileFunction(source, MODULE_PARAMETERS, { filename }));
  }
  return compiled.get(filename);
}

/** A stream that keeps what is written to it in `text`. */
function outputStream() {
  const stream = new Writable({
    decodeStrings: false,
    write(chunk, _encoding, done) {
      stream.text += chunk;
      done();
    },
  });
  return Object.assign(stream, { text: '' });
}

function fakeProcess(args, input, cwd) {
  const own = {
    argv: [process.execPath, ENTRY, ...args],
    stdin: new PassThrough().end(input),
    stdout: outputStream(),
    stderr: outputStream(),
    exitCode: 0,
    cwd: () => cwd,
  };
  const inherited = (key) => (typeof process[key] === 'function' ? process[key].bind(process) : process[key]);
  return new Proxy(own, { get: (_, key) => (key in own ? own[key] : inherited(key)) });
}

/** Loads a fresh copy of the command's own modules. Resolves when the command has run. */
function execute(fake) {
  const commander = createRequire(ENTRY)('commander');
  const modules = new Map();
  return new Promise((resolve) => {
    class Command extends commander.Command {
      constructor(name) {
        super(name);
        this.configureOutput({ writeOut: (text) => fake.stdout.write(text) });
      }

      parseAsync() {
        return super.parseAsync(fake.argv).finally(resolve);
      }
    }

    function load(filename) {
      if (modules.has(filename)) return modules.get(filename).exports;
      const module = { exports: {} };
      modules.set(filename, module);
      const realRequire = createRequire(filename);
      const require = (name) => {
        if (name === 'commander') return { ...commander, Command };
        return name.startsWith('.') ? load(realRequire.resolve(name)) : realRequire(name);
      };
      Object.assign(require, realRequire);
      compile(filename)(module, module.exports, require, dirname(filename), filename, fake);
      return module.exports;
    }

    load(ENTRY);
  });
}

/**
 * Runs `porchlight --home HOME [--json] ...args` to its end, with no terminal. Returns `{status, stdout, stderr,
 * json}`. For `serve`, signals or another environment, start a process with `porchlight()` or `serve()`.
 */
export async function runCli(home, args, { input = '', json = true, cwd = process.cwd() } = {}) {
  const fake = fakeProcess(['--home', home, ...(json ? ['--json'] : []), ...args], input, cwd);
  await execute(fake);
  // The command's own handler prints a failure after its promise has settled.
  await setImmediate();
  const stdout = fake.stdout.text;
  const parsed = json && stdout ? JSON.parse(stdout) : undefined;
  return { status: fake.exitCode, stdout, stderr: fake.stderr.text, json: parsed };
}
