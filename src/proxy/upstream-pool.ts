import { Client } from 'undici';
import { LIMITS } from '../common/index.js';
import { type UpstreamTarget, connectUpstream } from './connect.js';

const MAX_IDLE = 256;

/** Connections to one app, one request at a time on each. Unlike undici's pool, it can give a fresh one. */
export class UpstreamPool {
  readonly #idle: Client[] = [];
  #isClosed = false;
  readonly #reads = new WeakMap<Client, { last?: Buffer }>();

  /** Undefined while it is not known. A companion is only a port, which may speak either. */
  #isSecure: boolean | undefined;
  #tlsProbe: Promise<void> | undefined;

  constructor(
    readonly target: UpstreamTarget,
    private readonly isCompanion = false,
  ) {
    this.#isSecure = isCompanion ? undefined : target.isSecure;
  }

  get isSchemeUnknown(): boolean {
    return this.#isSecure === undefined;
  }

  /** Most servers that want TLS hang up on plain HTTP. Some answer it with a 400. */
  recordStatus(status: number): void {
    if (status === 400 && this.isSchemeUnknown) void this.probeTls();
    else this.#isSecure ??= false;
  }

  /** Learns whether a companion that made nothing of plain HTTP takes a TLS handshake. */
  probeTls(): Promise<void> {
    return (this.#tlsProbe ??= connectUpstream({ ...this.target, isSecure: true })
      .then(
        (socket) => {
          socket.destroy();
          this.#isSecure = true;
          for (const client of this.#idle.splice(0)) this.discard(client);
        },
        () => void (this.#isSecure = false),
      )
      .finally(() => (this.#tlsProbe = undefined)));
  }

  /** The one used last, which the app is least likely to have closed. */
  acquire(): Client {
    return this.#idle.pop() ?? this.createClient();
  }

  createClient(): Client {
    const reads: { last?: Buffer } = {};
    const client = new Client(this.target.origin, {
      // An app may think, or stay silent on a stream, for as long as its visitor cares to wait.
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: LIMITS.headerBytes,
      connect: (_options, callback) => {
        connectUpstream({ ...this.target, isSecure: this.#isSecure === true }).then(
          (socket) =>
            callback(
              null,
              socket.pause().on('data', (chunk: Buffer) => (reads.last = chunk)),
            ),
          (error: unknown) => {
            // What comes up on that port next may be another program.
            if (this.isCompanion) this.#isSecure = undefined;
            callback(error as Error, null);
          },
        );
      },
    });
    this.#reads.set(client, reads);
    return client;
  }

  /** What was last read on this connection, to say what is wrong with it. */
  lastRead(client: Client): Buffer | undefined {
    return this.#reads.get(client)?.last;
  }

  release(client: Client): void {
    const reads = this.#reads.get(client);
    if (reads) reads.last = undefined;
    if (this.#isClosed || this.#idle.length >= MAX_IDLE) this.discard(client);
    else this.#idle.push(client);
  }

  /** Closes the connection, and ends the request on it if there is one. */
  discard(client: Client): void {
    // Not from inside one of the client's own callbacks, where its parser is still running.
    queueMicrotask(() => void client.destroy());
  }

  close(): void {
    this.#isClosed = true;
    for (const client of this.#idle.splice(0)) this.discard(client);
  }
}
