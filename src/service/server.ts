import type { AccessControl } from '../access/index.js';
import { httpsOrigin, type Problem, toProblem, createWarning, type Warning } from '../common/index.js';
import type { CertificateManager, Identity, ServedCertificate } from '../identity/index.js';
import type { NetworkState } from '../network/index.js';
import type { Shares } from '../shares/index.js';
import { type Home, sameListenSettings, type Settings, type SettingsStore } from '../store/index.js';
import type { ListenerSet } from './listener-set.js';
import type { ServiceEvents } from './events.js';

interface ServerControllerOptions {
  home: Home;
  settings: SettingsStore;
  networkState: NetworkState;
  identity: Pick<Identity, 'moveKey'>;
  certificates: CertificateManager;
  access: AccessControl;
  shares: Shares;
  events: ServiceEvents;
  /** The built phone page. */
  phoneAssetsDir: string;
}

export type ServerPhase = 'off' | 'starting' | 'on' | 'failed';

/** Switches the door on and off, and moves it when the settings say so. */
export class ServerController {
  #listeners: ListenerSet | undefined;
  #isStarting = false;
  #problem: Problem | undefined;
  #openedWith: Settings | undefined;
  #wasAddressMissing = false;

  constructor(private readonly options: ServerControllerOptions) {}

  /** While it is on. */
  get listeners(): ListenerSet | undefined {
    return this.#listeners;
  }

  /** Why the last start failed. */
  get problem(): Problem | undefined {
    return this.#problem;
  }

  get phase(): ServerPhase {
    return this.#isStarting ? 'starting' : this.#listeners ? 'on' : this.#problem ? 'failed' : 'off';
  }

  get url(): string | undefined {
    return this.#listeners && httpsOrigin(this.options.networkState.address, this.#listeners.port);
  }

  /** Why a server that is on cannot be reached. */
  get outage(): Warning | undefined {
    const listeners = this.#listeners;
    const { isBoundAddressMissing: isAway, bound = 'its address' } = this.options.networkState.addressing;
    if (!listeners || (!isAway && !listeners.isWaitingForAddress)) return undefined;
    const { problem } = listeners;
    if (problem && problem.code !== 'cannot_listen')
      return createWarning(problem.code, `${problem.message} Porchlight keeps trying.`, true);
    const message = `This computer does not have the address ${bound} now, so nothing can reach Porchlight. It listens again when the address is there. To use every network instead, run "porchlight config listen all".`;
    return createWarning('listen_address_gone', message, true);
  }

  /** Reads the network and the settings again. Settings that cannot be read leave the last good ones. */
  reloadEnvironment(): void {
    this.options.networkState.refresh();
    this.options.settings.tryReload();
  }

  /** Returns the API token if there was none. It is made last, so that a failed start cannot lose it. */
  async start(): Promise<string | undefined> {
    const { home, settings, access, events } = this.options;
    if (this.#listeners) return undefined;
    this.#isStarting = true;
    this.#problem = undefined;
    events.emit('change');
    try {
      home.requireLock();
      settings.clearListenFallback();
      this.reloadEnvironment();
      settings.requireReadable();
      await this.#open(true);
      return await access.createTokenIfMissing();
    } catch (cause) {
      await this.stop();
      const error = home.toSaveError(cause);
      this.fail(error);
      throw error;
    } finally {
      this.#isStarting = false;
    }
  }

  async stop(): Promise<void> {
    const { settings, certificates, access, shares, events } = this.options;
    const listeners = this.#listeners;
    this.#listeners = this.#openedWith = certificates.served = this.#problem = undefined;
    settings.isServing = false;
    events.emit('switch', false);
    await Promise.all([listeners?.close(), shares.close()]);
    access.close();
  }

  /** For a server that could not start, or stopped with nobody asking. */
  fail(error: unknown): void {
    this.#problem = toProblem(error);
    this.options.events.emit('change');
    // Later, so that a command which caused this can answer first.
    setImmediate(() => this.#problem && this.options.events.emit('failure', this.#problem));
  }

  /** Makes the running server match the settings. If it cannot move, it goes back to where it was. */
  async applySettings(): Promise<void> {
    const { settings, shares } = this.options;
    const before = this.#openedWith;
    if (!before || sameListenSettings(before, settings.current)) {
      await this.#followAddress();
      return shares.apply();
    }
    const reopen = async (): Promise<void> => {
      await this.stop();
      // A new address that is not there is more likely a slip than late.
      await this.#open(settings.current.listen === before.listen);
    };
    try {
      await reopen();
    } catch (error) {
      settings.setListenFallback(before, toProblem(error));
      await reopen().catch((again: unknown) => this.fail(again));
      throw error;
    }
  }

  /** Takes effect for new connections, with no restart. */
  setCertificate(certificate: ServedCertificate): void {
    if (!this.#listeners) return;
    this.#listeners.setKeyPair(certificate);
    this.options.certificates.served = certificate;
  }

  /** The one address that is listened on may go and come. No other is ever taken in its place. */
  async #followAddress(): Promise<void> {
    const listeners = this.#listeners;
    if (!listeners) return;
    const { isBoundAddressMissing: isAway } = this.options.networkState.addressing;
    const isBack = this.#wasAddressMissing && !isAway;
    const hasGone = isAway && !this.#wasAddressMissing;
    this.#wasAddressMissing = isAway;
    if (isBack || listeners.isWaitingForAddress) await listeners.reopen(isBack ? 'all' : 'waiting');
    const body = hasGone && this.outage?.message;
    if (body) this.options.events.emit('notice', { title: 'Porchlight cannot be reached', body });
  }

  async #open(mayWait: boolean): Promise<void> {
    const { identity, certificates, access, shares, networkState, phoneAssetsDir, events } = this.options;
    const settings = this.options.settings.current;
    // A damaged list of devices stops the start before anything is written.
    access.listDevices();
    if (settings.keyStore && !settings.ephemeral) await identity.moveKey(settings.keyStore);
    // Express loads while the keychain answers, and never for a command that needs no server.
    const [certificate, { ListenerSet }] = await Promise.all([
      certificates.load(),
      import('./listener-set.js'),
    ]);
    const listeners = new ListenerSet({
      access,
      shares,
      phoneAssetsDir,
      onFirstConnection: () => events.emit('firstConnection'),
      host: networkState.listenHost,
      ownNames: () => networkState.addressing.namesToCertify,
      keyPair: certificate,
      cookieKey: certificate.cookieKey,
      root: () => certificates.served?.authority?.root,
    });
    await listeners.open(settings.port, mayWait);
    this.#wasAddressMissing = networkState.addressing.isBoundAddressMissing;
    this.#listeners = listeners;
    this.#openedWith = settings;
    this.options.settings.isServing = true;
    certificates.served = certificate;
    events.emit('switch', true);
    await shares.open(listeners);
  }
}
