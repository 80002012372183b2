// The control socket: a local socket in the private home folder that carries newline-delimited JSON.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  chmodSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { connect, type Server, type Socket } from 'node:net';
import { basename, join } from 'node:path';
import { errorCode, PorchlightError } from '../common/index.js';
import type { Home } from './home.js';
import { lockFile, isFileLocked, newSecret, authenticatePeer } from './pipe-auth.js';

const SOCKET_NAME = /^control-[0-9a-f]{12}\.sock$/;
/** The limit on macOS, which has the shortest. A longer path is silently truncated. */
const MAX_SOCKET_PATH = 103;
/** The largest responses are the settings and the inspector's log. */
const MAX_LINE_LENGTH = 32 * 1024 * 1024;
const IS_WINDOWS = process.platform === 'win32';

/** The secret and the file lock of each named pipe that this process listens on. */
const ownPipes = new Map<string, { secret: string; release: () => void }>();

const lockFileOf = (home: Home, name: string): string => home.file(`${name}.held`);

export function isControlSocket(path: string): boolean {
  return SOCKET_NAME.test(basename(path));
}

export function newSocketName(): string {
  return `control-${randomBytes(6).toString('hex')}.sock`;
}

export function listControlSockets(home: Home): string[] {
  try {
    return readdirSync(home.path).filter((name) => SOCKET_NAME.test(name));
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return [];
    throw home.toSaveError(error);
  }
}

/**
 * Calls `use` with the socket's address. On Windows that is a named pipe, and the file is only a marker. Elsewhere
 * a path that is too long is reached through a temporary symlink.
 */
async function withAddress<T>(home: Home, name: string, use: (address: string) => Promise<T>): Promise<T> {
  if (IS_WINDOWS) return use(`\\\\.\\pipe\\porchlight-${createHash('sha256').update(name).digest('hex')}`);
  if (Buffer.byteLength(home.file(name)) <= MAX_SOCKET_PATH) return use(home.file(name));
  const folder = mkdtempSync('/tmp/porchlight-');
  const link = join(folder, 'home');
  symlinkSync(home.path, link);
  try {
    return await use(join(link, name));
  } finally {
    unlinkSync(link);
    rmdirSync(folder);
  }
}

export async function listenOnControlSocket(server: Server, home: Home, name: string): Promise<void> {
  await withAddress(home, name, (address) => once(server.listen(address), 'listening'));
  if (!IS_WINDOWS) return chmodSync(home.file(name), 0o600);
  const secret = newSecret();
  ownPipes.set(name, { secret, release: lockFile(lockFileOf(home, name)) });
  writeFileSync(home.file(name), secret);
}

/**
 * Returns the pipe's secret if its server is alive. Otherwise it fails like a stale Unix socket, even if another
 * process has reused the pipe's name.
 */
async function pipeSecret(home: Home, name: string): Promise<string> {
  const isAlive = isFileLocked(lockFileOf(home, name));
  const secret = readFileSync(home.file(name), 'utf8');
  if (isAlive && secret) return secret;
  if (isAlive) throw new Error('The secret is not written yet.');
  if (secret) throw Object.assign(new Error('Its process has ended.'), { code: 'ECONNREFUSED' });
  // Earlier releases leave the file empty and cannot authenticate.
  (await open(home, name)).destroy();
  const message = `An earlier release of Porchlight seems to be running on ${home.path}. Quit it. If none is, delete ${name} there.`;
  throw new PorchlightError('already_running', message);
}

function open(home: Home, name: string): Promise<Socket> {
  return withAddress(home, name, async (address) => {
    const socket = connect(address);
    await once(socket, 'connect');
    return socket;
  });
}

export function removeControlSocket(home: Home, name: string): void {
  ownPipes.get(name)?.release();
  ownPipes.delete(name);
  try {
    if (IS_WINDOWS) rmSync(lockFileOf(home, name), { force: true });
    rmSync(home.file(name), { force: true });
  } catch {
    // On a read-only disk the file stays. It refuses connections, so it is recognized as stale.
  }
}

/** One end of a control connection, which sends and receives one JSON value per line. */
export class ControlConnection {
  readonly #chunks: AsyncIterator<string>;
  #pending = '';

  constructor(
    readonly socket: Socket,
    private readonly secret?: string,
  ) {
    socket.on('error', () => socket.destroy()).setEncoding('utf8');
    this.#chunks = socket[Symbol.asyncIterator]() as AsyncIterator<string>;
  }

  static async connect(home: Home, name: string): Promise<ControlConnection> {
    const secret = IS_WINDOWS ? await pipeSecret(home, name) : undefined;
    return new ControlConnection(await open(home, name), secret);
  }

  static accept(socket: Socket, name: string): ControlConnection {
    return new ControlConnection(socket, ownPipes.get(name)?.secret);
  }

  /** Both ends call this first. Other users cannot reach a Unix socket in the home, but they can reach a pipe. */
  async authenticate(side: 'client' | 'server'): Promise<boolean> {
    return this.secret ? authenticatePeer(this, this.secret, side) : !IS_WINDOWS;
  }

  send(value: unknown): void {
    this.socket.write(`${JSON.stringify(value)}\n`);
  }

  /** Returns undefined if the peer disconnects or sends anything other than a line of JSON. */
  async receive(): Promise<unknown> {
    try {
      let line = '';
      while (!this.#pending.includes('\n')) {
        line += this.#pending;
        const next = await this.#chunks.next();
        if (next.done || line.length > MAX_LINE_LENGTH) return undefined;
        this.#pending = next.value;
      }
      const end = this.#pending.indexOf('\n');
      line += this.#pending.slice(0, end);
      this.#pending = this.#pending.slice(end + 1);
      return JSON.parse(line);
    } catch {
      return undefined;
    }
  }
}
