import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

let cleanups = [];

/** Runs after the test, or after the file if it was registered outside of one. Last in, first out. */
export function defer(cleanup) {
  cleanups.push(cleanup);
}

/** Starts a scope for `defer`, and returns the function that runs its cleanups. */
export function beginCleanupScope() {
  const outer = cleanups;
  const inner = (cleanups = []);
  return async () => {
    cleanups = outer;
    const failures = [];
    for (const cleanup of inner.reverse())
      await Promise.resolve()
        .then(cleanup)
        .catch((error) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  };
}

export function which(tool) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin', '/sbin'];
  return folders.map((folder) => join(folder, tool)).find(existsSync);
}

export function tempDir() {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'pl-')));
  defer(() => rmSync(path, { recursive: true, force: true, maxRetries: 5 }));
  return path;
}

/** Runs a program to its end. Never rejects for its exit status. */
export function run(program, args, { input = '', ...options } = {}) {
  return new Promise((resolve) => {
    const child = execFile(
      program,
      args,
      { timeout: 120_000, maxBuffer: 2 ** 26, ...options },
      (error, stdout, stderr) =>
        resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/** Runs a program to its end and returns its standard output. Rejects if it fails. */
export async function output(program, args, options) {
  const { status, stdout, stderr } = await run(program, args, options);
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} ended with ${status}:\n${stdout}${stderr}`);
  return stdout;
}

/** Starts a program in a process group of its own, which is killed when the scope ends. */
export function launch(program, args, options = {}) {
  const isGroup = process.platform !== 'win32';
  const child = spawn(program, args, { detached: isGroup, stdio: ['ignore', 'pipe', 'pipe'], ...options });
  child.out = child.err = '';
  child.stdout?.on('data', (chunk) => (child.out += chunk));
  child.stderr?.on('data', (chunk) => (child.err += chunk));
  child.exited = once(child, 'exit').then(([status, signal]) => (child.status = status ?? signal));
  child.stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return child.exited;
  };
  defer(async () => {
    try {
      process.kill(isGroup ? -child.pid : child.pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
    await child.exited;
  });
  return child;
}

const WAIT_MS = Number(process.env.TEST_WAIT_MS ?? 30_000);

/** Polls until `probe` gives something truthy, and returns that. */
export async function until(probe, what = probe.toString(), limitMs = WAIT_MS) {
  const deadline = Date.now() + limitMs;
  let failure;
  while (Date.now() < deadline) {
    const value = await Promise.resolve()
      .then(probe)
      .catch((error) => void (failure = error));
    if (value) return value;
    await sleep(10);
  }
  throw new Error(`Gave up waiting for ${typeof what === 'function' ? what() : what}`, { cause: failure });
}

let nextPort = 0;

/** Below the system's ephemeral range, in a separate block for each worker, so that it stays free until used. */
export async function freePort() {
  for (;;) {
    const port =
      20_000 + Number(process.env.VITEST_POOL_ID ?? 0) * 600 + ((process.pid * 37 + nextPort++) % 600);
    const server = createServer().listen(port, '127.0.0.1');
    if (await once(server, 'listening').catch(() => false))
      return once(server.close(), 'close').then(() => port);
  }
}

export function isPortOpen(port, host = '127.0.0.1') {
  const socket = connect(port, host);
  return once(socket, 'connect').then(
    () => Boolean(socket.destroy()),
    () => false,
  );
}
