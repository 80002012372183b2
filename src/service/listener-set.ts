import { X509Certificate } from 'node:crypto';
import type { AccessControl, Gate } from '../access/index.js';
import { rateLimitKey, type Problem, toProblem } from '../common/index.js';
import { FrontDoor } from '../front-door/index.js';
import {
  ConnectionTracker,
  type KeyPair,
  type Listener,
  openListener,
  PageRenderer,
  type Site,
} from '../http/index.js';
import type { MessageStore } from '../messages/index.js';
import type { ShareHost, Shares } from '../shares/index.js';

interface ListenerSetOptions {
  access: Pick<AccessControl, 'open' | 'listDevices'>;
  shares: Pick<Shares, 'list' | 'probe' | 'openedPages'>;
  messages: MessageStore;
  /** Undefined for every interface. */
  host: string | undefined;
  /** This computer's host names, in addition to those in the certificate. */
  ownNames: () => string[];
  keyPair: KeyPair;
  cookieKey: Buffer | undefined;
  phoneAssetsDir: string;
  /** Called when the number of connections goes from zero to one. */
  onFirstConnection: () => void;
  /** Trusted mode's root as PEM, while that is on. */
  root: () => string | undefined;
}

/** The running server: all its listening ports, which share one gate. */
export class ListenerSet implements ShareHost {
  readonly connections: ConnectionTracker;
  readonly pages: PageRenderer;
  readonly frontDoor: FrontDoor;
  readonly #gate: Gate;
  readonly #listeners = new Set<Listener>();
  readonly #host: string | undefined;
  readonly #ownNames: () => string[];
  #keyPair: KeyPair;
  #certificate: X509Certificate | undefined;
  /** The error of the last attempt to bind a port that is waiting for its address. */
  #problem: Problem | undefined;

  constructor({
    access,
    shares,
    messages,
    host,
    ownNames,
    keyPair,
    cookieKey,
    phoneAssetsDir,
    root,
    onFirstConnection,
  }: ListenerSetOptions) {
    this.connections = new ConnectionTracker(onFirstConnection);
    const pages = (this.pages = new PageRenderer(phoneAssetsDir));
    const handlers = access.open(cookieKey, { connections: this.connections, pages });
    for (const { address } of access.listDevices())
      this.connections.anonymousQueue.exempt(rateLimitKey(address));
    this.#host = host;
    this.#ownNames = ownNames;
    this.#keyPair = keyPair;
    this.#gate = handlers.gate;
    this.frontDoor = new FrontDoor({
      ...handlers,
      messages,
      pages,
      root,
      openedPages: shares.openedPages,
      shares,
    });
  }

  get port(): number {
    return this.pages.frontDoorPort;
  }

  /** Some port is not bound yet, because the computer lacks the configured address. */
  get isWaitingForAddress(): boolean {
    return [...this.#listeners].some((listener) => !listener.isListening());
  }

  get problem(): Problem | undefined {
    return this.isWaitingForAddress ? this.#problem : undefined;
  }

  /** With `mayWait`, a missing address is not an error: `reopen` binds the ports later. */
  async open(port: number, mayWait: boolean): Promise<void> {
    this.pages.frontDoorPort = (await this.listen(this.frontDoor, port, mayWait)).port;
  }

  /** Binds the waiting ports, or all of them: some systems drop a socket whose address was missing for a while. */
  async reopen(which: 'waiting' | 'all'): Promise<void> {
    let problem: Problem | undefined;
    for (const listener of this.#listeners) {
      if (which === 'waiting' && listener.isListening()) continue;
      await listener.listen().catch((error: unknown) => (problem ??= toProblem(error)));
    }
    this.#problem = problem;
  }

  /** The only way to open a port, so no site can be served without the gate. */
  async listen(site: Site, port: number, mayWait = true): Promise<Listener> {
    const listener = await openListener({
      host: this.#host,
      port,
      keyPair: this.#keyPair,
      connections: this.connections,
      isFrontDoor: site.shareId === undefined,
      allowMissingAddress: mayWait,
      isOwnHost: (host) => this.#isOwnHost(host),
      classes: site.classes,
      handle: this.#gate.guard(site),
    });
    this.#listeners.add(listener);
    return {
      ...listener,
      close: async () => {
        if (this.#listeners.delete(listener)) await listener.close();
      },
    };
  }

  setKeyPair(keyPair: KeyPair): void {
    this.#keyPair = keyPair;
    this.#certificate = undefined;
    for (const listener of this.#listeners) listener.setKeyPair(keyPair);
  }

  /** Closes the requests whose credential has ended, and the connections that have timed out. */
  closeExpired(): void {
    this.#gate.closeRevoked();
    this.connections.closeTimedOut();
  }

  async close(): Promise<void> {
    const listeners = [...this.#listeners];
    this.#listeners.clear();
    await Promise.all(listeners.map((listener) => listener.close()));
  }

  /** A wildcard in the user's own certificate covers other computers too, so it does not count. */
  #isOwnHost(host: string): boolean {
    this.#certificate ??= new X509Certificate(this.#keyPair.cert);
    const isNamed = this.#certificate.checkHost(host, { subject: 'never', wildcards: false }) !== undefined;
    return isNamed || this.#ownNames().includes(host);
  }
}
