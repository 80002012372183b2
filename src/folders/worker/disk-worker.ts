import { fork } from 'node:child_process';
import { dirname } from 'node:path';
import { ignore } from '../../common/index.js';
import {
  type DiskResponse,
  type DiskRequest,
  NOT_ANSWERING,
  THREADS_PER_SLOT,
  SLOTS_PER_WORKER,
} from './protocol.js';

interface WorkerOptions {
  env: NodeJS.ProcessEnv;
  onMessage: (response: DiskResponse) => void;
  onExit: () => void;
}

/** Starts the worker process (`disk-helper.js`) without keeping this process alive. */
export type StartDiskWorker = (start: WorkerOptions) => {
  send: (call: DiskRequest) => void;
  kill: () => void;
};

const START_TIMEOUT_MS = 30_000;

export function forkDiskWorker(path: string): StartDiskWorker {
  return ({ env, onMessage, onExit }) => {
    const child = fork(path, {
      env,
      cwd: dirname(path),
      // The worker holds little long-lived data, so a larger young generation would only hold more garbage.
      execArgv: ['--max-semi-space-size=8'],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    child.on('message', onMessage).on('error', onExit).once('exit', onExit).unref();
    child.channel?.unref();
    return { send: (call) => void child.send(call, ignore), kill: () => void child.kill('SIGKILL') };
  };
}

/** One running worker process. */
export class DiskWorker {
  /** Resolves when the worker accepts requests, or has exited. */
  readonly ready: Promise<void>;
  hasExited = false;
  killedAt: number | undefined;
  readonly #process: ReturnType<StartDiskWorker>;
  readonly #pending = new Map<number, (response: DiskResponse) => void>();
  #lastId = 0;

  constructor(start: StartDiskWorker) {
    let onReady = ignore;
    const timer = setTimeout(() => this.kill(), START_TIMEOUT_MS).unref();
    this.ready = new Promise<void>((resolve) => (onReady = resolve)).then(() => clearTimeout(timer));
    this.#process = start({
      env: { ...process.env, UV_THREADPOOL_SIZE: String(SLOTS_PER_WORKER * THREADS_PER_SLOT) },
      onMessage: (response) => {
        if (response.id === undefined) return onReady();
        this.#pending.get(response.id)?.(response);
        this.#pending.delete(response.id);
      },
      onExit: () => {
        this.hasExited = true;
        onReady();
        for (const response of this.#pending.values()) response({ code: NOT_ANSWERING });
        this.#pending.clear();
      },
    });
  }

  get isGone(): boolean {
    return this.hasExited || this.killedAt !== undefined;
  }

  /** Never rejects: a failure is returned as the response's `code`. */
  request(name: DiskRequest['name'], args: unknown[]): Promise<DiskResponse> {
    if (this.isGone) return Promise.resolve({ code: NOT_ANSWERING });
    return new Promise((resolve) => {
      this.#pending.set(++this.#lastId, resolve);
      this.#process.send({ id: this.#lastId, name, args });
    });
  }

  kill(): void {
    if (this.isGone) return;
    this.killedAt = performance.now();
    this.#process.kill();
  }
}
