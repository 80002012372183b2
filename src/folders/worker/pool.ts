import {
  type DiskRequest,
  DISK_OPERATIONS,
  type Disk,
  notAnsweringError,
  SLOTS_PER_WORKER,
} from './protocol.js';
import { DiskWorker, type StartDiskWorker } from './disk-worker.js';
import { WorkerSlot } from './slot.js';

const IDLE_MS = 60_000;
/**
 * A process can hang even after SIGKILL. Each retry of such a disk leaves one more behind, so retries are limited.
 */
const UNKILLABLE = { count: 3, forMs: 10 * 60_000 };

interface WorkerUsage {
  isForGuests: boolean;
  slots: number;
  /** The targets whose disks stopped responding. A worker that has any gets no new slots. */
  hungTargets: Set<string>;
  idleTimer?: NodeJS.Timeout;
}

/**
 * Assigns each share a slot in a worker process. Workers start on demand, and are killed when idle or hung. Guests
 * get separate workers, so that their calls never share an event loop, a thread or a heap with the owner's.
 */
export class DiskWorkerPool {
  readonly #workers = new Map<DiskWorker, WorkerUsage>();
  readonly #ownerSlots = new Map<string, WorkerSlot>();
  readonly #guestSlots = new Map<string, WorkerSlot>();

  constructor(private readonly startWorker: StartDiskWorker) {}

  /** The disk operations for one share's target. Each rejects with the code `not_answering` when the disk hangs. */
  diskFor(target: string, isGuest = false): Disk {
    const calls = (Object.keys(DISK_OPERATIONS) as DiskRequest['name'][]).map((name) => [
      name,
      async (...args: unknown[]) => this.#slotFor(target, isGuest).call(name, args),
    ]);
    return Object.fromEntries(calls) as Disk;
  }

  /** Resolves once the target's worker has started. This says nothing about the disk's health. */
  async ready(target: string): Promise<void> {
    await this.#ownerSlots.get(target)?.worker.ready;
  }

  #slotFor(target: string, isGuest: boolean): WorkerSlot {
    const slots = isGuest ? this.#guestSlots : this.#ownerSlots;
    const taken = slots.get(target);
    if (taken && !taken.worker.isGone) return taken;
    const [worker, usage] = this.#workerFor(target, isGuest);
    clearTimeout(usage.idleTimer);
    usage.slots++;
    const slot = new WorkerSlot(worker, (hasGivenUp) => {
      if (slots.get(target) === slot) slots.delete(target);
      if (hasGivenUp) usage.hungTargets.add(target);
      if (--usage.slots > 0) return;
      if (usage.hungTargets.size > 0) worker.kill();
      else usage.idleTimer = setTimeout(() => worker.kill(), IDLE_MS).unref();
    });
    slots.set(target, slot);
    return slot;
  }

  #workerFor(target: string, isForGuests: boolean): [DiskWorker, WorkerUsage] {
    let unkillable = 0;
    for (const [worker, { hungTargets }] of this.#workers) {
      const dyingMs = performance.now() - (worker.killedAt ?? Infinity);
      if (worker.hasExited || dyingMs > UNKILLABLE.forMs) this.#workers.delete(worker);
      else if (hungTargets.has(target) && ++unkillable >= UNKILLABLE.count) throw notAnsweringError();
    }
    for (const [worker, usage] of this.#workers)
      if (
        usage.isForGuests === isForGuests &&
        !worker.isGone &&
        usage.hungTargets.size === 0 &&
        usage.slots < SLOTS_PER_WORKER
      )
        return [worker, usage];
    const [worker, usage] = [
      new DiskWorker(this.startWorker),
      { isForGuests, slots: 0, hungTargets: new Set<string>() },
    ];
    this.#workers.set(worker, usage);
    return [worker, usage];
  }
}
