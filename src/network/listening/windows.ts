import { win32 } from 'node:path';
import { normalizeIp } from '../../tls/internal.js';
import {
  type ListeningSocket,
  type ListeningProgram,
  MAX_COMMAND_LINE_LENGTH,
  parsePortNumber,
  runSystemTool,
} from './socket-table.js';

/** Windows localizes the word LISTENING, so a listener is recognized by its empty remote address. */
const NO_REMOTE_ADDRESS = /^(?:0\.0\.0\.0|\[::\]|\*):[0*]$/;
const TASK = /^"([^"\n]*)","(\d+)"(?:,"[^"\n]*","(\d+)")?/gm;
const SERVICES_SESSION = '0';
/** Windows does not report working directories. For these programs the script's path reveals the project. */
const INTERPRETER = /^(node|bun|deno|python\w*)$/i;

type Tool = (name: string, args: string[]) => Promise<string>;

/** Uses the absolute path, because Windows would search the current directory first. */
const systemTool: Tool = (name, args) =>
  runSystemTool(win32.join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', name), args);

async function commandLines(tool: Tool, pids: string[]): Promise<Map<string, string>> {
  if (pids.length === 0) return new Map();
  const filter = pids.map((pid) => `ProcessId=${pid}`).join(' OR ');
  const script = `[Console]::OutputEncoding=[Text.Encoding]::UTF8; Get-CimInstance Win32_Process -Filter '${filter}' | ForEach-Object { [string]$_.ProcessId + ' ' + $_.CommandLine }`;
  const flags = ['-NoProfile', '-NonInteractive', '-Command', script];
  const output = await tool('WindowsPowerShell\\v1.0\\powershell.exe', flags).catch(() => '');
  return new Map(
    Array.from(output.matchAll(/^\uFEFF?(\d+) (.*)$/gm), ([, pid = '', line = '']) => [
      pid,
      line.slice(0, MAX_COMMAND_LINE_LENGTH),
    ]),
  );
}

function projectFolderOf(commandLine = ''): string | undefined {
  const paths = commandLine.split(/(?=[a-z]:\\)|"/i).filter((part) => /^[a-z]:\\/i.test(part));
  const folders = paths.flatMap((path) => {
    const end = path.search(/\\(?:node_modules|\.?venv)\\/i);
    return end < 0 ? [] : [path.slice(0, end)];
  });
  // npm's own files are in a node_modules too.
  return folders.findLast((path) => !/\\(?:nodejs|npm|_npx\\\w+)$/i.test(path));
}

function parseNetstat(output: string): { address: string; port: number; pid: string; key: string }[] {
  return output.split('\n').flatMap((line) => {
    const [protocol, local = '', remote = '', ...rest] = line.trim().split(/\s+/);
    const pid = rest.at(-1) ?? '';
    if (protocol !== 'TCP' || !NO_REMOTE_ADDRESS.test(remote) || !/^\d+$/.test(pid)) return [];
    const colon = local.lastIndexOf(':');
    const [address, port] = [normalizeIp(local.slice(0, colon)), parsePortNumber(local.slice(colon + 1))];
    return address && port ? [{ address, port, pid, key: `${pid} ${port}` }] : [];
  });
}

type Owner = Pick<ListeningSocket, 'owner' | 'program'>;

async function ownersOf(tool: Tool, pids: string[]): Promise<Map<string, Owner>> {
  if (pids.length === 0) return new Map();
  const wanted = new Set(pids);
  const list = await tool('tasklist.exe', ['/FO', 'CSV', '/NH']).catch(() => '');
  const tasks = Array.from(list.matchAll(TASK), ([, image = '', pid = '', session]) => ({
    pid,
    session,
    command: image.replace(/\.exe$/i, ''),
  })).filter(({ pid }) => wanted.has(pid));
  const interpreters = tasks.filter(({ command }) => INTERPRETER.test(command)).map(({ pid }) => pid);
  const lines = await commandLines(tool, interpreters);
  return new Map(
    tasks.map(({ pid, session, command }) => {
      const program: ListeningProgram = {
        command,
        commandLine: lines.get(pid),
        folder: projectFolderOf(lines.get(pid)),
      };
      return [pid, { owner: session === SERVICES_SESSION ? 'system' : 'user', program }];
    }),
  );
}

/** Cached by process and port, so that the slow tools run only for new listeners. */
let cache = new Map<string, Owner | undefined>();

export async function readWindowsSockets(tool: Tool = systemTool): Promise<ListeningSocket[]> {
  const rows = parseNetstat(await tool('netstat.exe', ['-a', '-n', '-o']));
  if (rows.length === 0) throw new Error('netstat listed no listening port with its process');
  const before = cache;
  const added = await ownersOf(
    tool,
    rows.filter(({ key }) => !before.has(key)).map(({ pid }) => pid),
  );
  const owners = new Map(rows.map(({ key, pid }) => [key, before.get(key) ?? added.get(pid)]));
  // An interpreter whose command line could not be read is tried again, or its project would stay unknown.
  const isComplete = (owner: Owner | undefined): boolean =>
    owner?.program !== undefined &&
    (owner.program.commandLine !== undefined || !INTERPRETER.test(owner.program.command));
  cache = new Map([...owners].filter(([, owner]) => isComplete(owner)));
  return rows.map(({ address, port, pid, key }) => ({
    address,
    port,
    owner: 'user',
    pid: Number(pid),
    ...owners.get(key),
  }));
}
