import { ignore, PorchlightError } from './errors.js';

/** Runs tasks one at a time, in the order they were added. A task that fails does not stop later ones. */
export class SerialQueue {
  #tail: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  /** `afterEach` runs after every task, before its result is delivered. */
  constructor(private readonly afterEach?: () => void) {}

  get isClosed(): boolean {
    return this.#isClosed;
  }

  run<T>(task: () => T | Promise<T>): Promise<T> {
    if (this.#isClosed)
      return Promise.reject(new PorchlightError('no_answer', 'Porchlight is quitting. Try again.'));
    const result = this.#tail.then(task).finally(this.afterEach);
    this.#tail = result.catch(ignore);
    return result;
  }

  /** Waits for the queued tasks, runs `finalTask`, and rejects all tasks added from now on. */
  async close(finalTask: () => Promise<void>): Promise<void> {
    const done = this.run(finalTask);
    this.#isClosed = true;
    await done;
  }
}
