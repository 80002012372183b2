// Opens TCP, TLS and Unix socket connections to apps, and only ever to this computer.
import { once } from 'node:events';
import { realpath } from 'node:fs/promises';
import { connect, isIP, type NetConnectOpts, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { errorCode, isLoopback, PorchlightError } from '../common/index.js';
import { type AppTarget, isControlSocket, isLocalhost, isOwnAddress } from '../store/index.js';
import { limitReadAhead } from './read-ahead.js';
import { pooledReads, type ReadSize } from './read-buffers.js';

const CONNECT_TIMEOUT_MS = 5000;

export interface UpstreamTarget extends AppTarget {
  /** Another address of this computer to try. */
  fallback?: string;
}

async function waitForConnect(socket: Socket, event: 'connect' | 'secureConnect'): Promise<Socket> {
  const timer = setTimeout(
    () => socket.destroy(new Error('The app did not accept a connection.')),
    CONNECT_TIMEOUT_MS,
  );
  try {
    await once(socket, event);
    return socket;
  } finally {
    clearTimeout(timer);
  }
}

function connectTo(options: NetConnectOpts, readSize: ReadSize | undefined): Promise<Socket> {
  const socket: Socket = connect({
    ...options,
    onread: readSize && pooledReads(() => socket, readSize),
  });
  return waitForConnect(socket, 'connect');
}

/** Connects to exactly this address, if it is one of this computer's. */
async function connectToAddress(address: string, port: number, readSize?: ReadSize): Promise<Socket> {
  if (isLoopback(address)) return connectTo({ host: address, port, noDelay: true }, readSize);
  // On another network this address belongs to another computer. Using it as the source address makes the
  // operating system check that it is still local.
  if (isOwnAddress(address))
    return connectTo({ host: address, port, localAddress: address, noDelay: true }, readSize);
  throw new PorchlightError('not_loopback', addressUnavailableMessage(address));
}

/** No name is ever looked up, so nothing can point a share at another host. */
async function connectLocal(target: AppTarget, readSize?: ReadSize): Promise<Socket> {
  const { host, socketPath, guardConnection } = target;
  if (socketPath) {
    if (isControlSocket(await realpath(socketPath))) throw new Error("That socket is Porchlight's own.");
    return connectTo({ path: socketPath }, readSize);
  }
  const attempt = (address: string): Promise<Socket> =>
    connectToAddress(isIP(address) ? address : '127.0.0.1', target.port, readSize);
  if (guardConnection) return guardConnection(attempt);
  // An app on localhost may listen on IPv4 or IPv6. Any other address is used exactly as given.
  if (host === '::1') return attempt('::1').catch(() => attempt('127.0.0.1'));
  if (!isLocalhost(host)) return attempt(host);
  return attempt('127.0.0.1').catch((error: unknown) =>
    attempt('::1').catch(() => Promise.reject(error as Error)),
  );
}

export function addressUnavailableMessage(host: string): string {
  return `This computer does not have the address ${host} now. Go back to that network, or share the app on localhost.`;
}

/**
 * An app may reject an upload and close the connection. A failed write would destroy the socket before that
 * response is read, so the error is held back until the socket closes. Node has no option for this, so the two
 * stream write methods are wrapped. A test fails if a runtime stops writing through them.
 */
export function deferWriteErrors(socket: Socket): Socket {
  const write = socket._write.bind(socket);
  const writev = socket._writev?.bind(socket);
  const deferred = (done: (error?: Error | null) => void) => (error?: Error | null) => {
    if (errorCode(error) !== 'EPIPE' && errorCode(error) !== 'ECONNRESET') done(error);
    else socket.once('close', () => done(error));
  };
  socket._write = (chunk, encoding, done) => write(chunk, encoding, deferred(done));
  socket._writev = writev && ((chunks, done) => writev(chunks, deferred(done)));
  return socket;
}

export async function connectUpstream(target: UpstreamTarget, plainReadSize?: ReadSize): Promise<Socket> {
  const { fallback } = target;
  // A TLS socket reads from the underlying handle itself, so it cannot use pooled reads.
  const readSize = target.isSecure ? undefined : plainReadSize;
  const socket = await connectLocal(target, readSize).catch((error: unknown) => {
    if (!fallback) throw error;
    return connectLocal({ ...target, host: fallback }, readSize);
  });
  if (!target.isSecure) return limitReadAhead(deferWriteErrors(socket));
  const { hostname } = target;
  const servername = isIP(hostname) || hostname.startsWith('[') ? undefined : hostname;
  // Dev servers use self-signed certificates, and this connection never leaves the computer.
  const options = { socket, servername, rejectUnauthorized: false, ALPNProtocols: ['http/1.1'] };
  return limitReadAhead(deferWriteErrors(await waitForConnect(connectTls(options), 'secureConnect')));
}

export async function isListening(target: AppTarget): Promise<boolean> {
  try {
    (await connectLocal(target)).destroy();
    return true;
  } catch {
    return false;
  }
}
