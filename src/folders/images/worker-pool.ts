import { fork } from 'node:child_process';
import { dirname } from 'node:path';
import { ignore, PorchlightError } from '../../common/index.js';
import {
  AVIF_VARIABLE,
  type ImageWorkerMessage,
  type ResizedImage,
  type ResizeRequest,
  type StartImageWorker,
} from './protocol.js';

/** WebAssembly memory never shrinks, so a worker that a large picture has grown beyond this is replaced. */
const MAX_RESIDENT_BYTES = 400 * 2 ** 20;
const START_TIMEOUT_MS = 30_000;
const RESIZE_TIMEOUT_MS = 15_000;
const IDLE_TIMEOUT_MS = 30_000;
/** All that the worker inherits. The rest of the environment may hold a token. */
const INHERITED_VARIABLES = ['SystemRoot', 'LD_LIBRARY_PATH', 'DISPLAY'];

/** The error codes for a worker that did not start, and for one that ended or timed out during a job. */
export const WORKER_FAILED = 'image_worker_failed';
export const WORKER_CRASHED = 'image_worker_crashed';

export function forkImageWorker(path: string): StartImageWorker {
  return ({ env, onMessage, onExit }) => {
    const child = fork(path, {
      env,
      cwd: dirname(path),
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    child.on('message', onMessage).on('error', onExit).once('exit', onExit).unref();
    child.channel?.unref();
    return { send: (request) => void child.send(request, ignore), kill: () => void child.kill('SIGKILL') };
  };
}

/** An AVIF file lists its brands in its first box. */
function isAvif(bytes: Uint8Array): boolean {
  return /^.{4}ftyp.*avi[fs]/s.test(String.fromCharCode(...bytes.subarray(0, 64)));
}

/** One worker process, which resizes one picture at a time. */
class ImageWorker {
  isAlive = true;
  readonly #process: ReturnType<StartImageWorker>;
  readonly #ready: Promise<unknown>;
  #onMessage: (message: ImageWorkerMessage | 'exit' | 'timeout') => void = ignore;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    start: StartImageWorker,
    readonly readsAvif: boolean,
  ) {
    const inherited = INHERITED_VARIABLES.map((name) => [name, process.env[name] ?? ''] as const);
    this.#process = start({
      env: { ...Object.fromEntries(inherited), [AVIF_VARIABLE]: readsAvif ? '1' : '' },
      onMessage: (message) => this.#onMessage(message),
      onExit: () => {
        this.isAlive = false;
        this.#onMessage('exit');
      },
    });
    this.#ready = this.#nextMessage(START_TIMEOUT_MS);
  }

  async resize(request: ResizeRequest): Promise<ResizedImage | undefined> {
    await this.#ready;
    if (!this.isAlive) throw new PorchlightError(WORKER_FAILED, 'The image worker did not start.');
    this.#process.send(request);
    const message = await this.#nextMessage(RESIZE_TIMEOUT_MS);
    if (typeof message === 'string' || message.kind !== 'result')
      throw new PorchlightError(WORKER_CRASHED, 'The image worker did not finish its job.');
    if (message.residentBytes > MAX_RESIDENT_BYTES) this.kill();
    else this.#timer = setTimeout(() => this.kill(), IDLE_TIMEOUT_MS).unref();
    return message.image;
  }

  kill(): void {
    clearTimeout(this.#timer);
    if (this.isAlive) this.#process.kill();
    this.isAlive = false;
    this.#onMessage('exit');
  }

  #nextMessage(timeoutMs: number): Promise<ImageWorkerMessage | 'exit' | 'timeout'> {
    clearTimeout(this.#timer);
    return new Promise((resolve) => {
      this.#timer = setTimeout(() => {
        resolve('timeout');
        this.kill();
      }, timeoutMs).unref();
      this.#onMessage = (message) => {
        clearTimeout(this.#timer);
        resolve(message);
      };
    });
  }
}

/** Starts image workers when they are needed, and hands them jobs in the order of arrival. */
export class ImageWorkerPool {
  readonly #idle: ImageWorker[] = [];
  readonly #waiting: (() => void)[] = [];
  #busy = 0;

  constructor(
    private readonly start: StartImageWorker,
    private readonly size: number,
  ) {}

  /** Resolves to undefined for a picture that cannot be resized within the limits. Rejects if the worker ends or times out. */
  async resize(request: ResizeRequest): Promise<ResizedImage | undefined> {
    if (this.#busy < this.size) this.#busy++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    let worker = this.#idle.pop();
    try {
      while (worker && !worker.isAlive) worker = this.#idle.pop();
      const needsAvif = isAvif(request.bytes);
      if (needsAvif && !worker?.readsAvif) worker?.kill();
      if (!worker?.isAlive) worker = new ImageWorker(this.start, needsAvif);
      return await worker.resize(request);
    } finally {
      if (worker?.isAlive) this.#idle.push(worker);
      const next = this.#waiting.shift();
      if (next) next();
      else this.#busy--;
    }
  }

  /** Ends the workers that have no job, without waiting for their idle timeout. */
  stopIdleWorkers(): void {
    for (const worker of this.#idle.splice(0)) worker.kill();
  }
}
