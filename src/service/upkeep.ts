import type { Access } from '../access/index.js';
import { type Problem, type SerialQueue, toProblem } from '../common/index.js';
import type { Certificates } from '../identity/index.js';
import type { Shares } from '../shares/index.js';
import type { Home } from '../store/index.js';
import type { Events } from './events.js';
import type { Server } from './server.js';

interface UpkeepOptions {
  home: Pick<Home, 'requireLock'>;
  access: Pick<Access, 'sweep' | 'pairing'>;
  certificates: Pick<Certificates, 'renewed'>;
  shares: Pick<Shares, 'probe'>;
  server: Server;
  queue: SerialQueue;
  events: Events;
}

/** Twice a second while anything is connected, so that an ended credential's streams are cut within one. */
const SWEEP_MS = 500;
const REFRESH_MS = 3000;

/** What the service does with nobody asking. While the server is off, no timer runs. */
export class Upkeep {
  /** Why the last refresh could not finish. */
  problem: Problem | undefined;
  #refreshing: NodeJS.Timeout | undefined;
  #sweeping: NodeJS.Timeout | undefined;
  #probing: Promise<void> | undefined;
  #isQueued = false;

  constructor(private readonly options: UpkeepOptions) {
    options.events.on('switch', (isOn) => {
      clearInterval(this.#refreshing);
      if (isOn) this.#refreshing = setInterval(() => void this.refresh(), REFRESH_MS);
      else this.#stopSweeping();
    });
    options.events.on('visit', () => this.#startSweeping());
  }

  /** Ends the sessions and connections that have lost their right to go on. */
  sweep(): void {
    const { home, access, server, events } = this.options;
    const { door } = server;
    try {
      home.requireLock();
    } catch (error) {
      // Commands can no longer reach this process, so nobody could be shut out.
      if (door) void server.stop().then(() => server.fail(error));
      return;
    }
    access.sweep();
    door?.sweep();
    if (door && access.pairing.renewIfShown()) events.emit('change');
  }

  /** Catches up with the world: the network, edits made by hand, the calendar and the shared apps. */
  async refresh(): Promise<void> {
    const { access, certificates, server, queue } = this.options;
    if (this.#isQueued || queue.isClosed) return;
    this.#isQueued = true;
    await queue.run(async () => {
      this.#isQueued = false;
      this.problem = undefined;
      server.lookAround();
      const steps: (() => unknown)[] = [
        () => server.applySettings(),
        () => certificates.renewed().then((renewed) => renewed && server.present(renewed)),
      ];
      for (const step of steps) {
        try {
          await step();
        } catch (error) {
          this.problem ??= toProblem(error);
        }
      }
    });
    if (access.pairing.isShown) await (this.#probing ??= this.#probe());
  }

  /** Outside any turn, so that no command waits for a slow app or disk. */
  async #probe(): Promise<void> {
    await this.options.shares.probe('owner').catch((error: unknown) => (this.problem ??= toProblem(error)));
    this.#probing = undefined;
    this.options.events.emit('change');
  }

  #startSweeping(): void {
    this.#sweeping ??= setInterval(() => {
      this.sweep();
      if (this.options.server.door?.connections.isEmpty) this.#stopSweeping();
    }, SWEEP_MS).unref();
  }

  #stopSweeping(): void {
    clearInterval(this.#sweeping);
    this.#sweeping = undefined;
  }
}
