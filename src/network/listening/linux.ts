// Reads the socket table from /proc. The calls are synchronous because /proc is served from memory, and the thread
// pool would make them several times slower.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { endianness } from 'node:os';
import { basename } from 'node:path';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import ipaddr from 'ipaddr.js';
import type { ListeningSocket, ListeningProgram } from './socket-table.js';

const LISTEN = '0A';
const FIRST_REGULAR_UID = 1000;
const PROCESSES_AT_A_TIME = 50;

interface Row {
  address: string;
  port: number;
  uid: number;
  /** The target of the socket's symlink in /proc/PID/fd. */
  link: string;
}

/** The kernel prints an address as 32-bit words in the processor's byte order. */
function addressOf(hex: string): string {
  const bytes = Buffer.from(hex, 'hex');
  const address = ipaddr.fromByteArray([...(endianness() === 'LE' ? bytes.swap32() : bytes)]);
  return ipaddr.process(address.toString()).toString();
}

function parseTable(text: string): Row[] {
  return text.split('\n').flatMap((line) => {
    const [, local = '', , state, , , , uid, , inode = ''] = line.trim().split(/\s+/);
    const [hex = '', port = ''] = local.split(':');
    if (state !== LISTEN) return [];
    return [
      { address: addressOf(hex), port: parseInt(port, 16), uid: Number(uid), link: `socket:[${inode}]` },
    ];
  });
}

/** Returns undefined on failure: a process can exit or deny access at any step. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function programOf(pid: string): ListeningProgram | undefined {
  // Not `comm`, which a program may set to a title with its arguments in it.
  const executable = attempt(() => readlinkSync(`/proc/${pid}/exe`));
  if (executable === undefined) return undefined;
  return {
    command: basename(executable).replace(/ \(deleted\)$/, ''),
    folder: attempt(() => readlinkSync(`/proc/${pid}/cwd`))?.replace(/ \(deleted\)$/, ''),
    commandLine: attempt(() => readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ')),
  };
}

/** Searches the newest processes first, where dev servers usually are, and stops once every socket is found. */
async function findSocketOwners(links: Set<string>): Promise<Map<string, ListeningProgram | undefined>> {
  const found = new Map<string, ListeningProgram | undefined>();
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  for (const [at, pid] of pids.sort((a, b) => Number(b) - Number(a)).entries()) {
    if (found.size === links.size) break;
    if (at % PROCESSES_AT_A_TIME === PROCESSES_AT_A_TIME - 1) await yieldToEventLoop();
    for (const fd of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const link = attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) ?? '';
      if (links.has(link) && !found.has(link)) found.set(link, programOf(pid));
    }
  }
  return found;
}

/** Cached by socket, so that the processes are searched only for new sockets. */
let cache = new Map<string, ListeningProgram | undefined>();

export async function readLinuxSockets(): Promise<ListeningSocket[]> {
  const me = process.getuid?.();
  const ipv6 = attempt(() => readFileSync('/proc/net/tcp6', 'latin1')) ?? '';
  const rows = parseTable(readFileSync('/proc/net/tcp', 'latin1') + ipv6).filter(
    ({ uid }) => uid === me || uid < FIRST_REGULAR_UID,
  );
  const mine = rows.filter(({ uid }) => uid === me).map(({ link }) => link);
  const before = cache;
  const added = await findSocketOwners(new Set(mine.filter((link) => !before.has(link))));
  const now = (cache = new Map(mine.map((link) => [link, before.get(link) ?? added.get(link)])));
  return rows.map(({ address, port, uid, link }) => ({
    address,
    port,
    owner: uid === me ? 'user' : 'system',
    program: now.get(link),
  }));
}
