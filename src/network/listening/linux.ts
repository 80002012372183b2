// /proc answers from memory, so these calls are synchronous: through the thread pool they take several times as long.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { endianness } from 'node:os';
import { basename } from 'node:path';
import { setImmediate as breathe } from 'node:timers/promises';
import ipaddr from 'ipaddr.js';
import type { ListeningSocket, ListeningProgram } from './socket-table.js';

const LISTEN = '0A';
const FIRST_REGULAR_UID = 1000;
const PROCESSES_AT_A_TIME = 50;

interface Row {
  address: string;
  port: number;
  uid: number;
  /** As a link in /proc/PID/fd spells it. */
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

/** A process can end, or refuse to be looked at, at any step. */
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

/** The newest processes come first: a dev server is usually among them, and the search ends with the last socket. */
async function findSocketOwners(links: Set<string>): Promise<Map<string, ListeningProgram | undefined>> {
  const found = new Map<string, ListeningProgram | undefined>();
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  for (const [at, pid] of pids.sort((a, b) => Number(b) - Number(a)).entries()) {
    if (found.size === links.size) break;
    if (at % PROCESSES_AT_A_TIME === PROCESSES_AT_A_TIME - 1) await breathe();
    for (const fd of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const link = attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) ?? '';
      if (links.has(link) && !found.has(link)) found.set(link, programOf(pid));
    }
  }
  return found;
}

/** By socket, so that the processes are searched only when a new one has appeared. */
let known = new Map<string, ListeningProgram | undefined>();

export async function readLinuxSockets(): Promise<ListeningSocket[]> {
  const me = process.getuid?.();
  const ipv6 = attempt(() => readFileSync('/proc/net/tcp6', 'latin1')) ?? '';
  const rows = parseTable(readFileSync('/proc/net/tcp', 'latin1') + ipv6).filter(
    ({ uid }) => uid === me || uid < FIRST_REGULAR_UID,
  );
  const mine = rows.filter(({ uid }) => uid === me).map(({ link }) => link);
  const before = known;
  const added = await findSocketOwners(new Set(mine.filter((link) => !before.has(link))));
  const now = (known = new Map(mine.map((link) => [link, before.get(link) ?? added.get(link)])));
  return rows.map(({ address, port, uid, link }) => ({
    address,
    port,
    owner: uid === me ? 'user' : 'system',
    program: now.get(link),
  }));
}
