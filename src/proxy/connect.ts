import { once } from 'node:events';
import { realpath } from 'node:fs/promises';
import { connect, isIP, type NetConnectOpts, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { isLoopback, PorchlightError } from '../common/index.js';
import { type AppTarget, isControlSocket, isOwnAddress } from '../store/index.js';
import { deferWriteErrors } from './early-answer.js';
import { readingIntoSlabs } from './slabs.js';

const CONNECT_TIMEOUT_MS = 5000;

export interface UpstreamTarget extends AppTarget {
  /** Another address of this computer to try. */
  fallback?: string;
}

/** Whether the host is a spelling of localhost. The only names that a target can have are. */
export function isLocalhost(host: string): boolean {
  return host === '127.0.0.1' || host === '::1' || !isIP(host);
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

/** TLS reads from the socket by itself. */
function connectTo(options: NetConnectOpts, isSecure: boolean): Promise<Socket> {
  const socket: Socket = connect({
    ...options,
    onread: isSecure ? undefined : readingIntoSlabs(() => socket),
  });
  return waitForConnect(socket, 'connect');
}

/** No name is ever looked up, so nothing can point a share at another host. */
async function connectLocal({ host, port, socketPath, isSecure }: AppTarget): Promise<Socket> {
  if (socketPath) {
    if (isControlSocket(await realpath(socketPath))) throw new Error("That socket is Porchlight's own.");
    return connectTo({ path: socketPath }, isSecure);
  }
  const attempt = (address: string, localAddress?: string): Promise<Socket> =>
    connectTo({ host: address, port, localAddress, noDelay: true }, isSecure);
  // An app on localhost may be on either family. Any other address is one place.
  if (host === '::1') return attempt('::1').catch(() => attempt('127.0.0.1'));
  if (isLocalhost(host))
    return attempt('127.0.0.1').catch((error: unknown) =>
      attempt('::1').catch(() => Promise.reject(error as Error)),
    );
  if (isLoopback(host)) return attempt(host);
  // On another network this address is somebody else's. Connecting from it has the system check that too.
  if (isOwnAddress(host)) return attempt(host, host);
  throw new PorchlightError('not_loopback', addressUnavailableMessage(host));
}

export function addressUnavailableMessage(host: string): string {
  return `This computer does not have the address ${host} now. Go back to that network, or share the app on localhost.`;
}

export async function connectUpstream(target: UpstreamTarget): Promise<Socket> {
  const { fallback } = target;
  const socket = await connectLocal(target).catch((error: unknown) => {
    if (!fallback) throw error;
    return connectLocal({ ...target, host: fallback });
  });
  if (!target.isSecure) return deferWriteErrors(socket);
  const servername = isIP(target.host) ? undefined : target.host;
  // A dev server's certificate is its own, and this connection never leaves the computer.
  const options = { socket, servername, rejectUnauthorized: false, ALPNProtocols: ['http/1.1'] };
  return deferWriteErrors(await waitForConnect(connectTls(options), 'secureConnect'));
}

export async function isListening(target: AppTarget): Promise<boolean> {
  try {
    (await connectLocal(target)).destroy();
    return true;
  } catch {
    return false;
  }
}
