// Lists the listening ports from the system's socket table. It never connects to one, because a stray connection
// breaks debuggers and one-shot OAuth callbacks.
import { errorCode, isLoopback, PorchlightError, sanitizeName, toProblem } from '../../common/index.js';
import { BACKGROUND_RANK, detectFramework, isAuxiliaryPort, rankOf } from './classify.js';
import { readLinuxSockets } from './linux.js';
import { readMacosSockets } from './macos.js';
import { type ProjectInfo, readProject, readPythonImports } from './project.js';
import { type ServerSignature, signatureOf } from './signature.js';
import type { ListeningSocket } from './socket-table.js';
import { readWindowsSockets } from './windows.js';

/** One program's port. It never includes the program's arguments, which may contain secrets. */
export interface ListeningPort {
  port: number;
  /** The addresses that the program is bound to. */
  addresses: string[];
  /** The addresses at which a connection reaches this program and no other on the same port, best first. */
  connectAddresses: string[];
  /** The project's name, else the program's, else one derived from the port. */
  name: string;
  command?: string;
  pid?: number;
  /** The project's folder. */
  folder?: string;
  framework?: string;
  signature?: ServerSignature;
  /** `signature.kind` is a known dev server, and not just a runtime such as `node`. */
  isKnownServer: boolean;
  /** A debugger or a hot-reload channel, which is never the app itself. */
  isAuxiliary: boolean;
  /** A system service, a database or the like. */
  folded: boolean;
  /** Lower is more likely a web app. */
  rank: number;
  /** A check that takes microseconds. False once the program has exited, and on Linux once it has closed the port. */
  isAlive: () => boolean;
  /** Whether `isAlive` also detects a closed port. */
  isAliveExact: boolean;
}

/** In the order in which a connection to localhost tries them. A specific address overrides a wildcard. */
const LOCALHOST_PRECEDENCE = ['127.0.0.1', '0.0.0.0', '::1', '::'];

function readSocketTable(): Promise<ListeningSocket[]> {
  if (process.platform === 'win32') return readWindowsSockets();
  return process.platform === 'darwin' ? readMacosSockets() : readLinuxSockets();
}

function isProcessAlive(pid: number | undefined): boolean {
  try {
    return pid !== undefined && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** Worker processes that share a port count as one program. */
function groupByProgram(sockets: ListeningSocket[]): { socket: ListeningSocket; addresses: string[] }[] {
  const groups = new Map<string, { socket: ListeningSocket; addresses: string[] }>();
  for (const socket of sockets) {
    const key = JSON.stringify([socket.port, socket.program?.command, socket.program?.folder]);
    const group = groups.get(key) ?? { socket, addresses: [] };
    if (!group.addresses.includes(socket.address)) group.addresses.push(socket.address);
    groups.set(key, group);
  }
  return [...groups.values()];
}

/** `others` are the addresses that other programs have bound on the same port. */
function connectAddressesOf(addresses: string[], others: string[]): string[] {
  const isFree = (address: string): boolean => !others.includes(address);
  const reachable = addresses.flatMap((address) => {
    if (address === '0.0.0.0') return ['127.0.0.1'];
    // IPv6 loopback may be disabled, and a socket on "::" usually accepts IPv4 too.
    if (address === '::') return isFree('0.0.0.0') ? ['::1', '127.0.0.1'] : ['::1'];
    return [address];
  });
  return [...new Set(reachable)].filter(isFree).sort((a, b) => Number(isLoopback(b)) - Number(isLoopback(a)));
}

function precedenceOf({ addresses }: ListeningPort): number {
  const index = LOCALHOST_PRECEDENCE.findIndex((address) => addresses.includes(address));
  return index < 0 ? LOCALHOST_PRECEDENCE.length : index;
}

/** The program that a connection to this host and port reaches. `host` is `localhost` or an IP address. */
export function programAt(ports: ListeningPort[], host: string, port: number): ListeningPort | undefined {
  const onPort = ports
    .filter((found) => found.port === port)
    .sort((a, b) => precedenceOf(a) - precedenceOf(b));
  const exact = onPort.find(({ connectAddresses }) => connectAddresses.includes(host));
  if (exact) return exact;
  const usable = ['localhost', '127.0.0.1', '::1'].includes(host) ? LOCALHOST_PRECEDENCE : ['0.0.0.0', '::'];
  return onPort.find(({ addresses }) => addresses.some((address) => usable.includes(address)));
}

async function describe(
  socket: ListeningSocket,
  project: ProjectInfo | undefined,
): Promise<Omit<ListeningPort, 'addresses' | 'connectAddresses'>> {
  const { port, pid, program, isHeld } = socket;
  const imports = await readPythonImports(program);
  const framework = detectFramework(program, project?.dependencies ?? [], imports);
  const rank = rankOf(socket, framework?.label);
  const command = program && sanitizeName(program.command);
  return {
    port,
    name: (rank < BACKGROUND_RANK && project?.name) || command || `port-${port}`,
    command,
    pid,
    folder: project && program?.folder,
    framework: framework?.label,
    signature: program && signatureOf(program, framework),
    isKnownServer: framework?.isCertain ?? false,
    isAuxiliary: isAuxiliaryPort(socket),
    folded: rank === BACKGROUND_RANK,
    rank,
    isAlive: isHeld ?? (() => isProcessAlive(pid)),
    isAliveExact: isHeld !== undefined,
  };
}

/** Sorted with likely web apps first. Throws `no_socket_table` if the table cannot be read. */
export async function listeningPorts(read = readSocketTable): Promise<ListeningPort[]> {
  const sockets = await read().catch((error: unknown) => {
    const cause = errorCode(error) ?? toProblem(error).message.split('\n')[0];
    const message = `The list of running programs cannot be read (${String(cause)}). Type the app's port instead.`;
    throw new PorchlightError('no_socket_table', message);
  });
  const groups = groupByProgram(sockets);
  const byPort = new Map<number, typeof groups>();
  for (const group of groups)
    byPort.set(group.socket.port, [...(byPort.get(group.socket.port) ?? []), group]);
  const projects = new Map<string | undefined, ProjectInfo | undefined>();
  const ports: ListeningPort[] = [];
  for (const group of groups) {
    const { socket, addresses } = group;
    const folder = socket.program?.folder;
    if (!projects.has(folder)) projects.set(folder, await readProject(socket.program));
    const others = (byPort.get(socket.port) ?? []).flatMap((other) =>
      other === group ? [] : other.addresses,
    );
    const connectAddresses = connectAddressesOf(addresses, others);
    ports.push({ ...(await describe(socket, projects.get(folder))), addresses, connectAddresses });
  }
  return ports.sort((a, b) => a.rank - b.rank || a.port - b.port);
}
