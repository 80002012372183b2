import type { AccessControl } from '../access/index.js';
import { type Problem, type SerialQueue, toProblem } from '../common/index.js';
import type { CertificateManager } from '../identity/index.js';
import type { Shares } from '../shares/index.js';
import type { Home } from '../store/index.js';
import type { ServiceEvents } from './events.js';
import type { ServerController } from './server.js';

interface MaintenanceOptions {
  home: Pick<Home, 'requireLock'>;
  access: Pick<AccessControl, 'sweep' | 'pairing'>;
  certificates: Pick<CertificateManager, 'refresh'>;
  shares: Pick<Shares, 'probe'>;
  server: ServerController;
  queue: SerialQueue;
  events: ServiceEvents;
}

/** Twice a second while anything is connected, so that an ended credential's streams close within a second. */
const SWEEP_MS = 500;
const REFRESH_MS = 3000;

/** The service's periodic work. No timer runs while the server is off. */
export class Maintenance {
  /** Why the last refresh could not finish. */
  problem: Problem | undefined;
  #refreshTimer: NodeJS.Timeout | undefined;
  #sweepTimer: NodeJS.Timeout | undefined;
  #healthCheck: Promise<void> | undefined;
  #isQueued = false;

  constructor(private readonly options: MaintenanceOptions) {
    options.events.on('switch', (isOn) => {
      clearInterval(this.#refreshTimer);
      if (isOn) this.#refreshTimer = setInterval(() => void this.refresh(), REFRESH_MS);
      else this.#stopSweeping();
    });
    options.events.on('firstConnection', () => this.#startSweeping());
  }

  /** Removes expired sessions, and closes the connections whose credential has ended. */
  sweep(): void {
    const { home, access, server, events } = this.options;
    const { listeners } = server;
    try {
      home.requireLock();
    } catch (error) {
      // Commands can no longer reach this process, so nothing could be revoked.
      if (listeners) void server.stop().then(() => server.fail(error));
      return;
    }
    access.sweep();
    listeners?.closeExpired();
    if (listeners && access.pairing.renewIfVisible()) events.emit('change');
  }

  /** Picks up outside changes: the network, files edited by hand, certificate renewal and the shares' health. */
  async refresh(): Promise<void> {
    const { access, certificates, server, queue } = this.options;
    if (this.#isQueued || queue.isClosed) return;
    this.#isQueued = true;
    await queue.run(async () => {
      this.#isQueued = false;
      this.problem = undefined;
      server.reloadEnvironment();
      const steps: (() => unknown)[] = [
        () => server.applySettings(),
        () => certificates.refresh().then((renewed) => renewed && server.setCertificate(renewed)),
      ];
      for (const step of steps) {
        try {
          await step();
        } catch (error) {
          this.problem ??= toProblem(error);
        }
      }
    });
    if (access.pairing.isVisible) await (this.#healthCheck ??= this.#checkShares());
  }

  /** Runs outside the command queue, so that no command waits for a slow app or disk. */
  async #checkShares(): Promise<void> {
    await this.options.shares.probe('owner').catch((error: unknown) => (this.problem ??= toProblem(error)));
    this.#healthCheck = undefined;
    this.options.events.emit('change');
  }

  #startSweeping(): void {
    this.#sweepTimer ??= setInterval(() => {
      this.sweep();
      if (this.options.server.listeners?.connections.isEmpty) this.#stopSweeping();
    }, SWEEP_MS).unref();
  }

  #stopSweeping(): void {
    clearInterval(this.#sweepTimer);
    this.#sweepTimer = undefined;
  }
}
