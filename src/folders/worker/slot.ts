import {
  type DiskResponse,
  type DiskRequest,
  NOT_ANSWERING,
  notAnsweringError,
  THREADS_PER_SLOT,
} from './protocol.js';
import type { DiskWorker } from './disk-worker.js';

/** A call that takes this long triggers a health check of its disk, which has the same timeout. */
const SLOW_CALL_MS = 1500;
/** The health check's timeout during a flush. Some disks handle one call at a time, and do not respond meanwhile. */
const FLUSH_TIMEOUT_MS = 15_000;
/** How long a running transfer waits for a disk that has failed its health check. */
const STALL_GRACE_MS = 20_000;
/** The limit for a single call, even on a healthy disk. */
const MAX_CALL_MS = 5 * 60_000;

/** These belong to a running transfer, which a short stall should not end. */
const TRANSFER_OPERATIONS = new Set<DiskRequest['name']>([
  'diskSpace',
  'read',
  'append',
  'flush',
  'close',
  'discard',
  'endScan',
  'finishFile',
  'isNameTaken',
  'moveToFreeName',
  'makeFolder',
  'removeEmptyFolder',
]);

/** These take milliseconds instead of microseconds, and a listing or a zip makes one after another. */
const BULK_OPERATIONS = new Set<DiskRequest['name']>([
  'findAll',
  'findSiteFolders',
  'startScan',
  'continueScan',
]);

/** Bulk calls have a queue of their own, which uses one thread at most, so a huge folder delays no other request. */
interface JobQueue {
  isBulk: boolean;
  jobs: Job[];
  running: number;
}

interface Job {
  name: DiskRequest['name'];
  args: unknown[];
  settle: (response: DiskResponse) => void;
}

/**
 * One share's queue and threads in a worker. It never uses more than its own threads, so a hung disk cannot block
 * another share. If a health check times out, pending calls fail, and later the worker is killed.
 */
export class WorkerSlot {
  /** The queue that was served longest ago comes first. */
  readonly #queues: JobQueue[] = [false, true].map((isBulk) => ({ isBulk, jobs: [], running: 0 }));
  /** Start times, oldest first. */
  readonly #running = new Map<Job, number>();
  /** The keys of open files and scans, which tie the slot to its worker. */
  readonly #openKeys = new Set<unknown>();
  #isReady = false;
  #isStalled = false;
  /** The slow call that triggered the pending health check. */
  #slowJob: Job | undefined;
  #isReleased = false;
  #timer: NodeJS.Timeout | undefined;

  /** `onRelease` is called when the slot becomes idle, or gives up on its disk. */
  constructor(
    readonly worker: DiskWorker,
    private readonly onRelease: (hasGivenUp: boolean) => void,
  ) {
    void worker.ready.then(() => {
      this.#isReady = true;
      this.#dispatch();
    });
  }

  call(name: DiskRequest['name'], args: unknown[]): Promise<unknown> {
    if (this.#isStalled && !TRANSFER_OPERATIONS.has(name)) return Promise.reject(notAnsweringError());
    if (name === 'open' || name === 'startScan') this.#openKeys.add(args[1]);
    if (name === 'close' || name === 'discard' || name === 'endScan') this.#openKeys.delete(args[1]);
    return new Promise((resolve, reject) => {
      const settle = ({ result, code }: DiskResponse): void => {
        if (code === undefined) resolve(result);
        else reject(code === NOT_ANSWERING ? notAnsweringError() : Object.assign(new Error(code), { code }));
      };
      const isBulk = BULK_OPERATIONS.has(name);
      const queue = this.#queues.find((one) => one.isBulk === isBulk);
      queue?.jobs.push({ name, args, settle });
      this.#dispatch();
    });
  }

  #dispatch(): void {
    if (!this.#isReady || this.#isReleased) return;
    // One thread stays free for the health check.
    while (this.#running.size < THREADS_PER_SLOT - 1) if (!this.#startNextJob()) break;
    if (this.#slowJob) return;
    if (this.#running.size > 0)
      this.#timer ??= setTimeout(() => this.#checkSlowCalls(), SLOW_CALL_MS / 3).unref();
    else if (this.#openKeys.size === 0 || this.worker.isGone) this.#release(false);
  }

  /** Starts one job from the next queue that may run one. False if there is none. */
  #startNextJob(): boolean {
    const index = this.#queues.findIndex(
      ({ jobs, isBulk, running }) => jobs.length > 0 && !(isBulk && running > 0),
    );
    const queue = this.#queues[index];
    const job = queue?.jobs.shift();
    if (!queue || !job) return false;
    this.#queues.push(...this.#queues.splice(index, 1));
    queue.running++;
    this.#running.set(job, performance.now());
    void this.worker.request(job.name, job.args).then((response) => {
      queue.running--;
      this.#running.delete(job);
      if (job === this.#slowJob && !this.#isReleased) this.#startHealthTimeout(SLOW_CALL_MS);
      job.settle(response);
      this.#dispatch();
    });
    return true;
  }

  #pendingJobs(): Job[] {
    return [...this.#running.keys(), ...this.#queues.flatMap(({ jobs }) => jobs)];
  }

  #checkSlowCalls(): void {
    this.#timer = undefined;
    const [oldest] = this.#running;
    const age = oldest ? performance.now() - oldest[1] : 0;
    if (!oldest || age < SLOW_CALL_MS) return this.#dispatch();
    if (age > MAX_CALL_MS) return this.#release(true);
    const [job] = oldest;
    this.#slowJob = job;
    this.#startHealthTimeout(job.name === 'flush' ? FLUSH_TIMEOUT_MS : SLOW_CALL_MS);
    // Any response, even an error, shows that the disk is alive.
    void this.worker.request('diskSpace', [job.args[0]]).then(() => {
      clearTimeout(this.#timer);
      this.#timer = this.#slowJob = undefined;
      this.#isStalled = false;
      this.#dispatch();
    });
  }

  #startHealthTimeout(ms: number): void {
    this.#isStalled = false;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#markStalled(), ms).unref();
  }

  #markStalled(): void {
    this.#isStalled = true;
    for (const job of this.#pendingJobs())
      if (!TRANSFER_OPERATIONS.has(job.name)) job.settle({ code: NOT_ANSWERING });
    for (const queue of this.#queues)
      queue.jobs = queue.jobs.filter(({ name }) => TRANSFER_OPERATIONS.has(name));
    this.#timer = setTimeout(() => this.#release(true), STALL_GRACE_MS).unref();
  }

  #release(hasGivenUp: boolean): void {
    clearTimeout(this.#timer);
    this.#isReleased = true;
    for (const job of this.#pendingJobs()) job.settle({ code: NOT_ANSWERING });
    this.onRelease(hasGivenUp);
  }
}
