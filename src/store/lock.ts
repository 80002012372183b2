// One writer for each home. Whoever wants it listens on a socket of its own there, then calls all the others.
// If none answers, the home is theirs; if one does, they withdraw. Each listens before it looks, so of two
// rivals at least one sees the other. A socket dies with its process, so a crash leaves no lock to break.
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

/** The tray app and `serve` stay and take commands. Others wait for a `command` to finish. */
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

/** The instance that is running on a home, ready for one command. */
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

  /** The error for whoever wanted to run on the same home. */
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
  const silence = sleep(GREETING_TIMEOUT_MS, 'silent', { ref: false });
  const heard = connection
    .authenticate('client')
    .then((isTrusted) => (isTrusted ? connection.receive() : undefined));
  const greeting = (await Promise.race([heard, silence])) as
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

/** `own` is the caller's socket. Only a caller that has one clears away dead ones. */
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

/** The right to write to a home. */
export class HomeLock {
  readonly #name = newSocketName();
  readonly #server = createServer(
    (socket) => void this.#handleConnection(ControlConnection.accept(socket, this.#name)),
  );
  readonly #connections = new Set<ControlConnection>();
  #serving: { role: Role; handle: Handler } | undefined;

  private constructor(private readonly home: Home) {}

  /** The lock, or the instance that has it and is staying. */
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

  /** From now on, commands are sent here instead of waiting for the lock. */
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
      // Between binding and listening our socket looks dead, and a rival may have removed it.
      const rival = (await findLockHolder(home, this.#name)) ?? (home.has(this.#name) ? undefined : 'busy');
      if (rival) this.release();
      else home.removeTempFiles();
      return rival ?? this;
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
