import { normalizeIp } from '../../tls/internal.js';
import {
  type ListeningSocket,
  MAX_COMMAND_LINE_LENGTH,
  parsePortNumber,
  runSystemTool,
} from './socket-table.js';

const LSOF = '/usr/sbin/lsof';
const PS = '/bin/ps';
/** Disables name lookups, warnings, and calls that could block on an unresponsive network disk. */
const COMMON_FLAGS = ['-n', '-P', '-w', '-b'];

/** lsof writes each byte that it cannot print as `\xNN`. */
function unescaped(text: string): string {
  const bytes = Buffer.from(text)
    .toString('latin1')
    .replace(/\\(?:x([0-9a-f]{2})|\\)/gi, (_, hex?: string) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : '\\',
    );
  return Buffer.from(bytes, 'latin1').toString();
}

/** With `-F`, a line is a letter and a value. `p` starts a process and `f` one of its files, whose name is `n`. */
function* parseLsof(output: string): Generator<Partial<Record<string, string>> & { n: string }> {
  let fields: Partial<Record<string, string>> = {};
  for (const line of output.split('\n')) {
    const [letter = '', value] = [line[0], unescaped(line.slice(1))];
    if (letter === 'p') fields = {};
    if (/[pcutn]/.test(letter)) fields[letter] = value;
    if (letter === 'n') yield { ...fields, n: value };
  }
}

/** Parses lines of the form `PID COMMAND LINE`. */
function parsePs(output: string): Map<string, string> {
  return new Map(
    output.split('\n').map((line) => {
      const [pid = '', ...words] = line.trim().slice(0, MAX_COMMAND_LINE_LENGTH).split(' ');
      return [pid, words.join(' ')];
    }),
  );
}

export async function readMacosSockets(run = runSystemTool): Promise<ListeningSocket[]> {
  const ownUid = String(process.getuid?.());
  const table = await run(LSOF, [...COMMON_FLAGS, '+c', '0', '-iTCP', '-sTCP:LISTEN', '-F', 'pcutn']);
  const sockets = [...parseLsof(table)].filter(({ u }) => u === ownUid);
  if (sockets.length === 0) return [];
  const pids = [...new Set(sockets.map(({ p }) => p))].join();
  // Without these details the ports are still listed. A following share then serves nothing, rather than guess.
  const [directories, processes] = await Promise.all([
    run(LSOF, [...COMMON_FLAGS, '-a', '-p', pids, '-d', 'cwd', '-F', 'pn']).catch(() => ''),
    run(PS, ['-ww', '-o', 'pid=', '-o', 'args=', '-p', pids]).catch(() => ''),
  ]);
  const folders = new Map(Array.from(parseLsof(directories), ({ p, n }) => [p, n]));
  const commandLines = parsePs(processes);
  return sockets.flatMap(({ p: pid = '', c: command = '', t: family, n: name }) => {
    const colon = name.lastIndexOf(':');
    const [host, port] = [name.slice(0, colon), parsePortNumber(name.slice(colon + 1))];
    const address = host === '*' ? (family === 'IPv6' ? '::' : '0.0.0.0') : normalizeIp(host);
    const program = { command, folder: folders.get(pid), commandLine: commandLines.get(pid) };
    return address && port ? [{ address, port, owner: 'user', pid: Number(pid), program }] : [];
  });
}
