import { normalizeIp } from '../../tls/internal.js';
import { type ListeningSocket, runSystemTool } from './socket-table.js';

const LSOF = '/usr/sbin/lsof';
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
    fields[letter] = value;
    if (letter === 'n') yield { ...fields, n: value };
  }
}

export async function readMacosSockets(
  lsof = (args: string[]): Promise<string> => runSystemTool(LSOF, args),
): Promise<ListeningSocket[]> {
  const me = String(process.getuid?.());
  const sockets = [
    ...parseLsof(await lsof([...COMMON_FLAGS, '+c', '0', '-iTCP', '-sTCP:LISTEN', '-F', 'pcutn'])),
  ].filter(({ u }) => u === me);
  if (sockets.length === 0) return [];
  const pids = [...new Set(sockets.map(({ p }) => p))].join();
  const places = await lsof([...COMMON_FLAGS, '-a', '-p', pids, '-d', 'cwd', '-F', 'pn']).catch(() => '');
  const folders = new Map(Array.from(parseLsof(places), ({ p, n }) => [p, n]));
  return sockets.flatMap(({ p, c: command = '', t: family, n: name }) => {
    const [, host = '', port] = /^(.*):(\d+)$/.exec(name) ?? [];
    const address = host === '*' ? (family === 'IPv6' ? '::' : '0.0.0.0') : normalizeIp(host);
    return address
      ? [{ address, port: Number(port), owner: 'user', program: { command, folder: folders.get(p) } }]
      : [];
  });
}
