// Windows' Node under Wine, with a prefix of its own. It shares this computer's loopback, so a test's clients and
// apps stay on the Linux side.
import { existsSync, openSync, closeSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { pinnedProgram } from '../../scripts/pinned-programs.mjs';
import { CLI, Instance, newHome } from './instance.js';
import { defer, launch, run, tempDir, until } from './tools.js';

export const WINE_TOOLS = ['wine', 'wineserver'];

const START_MS = 120_000;

/** A Porchlight whose commands run under Wine too. */
class WindowsInstance extends Instance {
  constructor(wine, home) {
    super(home);
    this.wine = wine;
  }

  run(args, options) {
    return this.wine.porchlight(this.home, args, options);
  }
}

/** Methods take Linux paths. In a program's arguments, use `path`. */
class Wine {
  #homes = 0;

  constructor(folder) {
    this.node = pinnedProgram('node-20-windows');
    this.driveC = join(folder, 'prefix/drive_c');
    this.profile = join(this.driveC, 'users', userInfo().username);
    this.env = {
      PATH: process.env.PATH,
      HOME: folder,
      LANG: 'C.UTF-8',
      WINEPREFIX: join(folder, 'prefix'),
      WINEDEBUG: '-all',
      WINEDLLOVERRIDES: 'mscoree,mshtml=;winedbg.exe,winemenubuilder.exe=d',
    };
  }

  /** A Linux path in Windows' form. */
  path(path) {
    const onDrive = path.startsWith(this.driveC) ? `C:${path.slice(this.driveC.length)}` : `Z:${path}`;
    return onDrive.replaceAll('/', '\\');
  }

  /** Node cannot use a Linux pipe under Wine, so the standard streams are files. */
  launch(program, args, { input = '', env } = {}) {
    const folder = tempDir();
    const files = ['in', 'out', 'err'].map((name) => join(folder, name));
    writeFileSync(files[0], input);
    const stdio = files.map((file, index) => openSync(file, index ? 'a' : 'r'));
    const child = launch('wine', [program, ...args], { env: { ...this.env, ...env }, stdio });
    for (const fd of stdio) closeSync(fd);
    const reading = (file) => ({ get: () => readFileSync(file, 'utf8') });
    return Object.defineProperties(child, { out: reading(files[1]), err: reading(files[2]) });
  }

  async run(program, args, options) {
    const child = this.launch(program, args, options);
    return { status: await child.exited, stdout: child.out, stderr: child.err };
  }

  /** Starts a CommonJS script, and waits for its first line. */
  async script(source, ...args) {
    const file = join(tempDir(), 'script.cjs');
    writeFileSync(file, source);
    return this.#started(this.launch(this.node, [this.path(file), ...args]));
  }

  /** A home in the user's profile, with its key in the credential store. */
  newHome(settings) {
    return newHome(settings, join(this.profile, `home ${++this.#homes}`));
  }

  /** Runs the built command with `--json`. */
  async porchlight(home, args, options) {
    const result = await this.run(this.node, this.#command(home, args), options);
    return { ...result, json: result.stdout ? JSON.parse(result.stdout) : undefined };
  }

  async serve({ home, args = [], env } = {}) {
    home ??= await this.newHome();
    const child = await this.#started(
      this.launch(this.node, this.#command(home, ['serve', ...args]), { env }),
    );
    const line = JSON.parse(child.out);
    if (!line.url) throw new Error(`serve failed: ${child.out}${child.err}`);
    return Object.assign(new WindowsInstance(this, home), line, { child, line }).connect();
  }

  #command(home, args) {
    return [this.path(CLI), '--home', this.path(home), '--json', ...args];
  }

  async #started(child) {
    await until(() => child.out.includes('\n') || child.status !== undefined, 'a first line', START_MS);
    if (!child.out) throw new Error(`It ended with ${child.status}: ${child.err}`);
    return child;
  }
}

/** A new Wine prefix, which is removed when the scope ends. It takes a while, so make one for each file. */
export async function startWine() {
  const wine = new Wine(tempDir());
  defer(async () => {
    for (const flag of ['-k', '-w']) await run('wineserver', [flag], { env: wine.env });
  });
  for (const [program, ...args] of [
    ['wineboot', '-i'],
    ['winecfg', '-v', 'win10'],
  ]) {
    const { status, stderr } = await wine.run(program, args);
    if (status !== 0) throw new Error(`${program} ended with ${status}: ${stderr}`);
  }
  if (!existsSync(wine.profile)) throw new Error(`Wine made no profile at ${wine.profile}.`);
  // Wine shuts down when its last program ends, and is slow to come back.
  await wine.script('console.log("up"); setInterval(() => {}, 1e6);');
  return wine;
}
