// One HTTPS port: the TCP server, the TLS handshake, and the choice of protocol.
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import {
  createSecureContext,
  createServer as createTlsServer,
  type SecureContextOptions,
  type TLSSocket,
} from 'node:tls';
import { ignore } from '../common/index.js';
import { AddressUnavailableError, bind } from './bind.js';
import type { Connection, ConnectionTracker } from './connections.js';
import type { Exchange } from './exchange.js';
import { createHttp1Protocol, type MessageClasses } from './http1.js';
import { createHttp2Protocol } from './http2.js';
import { createHttpsRedirector, redirectToFrontDoor } from './https-redirect.js';

/** The request handler behind the gate on one port. */
export interface Site {
  /** Undefined for the front door. */
  readonly shareId: string | undefined;
  readonly classes?: MessageClasses;
  serve(exchange: Exchange): void | Promise<void>;
}

export interface FetchOptions {
  maxBytes: number;
  signal?: AbortSignal;
}

export interface FetchedResponse {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  body: Buffer;
}

/** A shared app or folder. */
export interface ShareSite extends Site {
  /**
   * Gets the unadapted response for a path on the share, from the app or an allowed companion. Resolves to
   * undefined for a path that leads anywhere else.
   */
  fetch?(path: string, options: FetchOptions): Promise<FetchedResponse | undefined>;
  close(): void;
}

export interface KeyPair {
  cert: string;
  key: string;
}

interface ListenerOptions {
  /** Undefined for every interface. */
  host: string | undefined;
  port: number;
  keyPair: KeyPair;
  connections: ConnectionTracker;
  /** The front door speaks HTTP/1.1 only, as Express does. */
  isFrontDoor: boolean;
  /** If the computer does not have the address, return an unbound listener, which `listen` can bind later. */
  allowMissingAddress: boolean;
  /** Whether a redirect may name this host. */
  isOwnHost: (host: string) => boolean;
  classes?: MessageClasses;
  handle: (exchange: Exchange) => void;
}

export interface Listener {
  readonly port: number;
  readonly isListening: () => boolean;
  /** Binds the port, closing it first if it is already bound. Open connections are not affected. */
  listen(): Promise<void>;
  /** Applies to new connections only. */
  setKeyPair(keyPair: KeyPair): void;
  /** Closes the port and every connection on it. */
  close(): Promise<void>;
}

const TLS_HANDSHAKE_RECORD = 0x16;

/** Forward secrecy and AEAD only. AES-128 comes first, as in browsers, for its speed. */
const CIPHERS = [
  'TLS_AES_128_GCM_SHA256',
  'TLS_AES_256_GCM_SHA384',
  'TLS_CHACHA20_POLY1305_SHA256',
  ...['AES128-GCM-SHA256', 'AES256-GCM-SHA384', 'CHACHA20-POLY1305'].flatMap((cipher) => [
    `ECDHE-ECDSA-${cipher}`,
    `ECDHE-RSA-${cipher}`,
  ]),
].join(':');

/** Every client supports one of these. Other groups would let a client make each handshake far more expensive. */
const GROUPS = 'X25519:P-256';
const GROUPS_WITH_POST_QUANTUM = `X25519MLKEM768:${GROUPS}`;

let groups: string | undefined;

function supportedGroups(): string {
  try {
    createSecureContext({ ca: [], ecdhCurve: GROUPS_WITH_POST_QUANTUM });
    return GROUPS_WITH_POST_QUANTUM;
  } catch {
    return GROUPS;
  }
}

function secureContextOptions({ cert, key }: KeyPair): SecureContextOptions {
  return {
    cert,
    key,
    // No client certificate is checked, and Node takes about 30 ms to load its default roots.
    ca: [],
    minVersion: 'TLSv1.2',
    ciphers: CIPHERS,
    honorCipherOrder: true,
    ecdhCurve: (groups ??= supportedGroups()),
  };
}

function socketKey(socket: Socket): string {
  return `${String(socket.remoteAddress)} ${String(socket.remotePort)} ${String(socket.localAddress)}`;
}

/** Counts each connection, does the TLS handshake, and hands it to the protocol that ALPN selected. */
export async function openListener(options: ListenerOptions): Promise<Listener> {
  const { connections, isFrontDoor, host } = options;
  const handle = (exchange: Exchange): void => connections.scheduleRequest(exchange, options.handle);
  const redirector = isFrontDoor ? undefined : createHttpsRedirector(options.isOwnHost);
  const open = new Map<string, Connection>();
  const h1 = createHttp1Protocol(handle, options.classes);
  const h2 = isFrontDoor ? undefined : createHttp2Protocol(handle);

  const tls = createTlsServer({
    ...secureContextOptions(options.keyPair),
    ALPNProtocols: h2 ? ['h2', 'http/1.1'] : ['http/1.1'],
  });
  tls.on('tlsClientError', (_error, socket) => socket.destroy());
  tls.on('secureConnection', (socket: TLSSocket) => {
    const connection = open.get(socketKey(socket));
    socket.on('error', ignore);
    if (!connection) return void socket.destroy();
    socket.disableRenegotiation();
    connection.topLayer = socket;
    (h2 && socket.alpnProtocol === 'h2' ? h2 : h1).accept(socket, connection);
  });

  const tcp = createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 }, (socket) => {
    socket.on('error', ignore);
    const connection = connections.accept(socket);
    if (!connection) return;
    const key = socketKey(socket);
    open.set(key, connection);
    socket.once('close', () => open.get(key) === connection && open.delete(key));
    socket.once('data', (first: Buffer) => {
      socket.pause().unshift(first);
      connections.scheduleHandshake(connection, () => {
        if (first[0] === TLS_HANDSHAKE_RECORD) tls.emit('connection', socket);
        else if (redirector) redirector.accept(socket, connection);
        else redirectToFrontDoor(connection, port);
      });
    });
  });
  const port = await bind(tcp, host, options.port).catch((error: unknown) => {
    if (error instanceof AddressUnavailableError && options.allowMissingAddress && options.port !== 0)
      return options.port;
    throw error;
  });
  let isClosed = false;
  tcp.on('error', ignore);

  return {
    port,
    isListening: () => tcp.listening,
    async listen() {
      if (tcp.listening) tcp.close();
      await bind(tcp, host, port);
      if (isClosed) tcp.close();
    },
    setKeyPair: (keyPair) => tls.setSecureContext(secureContextOptions(keyPair)),
    async close() {
      isClosed = true;
      const closed = once(tcp.close(), 'close');
      for (const connection of open.values()) connection.terminate();
      h1.close();
      h2?.close();
      redirector?.close();
      await closed;
    },
  };
}
