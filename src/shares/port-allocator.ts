import { errorCode, PorchlightError } from '../common/index.js';
import { assertPortFree } from '../http/index.js';
import type { NetworkState } from '../network/index.js';
import { portsUsedBy, type SettingsStore, type Share } from '../store/index.js';
import type { ShareRegistry } from './share-registry.js';

const MAX_ATTEMPTS = 1000;

/** Chooses and checks the HTTPS ports of shares. */
export class PortAllocator {
  /** The shares that the settings had when they were first applied in this run. */
  #initialShares: Share[] | undefined;

  constructor(
    private readonly registry: ShareRegistry,
    private readonly settings: SettingsStore,
    private readonly networkState: Pick<NetworkState, 'portCheckHost'>,
  ) {}

  /** Returns `requested` if the share can have that port, or picks one if none was requested. */
  async allocate(share: Share, requested: number | undefined): Promise<number> {
    const taken = [...this.registry.ownPorts, ...this.registry.portsInUse, ...portsUsedBy([share])];
    if (!requested) return this.#findFreePort(share, taken);
    if (taken.includes(requested)) {
      const message = `Port ${requested} is used by Porchlight or a shared app. Choose another.`;
      throw new PorchlightError('port_in_use', message);
    }
    const isServerOn = this.registry.frontDoorPort !== undefined;
    if (isServerOn) await assertPortFree(this.networkState.portCheckHost, requested);
    return requested;
  }

  /** Assigns ports to hand-written shares that have none, and records manual edits in the history. */
  async assignMissingPorts(): Promise<void> {
    const { settings, registry } = this;
    const { sharesWithoutPort, history } = settings;
    for (const share of sharesWithoutPort) {
      const taken = [...registry.ownPorts, ...registry.portsInUse].filter((port) => port !== share.port);
      settings.assignPort(share, await this.#findFreePort(share, taken));
    }
    const initial = (this.#initialShares ??= settings.saved.shares);
    const { all } = registry;
    const isUnchanged = initial.length === all.length && initial.every(({ id }, i) => id === all[i]?.id);
    // Opening a home of an earlier format must not write to it.
    if (isUnchanged && sharesWithoutPort.length === 0 && !history.exists) return;
    history.record([], [...initial, ...all]);
    settings.pruneRemoved();
  }

  async #findFreePort(share: Share, taken: number[]): Promise<number> {
    let attempts = 0;
    for (const port of this.settings.history.candidatePorts(share, taken)) {
      try {
        return await assertPortFree(this.networkState.portCheckHost, port);
      } catch (error) {
        if (!['port_in_use', 'port_reserved'].includes(errorCode(error) ?? '')) throw error;
      }
      if (++attempts === MAX_ATTEMPTS) break;
    }
    throw new PorchlightError('port_in_use', 'No free port was found for the share. Choose a port for it.');
  }
}
