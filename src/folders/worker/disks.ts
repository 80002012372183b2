import { type Call, CALLS, type Disk, notAnswering, SEATS } from './disk.js';
import { HelperProcess, type StartDiskHelper } from './helper-process.js';
import { Seat } from './seat.js';

const IDLE_MS = 60_000;
/** Some hangs outlast even a kill. Trying such a disk again leaves another process behind, so that is seldom done. */
const UNDYING = { count: 3, forMs: 10 * 60_000 };

interface Use {
  seats: number;
  /** The targets whose calls were given up on. A helper with any takes no more shares. */
  lost: Set<string>;
  idle?: NodeJS.Timeout;
}

/** The way to the shared disks. Helpers start when they are needed, and end when they are idle or hold a hung call. */
export class Disks {
  readonly #helpers = new Map<HelperProcess, Use>();
  readonly #seats = new Map<string, Seat>();

  constructor(private readonly startHelper: StartDiskHelper) {}

  /** The calls for one share's target. Each fails with the code `not_answering` when the disk hangs. */
  of(target: string): Disk {
    const calls = (Object.keys(CALLS) as Call['name'][]).map((name) => [
      name,
      async (...args: unknown[]) => this.#seatOf(target).call(name, args),
    ]);
    return Object.fromEntries(calls) as Disk;
  }

  /** Resolves once the target's calls no longer wait for a helper to start, which says nothing of the disk. */
  async ready(target: string): Promise<void> {
    await this.#seats.get(target)?.helper.ready;
  }

  #seatOf(target: string): Seat {
    const taken = this.#seats.get(target);
    if (taken && !taken.helper.isGone) return taken;
    const [helper, use] = this.#helperFor(target);
    clearTimeout(use.idle);
    use.seats++;
    const seat = new Seat(helper, (hasGivenUp) => {
      if (this.#seats.get(target) === seat) this.#seats.delete(target);
      if (hasGivenUp) use.lost.add(target);
      if (--use.seats > 0) return;
      if (use.lost.size > 0) helper.kill();
      else use.idle = setTimeout(() => helper.kill(), IDLE_MS).unref();
    });
    this.#seats.set(target, seat);
    return seat;
  }

  #helperFor(target: string): [HelperProcess, Use] {
    let undying = 0;
    for (const [helper, { lost }] of this.#helpers) {
      const dyingMs = performance.now() - (helper.killedAt ?? Infinity);
      if (helper.hasExited || dyingMs > UNDYING.forMs) this.#helpers.delete(helper);
      else if (lost.has(target) && ++undying >= UNDYING.count) throw notAnswering();
    }
    for (const [helper, use] of this.#helpers)
      if (!helper.isGone && use.lost.size === 0 && use.seats < SEATS) return [helper, use];
    const [helper, use] = [new HelperProcess(this.startHelper), { seats: 0, lost: new Set<string>() }];
    this.#helpers.set(helper, use);
    return [helper, use];
  }
}
