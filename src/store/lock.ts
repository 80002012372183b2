// The lock that gives a home a single writer. A process that wants it listens on its own control socket in the
// home, then connects to all the others. It has the lock if none responds, and backs off otherwise. Because each
// listens before it checks, at least one of two competing processes sees the other. A socket closes with its
// process, so a crash leaves no stale lock.
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, PorchlightError, type Problem, toProblem } from '../common/index.js';
import {
  ControlConnection,
  listenOnControlSocket,
  newSocketName,
  removeControlSocket,
  listControlSockets,
} from './control-socket.js';
import type { Home } from './home.js';

/** The tray app and `serve` keep the lock and accept commands. A one-off `command` releases it when it is done. */
type Role = 'tray' | 'serve' | 'command';

export type CommandOutcome = { result: unknown } | { problem: Problem };

type Handler = (name: unknown, input: unknown) => Promise<unknown>;

const GREETING_TIMEOUT_MS = 15_000;
const ACQUIRE_TIMEOUT_MS = 60_000;

export async function captureOutcome(work: () => unknown): Promise<CommandOutcome> {
  try {
    return { result: await work() };
  } catch (error) {
    return { problem: toProblem(error) };
  }
}

/** A connection to the running instance, which can send one command. */
export class ControlClient {
  constructor(
    readonly role: Exclude<Role, 'command'>,
    readonly pid: number,
    private readonly connection: ControlConnection,
  ) {}

  async call(name: string, input: unknown): Promise<unknown> {
    this.connection.send({ name, input });
    const outcome = (await this.connection.receive()) as CommandOutcome | undefined;
    this.close();
    if (!outcome) {
      const message =
        'Porchlight stopped before it answered. Check whether the change was made, then try again.';
      throw new PorchlightError('no_answer', message);
    }
    if ('problem' in outcome) throw new PorchlightError(outcome.problem.code, outcome.problem.message);
    return outcome.result;
  }

  close(): void {
    this.connection.socket.destroy();
  }

  /** Closes the connection, and returns the error for a second instance on the same home. */
  alreadyRunningError(home: Home): PorchlightError {
    this.close();
    const who = this.role === 'tray' ? 'as the tray app' : 'in a terminal ("porchlight serve")';
    const message = `Porchlight is already running ${who} on ${home.path}, as process ${this.pid}. Stop that one first, or use another home.`;
    return new PorchlightError('already_running', message);
  }
}

async function probeSocket(home: Home, name: string): Promise<ControlClient | 'busy' | 'dead'> {
  let connection: ControlConnection;
  try {
    connection = await ControlConnection.connect(home, name);
  } catch (error) {
    const code = errorCode(error) ?? '';
    if (code === 'EACCES' || error instanceof PorchlightError) throw home.toSaveError(error);
    return ['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(code) ? 'dead' : 'busy';
  }
  const timeout = sleep(GREETING_TIMEOUT_MS, 'silent', { ref: false });
  const received = connection
    .authenticate('client')
    .then((isTrusted) => (isTrusted ? connection.receive() : undefined));
  const greeting = (await Promise.race([received, timeout])) as
    { role: Role; pid: number } | 'silent' | undefined;
  if (typeof greeting === 'object' && greeting.role !== 'command')
    return new ControlClient(greeting.role, greeting.pid, connection);
  connection.socket.destroy();
  if (greeting !== 'silent') return 'busy';
  throw new PorchlightError(
    'no_answer',
    `The Porchlight on ${home.path} does not answer. If it is suspended in a terminal, resume it there; else end its process.`,
  );
}

/** `own` is the name of the caller's socket. Only a caller that has one removes stale sockets. */
async function findLockHolder(home: Home, own?: string): Promise<ControlClient | 'busy' | undefined> {
  let found: 'busy' | undefined;
  for (const name of listControlSockets(home)) {
    if (name === own) continue;
    const answer = await probeSocket(home, name);
    if (answer instanceof ControlClient) return answer;
    if (answer === 'busy') found = answer;
    else if (own) removeControlSocket(home, name);
  }
  return found;
}

export async function connectToRunningInstance(home: Home): Promise<ControlClient | undefined> {
  const found = await findLockHolder(home);
  return found === 'busy' ? undefined : found;
}

/** The exclusive right to write to a home. */
export class HomeLock {
  readonly #name = newSocketName();
  readonly #server = createServer(
    (socket) => void this.#handleConnection(ControlConnection.accept(socket, this.#name)),
  );
  readonly #connections = new Set<ControlConnection>();
  #serving: { role: Role; handle: Handler } | undefined;

  private constructor(private readonly home: Home) {}

  /** Returns the lock, or a client for the running instance that holds it. Waits for one-off commands to finish. */
  static async acquire(home: Home): Promise<HomeLock | ControlClient> {
    const deadline = performance.now() + ACQUIRE_TIMEOUT_MS;
    for (let round = 1; performance.now() < deadline; round++) {
      const found = (await findLockHolder(home)) ?? (await new HomeLock(home).#tryAcquire());
      if (found !== 'busy') return found;
      await sleep(Math.random() * 20 * Math.min(round, 10));
    }
    throw new PorchlightError(
      'home_busy',
      `Another command is still using ${home.path}. Try again when it ends.`,
    );
  }

  /** Starts accepting commands, so that other processes send theirs here instead of waiting for the lock. */
  serve(role: Role, handle: Handler): void {
    this.#serving = { role, handle };
    this.home.lockName = this.#name;
  }

  release(): void {
    this.#server.close();
    for (const { socket } of this.#connections) socket.destroy();
    removeControlSocket(this.home, this.#name);
  }

  async #tryAcquire(): Promise<HomeLock | ControlClient | 'busy'> {
    const { home } = this;
    home.create();
    try {
      await listenOnControlSocket(this.#server, home, this.#name);
      // Between bind and listen the socket looks stale, so a competing process may have removed it.
      const holder = (await findLockHolder(home, this.#name)) ?? (home.has(this.#name) ? undefined : 'busy');
      if (holder) this.release();
      else home.removeTempFiles();
      return holder ?? this;
    } catch (error) {
      this.release();
      if (errorCode(error) === 'ENOENT') return 'busy';
      throw home.toSaveError(error);
    }
  }

  async #handleConnection(connection: ControlConnection): Promise<void> {
    this.#connections.add(connection);
    connection.socket.once('close', () => this.#connections.delete(connection));
    if (!(await connection.authenticate('server'))) return void connection.socket.destroy();
    const serving = this.#serving;
    connection.send({ role: serving?.role ?? 'command', pid: process.pid });
    const request = (await connection.receive()) as { name?: unknown; input?: unknown } | null | undefined;
    if (serving && request)
      connection.send(await captureOutcome(() => serving.handle(request.name, request.input)));
    connection.socket.end();
    this.#connections.delete(connection);
  }
}
