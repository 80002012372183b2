// Reads the socket table from /proc. The calls are synchronous because /proc is served from memory, and the thread
// pool would make them several times slower.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { endianness } from 'node:os';
import { basename } from 'node:path';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import ipaddr from 'ipaddr.js';
import { errorCode } from '../../common/index.js';
import { type ListeningProgram, type ListeningSocket, MAX_COMMAND_LINE_LENGTH } from './socket-table.js';

const LISTEN = '0A';
const LOCAL_ADDRESS = /^([\da-f]{8}|[\da-f]{32}):([\da-f]{4})$/i;
const FIRST_REGULAR_UID = 1000;
const PROCESSES_AT_A_TIME = 50;

interface Row {
  address: string;
  port: number;
  uid: number;
  /** The target of the socket's symlink in /proc/PID/fd. */
  link: string;
}

interface SocketOwner {
  pid: number;
  /** The path of the socket's symlink. */
  fdPath: string;
  program: ListeningProgram | undefined;
}

/** The kernel prints an address as 32-bit words in the processor's byte order. */
function parseAddress(hex: string): string {
  const bytes = Buffer.from(hex, 'hex');
  const address = ipaddr.fromByteArray([...(endianness() === 'LE' ? bytes.swap32() : bytes)]);
  return ipaddr.process(address.toString()).toString();
}

/** Returns the listening sockets of /proc/net/tcp or tcp6, and skips any line that is not one. */
export function parseProcNetTcp(text: string): Row[] {
  return text.split('\n').flatMap((line) => {
    // Most rows are connections, of which there can be tens of thousands.
    if (!line.includes(` ${LISTEN} `)) return [];
    const [, local = '', , state, , , , uid, , inode = ''] = line.trim().split(/\s+/, 10);
    const [, hex, port] = LOCAL_ADDRESS.exec(local) ?? [];
    if (state !== LISTEN || !hex || !port) return [];
    return [
      { address: parseAddress(hex), port: parseInt(port, 16), uid: Number(uid), link: `socket:[${inode}]` },
    ];
  });
}

/**
 * Returns undefined if the process has exited or denies access, which can happen at any step. Other errors, such as
 * running out of file descriptors, are thrown, because they would make a running server look absent.
 */
function ifAccessible<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (['ENOENT', 'ESRCH', 'EACCES', 'EPERM'].includes(errorCode(error) ?? '')) return undefined;
    throw error;
  }
}

const readLink = (path: string): string | undefined => ifAccessible(() => readlinkSync(path));
const readFile = (path: string): string | undefined => ifAccessible(() => readFileSync(path, 'utf8'));

function readProgram(pid: number): ListeningProgram | undefined {
  // Not `comm`, which a program may set to a title with its arguments in it.
  const executable = readLink(`/proc/${pid}/exe`)?.replace(/ \(deleted\)$/, '');
  if (executable === undefined) return undefined;
  const environment = readFile(`/proc/${pid}/environ`)?.split('\0') ?? [];
  const variable = (name: string): string | undefined =>
    environment
      .find((entry) => entry.startsWith(`${name}=`))
      ?.slice(name.length + 1, MAX_COMMAND_LINE_LENGTH);
  return {
    command: basename(executable),
    executable,
    folder: readLink(`/proc/${pid}/cwd`)?.replace(/ \(deleted\)$/, ''),
    commandLine: readFile(`/proc/${pid}/cmdline`)?.slice(0, MAX_COMMAND_LINE_LENGTH).replaceAll('\0', ' '),
    home: variable('HOME'),
    nodeOptions: variable('NODE_OPTIONS'),
  };
}

/** Maps each of the process's open files to the path of its symlink. */
function openFilesOf(pid: number): Map<string | undefined, string> {
  const paths = (ifAccessible(() => readdirSync(`/proc/${pid}/fd`)) ?? []).map(
    (fd) => `/proc/${pid}/fd/${fd}`,
  );
  return new Map(paths.map((path) => [readLink(path), path]));
}

/** Workers and reloaders inherit the socket. Their topmost ancestor that has it is the program that the user started. */
function ownerOf(link: string, pid: number, fdPath: string): SocketOwner {
  const parent = Number(/^PPid:\s(\d+)/m.exec(readFile(`/proc/${pid}/status`) ?? '')?.[1]);
  const program = readProgram(pid);
  // A supervisor such as systemd may also hold the socket, but it does not run in the project's folder.
  const isSameProject = parent > 1 && readLink(`/proc/${parent}/cwd`) === program?.folder;
  const parentPath = isSameProject ? openFilesOf(parent).get(link) : undefined;
  return parentPath ? ownerOf(link, parent, parentPath) : { pid, fdPath, program };
}

/** Searches the newest processes first, where dev servers usually are, and stops once every socket is found. */
async function findSocketOwners(links: string[]): Promise<Map<string, SocketOwner>> {
  const found = new Map<string, SocketOwner>();
  const missing = new Set(links);
  const pids = missing.size > 0 ? readdirSync('/proc').map(Number).filter(Number.isInteger) : [];
  for (const [index, pid] of pids.sort((a, b) => b - a).entries()) {
    if (missing.size === 0) break;
    if (index % PROCESSES_AT_A_TIME === PROCESSES_AT_A_TIME - 1) await yieldToEventLoop();
    for (const [link = '', fdPath] of openFilesOf(pid))
      if (missing.delete(link)) found.set(link, ownerOf(link, pid, fdPath));
  }
  return found;
}

function isHeldBy({ fdPath }: SocketOwner, link: string): boolean {
  try {
    return readlinkSync(fdPath) === link;
  } catch {
    return false;
  }
}

/** Cached by socket, so that the processes are searched only for a new socket or one whose owner has changed. */
let cache = new Map<string, SocketOwner | undefined>();

export async function readLinuxSockets(): Promise<ListeningSocket[]> {
  const ownUid = process.getuid?.();
  const ipv4 = readFileSync('/proc/net/tcp', 'latin1');
  // Sandboxes hide the table behind an empty file. The real one always has a heading.
  if (ipv4 === '') throw new Error('/proc/net/tcp is empty');
  const rows = parseProcNetTcp(ipv4 + (readFile('/proc/net/tcp6') ?? '')).filter(
    ({ uid }) => uid === ownUid || uid < FIRST_REGULAR_UID,
  );
  const ownLinks = rows.filter(({ uid }) => uid === ownUid).map(({ link }) => link);
  const valid = new Map([...cache].filter(([link, owner]) => !owner || isHeldBy(owner, link)));
  const added = await findSocketOwners(ownLinks.filter((link) => !valid.has(link)));
  const owners = (cache = new Map(ownLinks.map((link) => [link, valid.get(link) ?? added.get(link)])));
  return rows.map(({ address, port, uid, link }) => {
    const owner = owners.get(link);
    return {
      address,
      port,
      owner: uid === ownUid ? 'user' : 'system',
      ...(owner && { pid: owner.pid, program: owner.program, isHeld: () => isHeldBy(owner, link) }),
    };
  });
}
