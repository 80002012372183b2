import type { AccessControl } from '../access/index.js';
import { httpsOrigin, type Problem, toProblem, createWarning, type Warning } from '../common/index.js';
import type { CertificateManager, Identity, ServedCertificate } from '../identity/index.js';
import type { MessageStore } from '../messages/index.js';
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
  messages: MessageStore;
  events: ServiceEvents;
  /** The folder of the built pages and scripts for browsers. */
  phoneAssetsDir: string;
}

export type ServerPhase = 'off' | 'starting' | 'on' | 'failed';

/** Starts and stops the server, and restarts it when its address or port changes. */
export class ServerController {
  #listeners: ListenerSet | undefined;
  #isStarting = false;
  #problem: Problem | undefined;
  #openedWith: Settings | undefined;
  #wasAddressMissing = false;

  constructor(private readonly options: ServerControllerOptions) {}

  /** Undefined while the server is off. */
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
    const { isBoundAddressMissing, bound = 'its address' } = this.options.networkState.addressing;
    if (!listeners || (!isBoundAddressMissing && !listeners.isWaitingForAddress)) return undefined;
    const { problem } = listeners;
    if (problem && problem.code !== 'cannot_listen')
      return createWarning(problem.code, `${problem.message} Porchlight keeps trying.`, true);
    const message = `This computer does not have the address ${bound} now, so nothing can reach Porchlight. It listens again when the address is there. To use every network instead, run "porchlight config listen all".`;
    return createWarning('listen_address_gone', message, true);
  }

  /** Reads the network and the settings again. If the settings are unreadable, the last good ones stay. */
  reloadEnvironment(): void {
    this.options.networkState.refresh();
    this.options.settings.tryReload();
  }

  /** Returns the API token if this start created it. It is created last, so that a failed start cannot lose it. */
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

  /** Records that the server could not start, or stopped unexpectedly. */
  fail(error: unknown): void {
    this.#problem = toProblem(error);
    this.options.events.emit('change');
    // Deferred, so that the command which caused this can respond first.
    setImmediate(() => this.#problem && this.options.events.emit('failure', this.#problem));
  }

  /** Makes the running server match the settings. If it cannot listen as they say, it returns to the old address and port. */
  async applySettings(): Promise<void> {
    const { settings, shares } = this.options;
    const before = this.#openedWith;
    if (!before || sameListenSettings(before, settings.current)) {
      await this.#followAddress();
      return shares.apply();
    }
    const reopen = async (): Promise<void> => {
      await this.stop();
      // A newly set address that the computer lacks is probably a typo, so it is not waited for.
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

  /** The configured address may disappear and return. The server never falls back to another. */
  async #followAddress(): Promise<void> {
    const listeners = this.#listeners;
    if (!listeners) return;
    const { isBoundAddressMissing } = this.options.networkState.addressing;
    const isBack = this.#wasAddressMissing && !isBoundAddressMissing;
    const hasGone = isBoundAddressMissing && !this.#wasAddressMissing;
    this.#wasAddressMissing = isBoundAddressMissing;
    if (isBack || listeners.isWaitingForAddress) await listeners.reopen(isBack ? 'all' : 'waiting');
    const body = hasGone && this.outage?.message;
    if (body)
      this.options.events.emit('notice', { title: 'Porchlight cannot be reached', body, isInState: true });
  }

  async #open(mayWait: boolean): Promise<void> {
    const { identity, certificates, access, shares, networkState, phoneAssetsDir, events } = this.options;
    const settings = this.options.settings.current;
    // A damaged list of devices stops the start before anything is written.
    access.listDevices();
    if (settings.keyStore && !settings.ephemeral) await identity.moveKey(settings.keyStore);
    // Loaded lazily, in parallel with the keychain request: commands that need no server skip Express.
    const [certificate, { ListenerSet }] = await Promise.all([
      certificates.load(),
      import('./listener-set.js'),
    ]);
    const listeners = new ListenerSet({
      access,
      shares,
      messages: this.options.messages,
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
