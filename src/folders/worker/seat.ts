import { type Answer, type Call, NOT_ANSWERING, notAnswering, SEAT_THREADS } from './disk.js';
import type { HelperProcess } from './helper-process.js';

/** A call that takes this long has its disk asked for a sign of life, which may take as long again. */
const SLOW_MS = 1500;
/** Some disks do one thing at a time, and give no sign while they are flushed. */
const FLUSH_MS = 15_000;
/** How long a transfer that is under way waits for a disk that gives no sign of life. */
const PATIENCE_MS = 20_000;
/** For any one call, even on a disk that does. */
const LONGEST_MS = 5 * 60_000;

/** These belong to a transfer that is under way, which a short stall should not end. */
const PATIENT = new Set<Call['name']>([
  'space',
  'read',
  'append',
  'flush',
  'close',
  'discard',
  'mark',
  'publish',
]);

interface Job {
  name: Call['name'];
  args: unknown[];
  settle: (answer: Answer) => void;
}

/** One share's threads in a helper. It never uses more, so a disk that hangs cannot take another share's. */
export class Seat {
  #queue: Job[] = [];
  /** With the time at which each began, oldest first. */
  readonly #running = new Map<Job, number>();
  readonly #files = new Set<unknown>();
  #isReady = false;
  #isStuck = false;
  /** The slow call for which a sign of life is awaited. */
  #askedAbout: Job | undefined;
  #isLeft = false;
  #timer: NodeJS.Timeout | undefined;

  /** `onLeave` comes when it has nothing left to do, or has given up on its disk. */
  constructor(
    readonly helper: HelperProcess,
    private readonly onLeave: (hasGivenUp: boolean) => void,
  ) {
    void helper.ready.then(() => {
      this.#isReady = true;
      this.#advance();
    });
  }

  call(name: Call['name'], args: unknown[]): Promise<unknown> {
    if (this.#isStuck && !PATIENT.has(name)) return Promise.reject(notAnswering());
    if (name === 'open') this.#files.add(args[1]);
    if (name === 'close' || name === 'discard') this.#files.delete(args[1]);
    return new Promise((resolve, reject) => {
      const settle = ({ result, code }: Answer): void => {
        if (code === undefined) resolve(result);
        else reject(code === NOT_ANSWERING ? notAnswering() : Object.assign(new Error(code), { code }));
      };
      this.#queue.push({ name, args, settle });
      this.#advance();
    });
  }

  #advance(): void {
    if (!this.#isReady || this.#isLeft) return;
    // One thread stays free for the sign of life.
    for (const job of this.#queue.splice(0, SEAT_THREADS - 1 - this.#running.size)) {
      this.#running.set(job, performance.now());
      void this.helper.ask(job.name, job.args).then((answer) => {
        this.#running.delete(job);
        if (job === this.#askedAbout && !this.#isLeft) this.#awaitSign(SLOW_MS);
        job.settle(answer);
        this.#advance();
      });
    }
    if (this.#askedAbout) return;
    if (this.#running.size > 0) this.#timer ??= setTimeout(() => this.#watch(), SLOW_MS / 3).unref();
    else if (this.#files.size === 0 || this.helper.isGone) this.#leave(false);
  }

  #watch(): void {
    this.#timer = undefined;
    const [oldest] = this.#running;
    const age = oldest ? performance.now() - oldest[1] : 0;
    if (!oldest || age < SLOW_MS) return this.#advance();
    if (age > LONGEST_MS) return this.#leave(true);
    const [job] = oldest;
    this.#askedAbout = job;
    this.#awaitSign(job.name === 'flush' ? FLUSH_MS : SLOW_MS);
    // Any answer will do, even an error.
    void this.helper.ask('space', [job.args[0]]).then(() => {
      clearTimeout(this.#timer);
      this.#timer = this.#askedAbout = undefined;
      this.#isStuck = false;
      this.#advance();
    });
  }

  #awaitSign(ms: number): void {
    this.#isStuck = false;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#stick(), ms).unref();
  }

  #stick(): void {
    this.#isStuck = true;
    for (const job of [...this.#running.keys(), ...this.#queue])
      if (!PATIENT.has(job.name)) job.settle({ code: NOT_ANSWERING });
    this.#queue = this.#queue.filter(({ name }) => PATIENT.has(name));
    this.#timer = setTimeout(() => this.#leave(true), PATIENCE_MS).unref();
  }

  #leave(hasGivenUp: boolean): void {
    clearTimeout(this.#timer);
    this.#isLeft = true;
    for (const job of [...this.#running.keys(), ...this.#queue]) job.settle({ code: NOT_ANSWERING });
    this.onLeave(hasGivenUp);
  }
}
