import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runCli } from './cli.js';
import { bearer, Client } from './http.js';
import { defer, freePort, launch, ROOT, run, tempDir, until } from './tools.js';

export const CLI = join(ROOT, 'dist/cli.js');

/** A home that listens on loopback. Only Linux lets a test hide the keychain, so elsewhere it asks for a file. */
export async function newHome(settings = {}, path = join(tempDir(), 'home')) {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  const keyStore = process.platform === 'linux' ? undefined : 'file';
  const all = { listen: '127.0.0.1', port: await freePort(), keyStore, ...settings };
  writeFileSync(join(path, 'settings.json'), JSON.stringify(all), { mode: 0o600 });
  return path;
}

/** Runs the built command with `--json` in a new process. `runCli()` is much cheaper. */
export async function porchlight(home, args, options) {
  const result = await run(process.execPath, [CLI, '--home', home, '--json', ...args], options);
  return { ...result, json: result.stdout ? JSON.parse(result.stdout) : undefined };
}

export const linkSecret = (link) => new URLSearchParams(new URL(link).hash.slice(1)).get('bootstrap');

/** Every file in a folder, with its contents. */
export function readFilesIn(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) =>
    statSync(join(folder, name)).isFile(),
  );
  return Object.fromEntries(names.sort().map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}

/** A running Porchlight, in whatever process, as its users reach it. */
export class Instance {
  constructor(home, options) {
    this.home = home;
    this.options = options;
  }

  /** Runs a command and returns `{status, stdout, stderr, json}`. Only another environment needs a process. */
  run(args, options) {
    const needsProcess = this.options?.env !== undefined;
    return (needsProcess ? porchlight : runCli)(this.home, args, { ...this.options, ...options });
  }

  /** A command's JSON. Throws if it fails. */
  async cli(...args) {
    const { status, json, stderr } = await this.run(args);
    if (status !== 0) throw new Error(`porchlight ${args.join(' ')} ended with ${status}: ${stderr}`);
    return json;
  }

  /** Reads the address and the certificate. Call it again after either has changed. */
  async connect(url = this.url) {
    this.url = url;
    this.stranger = new Client(url, (await this.cli('cert', 'export')).pem);
    return this;
  }

  /** A client that sends the API token. `stranger` sends no credential. */
  get script() {
    return this.stranger.with({ headers: bearer(this.token) });
  }

  /** A client that holds the cookie of a new sign-in. */
  async #signedIn(response) {
    const { status, cookie, text } = await response;
    if (status !== 200) throw new Error(`The sign-in got ${status}: ${text}`);
    return Object.assign(this.stranger.with({ headers: { cookie } }), {
      cookie,
      value: cookie.split('=')[1],
    });
  }

  async pair(name) {
    const token = linkSecret((await this.cli('pair')).link);
    return this.#signedIn(this.stranger.post('/api/auth/bootstrap', { token, name }));
  }

  /** A guest, by a link from `guest add`. `cookie` is what its browser holds already. */
  join({ link }, cookie) {
    const headers = cookie ? { cookie } : {};
    return this.#signedIn(
      this.stranger.post('/api/auth/bootstrap', { token: linkSecret(link) }, { headers }),
    );
  }

  logIn(name) {
    return this.#signedIn(this.script.post('/api/auth/login', { name }));
  }

  signIn(username, password) {
    return this.#signedIn(this.stranger.post('/api/auth/password', { username, password }));
  }

  async setUser(username, password) {
    const { status, stderr } = await this.run(['user', 'set', username], { input: password });
    if (status !== 0) throw new Error(stderr);
  }

  async share(target, ...flags) {
    return this.cli('share', 'add', String(target), '--port', String(await freePort()), ...flags);
  }
}

/** `porchlight serve`, from the build. `wrapper` is a command to run it under. */
export async function serve({ home, args = [], env, wrapper = [], cli = CLI } = {}) {
  home ??= await newHome();
  const [program, ...rest] = [...wrapper, process.execPath, cli, '--home', home, 'serve', '--json', ...args];
  const child = launch(program, rest, { env });
  await until(() => child.out.includes('\n') || child.status !== undefined, 'serve to start');
  const line = JSON.parse(child.out || '{}');
  if (!line.url) throw new Error(`serve failed: ${child.err}`);
  defer(() => {
    if (/^\s+at /m.test(child.err)) throw new Error(`The server printed a stack trace:\n${child.err}`);
  });
  return Object.assign(new Instance(home, { env }), line, { child, line }).connect();
}
