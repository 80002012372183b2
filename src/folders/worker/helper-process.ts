import { fork } from 'node:child_process';
import { dirname } from 'node:path';
import { ignore } from '../../common/index.js';
import { type Answer, type Call, NOT_ANSWERING, SEAT_THREADS, SEATS } from './disk.js';

interface Start {
  env: NodeJS.ProcessEnv;
  onMessage: (answer: Answer) => void;
  onExit: () => void;
}

/** Starts `disk-helper`, in a way that does not keep this process alive. */
export type StartDiskHelper = (start: Start) => { send: (call: Call) => void; kill: () => void };

const START_MS = 30_000;

export function forkDiskHelper(path: string): StartDiskHelper {
  return ({ env, onMessage, onExit }) => {
    const child = fork(path, {
      env,
      cwd: dirname(path),
      // It keeps nothing, so a larger heap would only hold more garbage.
      execArgv: ['--max-semi-space-size=8'],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    child.on('message', onMessage).on('error', onExit).once('exit', onExit).unref();
    child.channel?.unref();
    return { send: (call) => void child.send(call, ignore), kill: () => void child.kill('SIGKILL') };
  };
}

/** One running helper. */
export class HelperProcess {
  /** Resolves when it takes calls, or never will. */
  readonly ready: Promise<void>;
  hasExited = false;
  killedAt: number | undefined;
  readonly #process: ReturnType<StartDiskHelper>;
  readonly #waiting = new Map<number, (answer: Answer) => void>();
  #lastId = 0;

  constructor(start: StartDiskHelper) {
    let onReady = ignore;
    const timer = setTimeout(() => this.kill(), START_MS).unref();
    this.ready = new Promise<void>((resolve) => (onReady = resolve)).then(() => clearTimeout(timer));
    this.#process = start({
      env: { ...process.env, UV_THREADPOOL_SIZE: String(SEATS * SEAT_THREADS) },
      onMessage: (answer) => {
        if (answer.id === undefined) return onReady();
        this.#waiting.get(answer.id)?.(answer);
        this.#waiting.delete(answer.id);
      },
      onExit: () => {
        this.hasExited = true;
        onReady();
        for (const answer of this.#waiting.values()) answer({ code: NOT_ANSWERING });
        this.#waiting.clear();
      },
    });
  }

  get isGone(): boolean {
    return this.hasExited || this.killedAt !== undefined;
  }

  /** Never fails: the answer holds the error's code. */
  ask(name: Call['name'], args: unknown[]): Promise<Answer> {
    if (this.isGone) return Promise.resolve({ code: NOT_ANSWERING });
    return new Promise((resolve) => {
      this.#waiting.set(++this.#lastId, resolve);
      this.#process.send({ id: this.#lastId, name, args });
    });
  }

  kill(): void {
    if (this.isGone) return;
    this.killedAt = performance.now();
    this.#process.kill();
  }
}
