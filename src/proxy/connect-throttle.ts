// Limits how fast new connections to an app are opened.
//
// One HTTP/2 page load sends hundreds of requests at once, where a browser on the computer would open six
// connections. A simple server has a listen queue of five, and the system drops or resets what does not fit.

const MAX_UNACCEPTED = 5;
/** A server that closes each connection tends to be a simple one, with a short listen queue. */
const FIRST_WAIT_MS = { keepAlive: 50, closing: 150 };
const MIN_WAIT_MS = 10;

interface NewConnection {
  /** True until the TCP handshake completes, which it does not while the listen queue is full. */
  readonly isConnecting: boolean;
}

/**
 * Counts the connections that may still be in the app's listen queue. Only a response proves that one has left it,
 * but a long poll has none. So after a wait with no response, established connections stop counting, and each such
 * wait is half as long as the last.
 */
export class ConnectThrottle {
  /** Whether the app has kept its last connection open. */
  appKeepsAlive = false;
  /** Oldest first. */
  #unaccepted: NewConnection[] = [];
  #waitsWithoutResponse = 0;
  #timer: NodeJS.Timeout | undefined;

  /** `onRoom` is called when there may be room again. `timedOut` is true if that is only because of a wait. */
  constructor(private readonly onRoom: (timedOut: boolean) => void) {}

  get hasRoom(): boolean {
    return this.#unaccepted.length < MAX_UNACCEPTED;
  }

  add(connection: NewConnection): void {
    this.#unaccepted.push(connection);
    if (!this.#timer) this.#startWait();
  }

  /** A listen queue is first in, first out, so a response also proves that older connections were accepted. */
  onResponse(connection: NewConnection): void {
    const index = this.#unaccepted.indexOf(connection);
    if (index < 0) return;
    this.#waitsWithoutResponse = 0;
    this.#unaccepted = this.#unaccepted.filter((other, i) => i > index || other.isConnecting);
    this.#startWait();
    this.onRoom(false);
  }

  onConnectFailed(connection: NewConnection): void {
    this.#unaccepted = this.#unaccepted.filter((other) => other !== connection);
    this.onRoom(false);
  }

  #startWait(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#unaccepted.length === 0) return;
    const firstWaitMs = this.appKeepsAlive ? FIRST_WAIT_MS.keepAlive : FIRST_WAIT_MS.closing;
    this.#timer = setTimeout(
      this.#onTimeout,
      Math.max(MIN_WAIT_MS, firstWaitMs / 2 ** this.#waitsWithoutResponse),
    );
  }

  readonly #onTimeout = (): void => {
    const connecting = this.#unaccepted.filter(({ isConnecting }) => isConnecting);
    // A handshake that is still pending means that the listen queue is full, so the wait starts over.
    this.#waitsWithoutResponse = connecting.length > 0 || this.hasRoom ? 0 : this.#waitsWithoutResponse + 1;
    this.#unaccepted = connecting;
    this.#startWait();
    this.onRoom(true);
  };
}
