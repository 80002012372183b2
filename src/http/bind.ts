// Binds a port, and explains why that failed.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server } from 'node:net';
import { networkInterfaces } from 'node:os';
import { errorCode, PorchlightError } from '../common/index.js';

const CONNECT_TIMEOUT_MS = 250;

/** This computer does not have the address at the moment. */
export class AddressUnavailableError extends PorchlightError {
  constructor(message: string) {
    super('cannot_listen', message);
  }
}

export function toBindError(
  code: string | undefined,
  host: string | undefined,
  port: number,
  platform: NodeJS.Platform,
): PorchlightError {
  if (code === 'EADDRINUSE') {
    const message = `Port ${port} is in use by another program. Close that program, or choose another port.`;
    return new PorchlightError('port_in_use', message);
  }
  if (code === 'EACCES' && platform === 'win32') {
    const message = `Windows has reserved port ${port}, for Hyper-V, WSL or another program. Choose one outside the ranges that "netsh interface ipv4 show excludedportrange protocol=tcp" lists.`;
    return new PorchlightError('port_reserved', message);
  }
  if (code === 'EACCES') {
    const message = `This user may not use port ${port}. Choose one above 1023.`;
    return new PorchlightError('port_not_allowed', message);
  }
  const message = `Cannot listen on ${host ?? 'this computer'} (${String(code)}). Connect to that network, or set "listen" to an address that this computer has.`;
  return code === 'EADDRNOTAVAIL'
    ? new AddressUnavailableError(message)
    : new PorchlightError('cannot_listen', message);
}

/**
 * macOS and Windows refuse a port only if it is bound on exactly the same address. So a wildcard listener first
 * tries to `bind` each local address. A listener for one address must not open the others, so it tries to
 * `connect` to its own instead.
 */
export function portConflictChecks(
  host: string | undefined,
  local: string[],
  platform: NodeJS.Platform,
): { bind: string[]; connect: string[] } {
  if (platform === 'linux') return { bind: [], connect: [] };
  if (host === undefined || host === '::') return { bind: ['0.0.0.0', ...local], connect: [] };
  if (host === '0.0.0.0') return { bind: local.filter((address) => !address.includes(':')), connect: [] };
  return { bind: [], connect: local.filter((address) => address === host) };
}

async function isBound(host: string, port: number): Promise<boolean> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen({ host, port }), 'listening');
    await once(server.close(), 'close');
    return false;
  } catch (error) {
    return errorCode(error) === 'EADDRINUSE';
  }
}

async function acceptsConnections(host: string, port: number): Promise<boolean> {
  const socket = connect({ host, port });
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) });
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

/** Whether another program has the port on an overlapping address, which `listen` would not report. */
export async function hasPortConflict(
  host: string | undefined,
  port: number,
  platform: NodeJS.Platform,
): Promise<boolean> {
  if (port === 0 || platform === 'linux') return false;
  const local = Object.values(networkInterfaces()).flatMap((all = []) => all.map(({ address }) => address));
  const checks = portConflictChecks(host, local, platform);
  for (const address of checks.bind) if (await isBound(address, port)) return true;
  for (const address of checks.connect) if (await acceptsConnections(address, port)) return true;
  return false;
}

/** Listens and returns the port, or throws an error that names the cause. */
export async function bind(server: Server, host: string | undefined, port: number): Promise<number> {
  const { platform } = process;
  if (await hasPortConflict(host, port, platform)) throw toBindError('EADDRINUSE', host, port, platform);
  try {
    await once(server.listen({ host, port, backlog: 2048 }), 'listening');
    return (server.address() as AddressInfo).port;
  } catch (error) {
    throw toBindError(errorCode(error), host, port, platform);
  }
}

/** Returns the port if it can be bound, and throws as `bind` does otherwise. */
export async function assertPortFree(host: string | undefined, port: number): Promise<number> {
  const server = createServer((socket) => socket.destroy());
  await bind(server, host, port);
  await once(server.close(), 'close');
  return port;
}
