import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { createServer as createTlsServer, type TLSSocket } from 'node:tls';
import { ignore } from '../common/index.js';
import type { Connection } from './connection.js';
import type { ConnectionTracker } from './connection-tracker.js';
import type { Exchange } from './exchange.js';
import { redirectToFrontDoor, createHttpsRedirector } from './https-redirect.js';
import { bind, AddressUnavailableError } from './bind.js';
import { createHttp1Protocol, createHttp2Protocol, type MessageClasses } from './protocols.js';
import { type KeyPair, secureContextOptions } from './tls-options.js';

interface ListenerOptions {
  /** Undefined for every interface. */
  host: string | undefined;
  port: number;
  keyPair: KeyPair;
  connections: ConnectionTracker;
  /** The front door speaks HTTP/1.1 only, as Express does. */
  isFrontDoor: boolean;
  /** If the address is not there, the listener is made all the same, for `listen` to open. */
  allowMissingAddress: boolean;
  /** Whether a redirect may name this host. */
  isOwnHost: (host: string) => boolean;
  classes?: MessageClasses;
  handle: (exchange: Exchange) => void;
}

export interface Listener {
  readonly port: number;
  readonly isListening: () => boolean;
  /** Takes the port, afresh if it has it. Open connections carry on. */
  listen(): Promise<void>;
  /** For new connections; open ones carry on. */
  setKeyPair(keyPair: KeyPair): void;
  /** Closes the port and every connection on it. */
  close(): Promise<void>;
}

const TLS_HANDSHAKE_RECORD = 0x16;

/** Returns the port if it is free, or says why not. */
export async function assertPortFree(host: string | undefined, port: number): Promise<number> {
  const server = createServer((socket) => socket.destroy());
  await bind(server, host, port);
  await once(server.close(), 'close');
  return port;
}

function socketKey(socket: Socket): string {
  return `${String(socket.remoteAddress)} ${String(socket.remotePort)} ${String(socket.localAddress)}`;
}

/** One HTTPS port: counts the connection, does the handshake, and passes it to the protocol it asked for. */
export async function openListener(options: ListenerOptions): Promise<Listener> {
  const { connections, isFrontDoor, host } = options;
  const { anonymousQueue: pacer } = connections;
  const handle = (exchange: Exchange): void => {
    const { connection } = exchange;
    if (connection.principal) options.handle(exchange);
    else pacer.schedule(connection, () => options.handle(exchange));
  };
  const plain = isFrontDoor ? undefined : createHttpsRedirector(options.isOwnHost);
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
      pacer.schedule(connection, () => {
        if (first[0] === TLS_HANDSHAKE_RECORD) tls.emit('connection', socket);
        else if (plain) plain.accept(connection);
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
      plain?.close();
      await closed;
    },
  };
}
