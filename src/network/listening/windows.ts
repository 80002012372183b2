import { win32 } from 'node:path';
import { normalizeIp } from '../../tls/internal.js';
import { type ListeningSocket, type ListeningProgram, runSystemTool } from './socket-table.js';

/** Windows localizes the word LISTENING, so a listener is recognized by its empty remote address. */
const LISTENER = /^\s*TCP\s+(\S+):(\d+)\s+(?:0\.0\.0\.0|\[::\]|\*):(?:0|\*)\s+.*?(\d+)\s*$/gm;
const TASK = /^"([^"]*)","(\d+)"(?:,"[^"]*","(\d+)")?/gm;
const SERVICES_SESSION = '0';
/** Windows does not report working directories. For these programs the script's path reveals the project. */
const INTERPRETER = /^(node|bun|deno|python\w*)$/i;
const IN_PROJECT = /[a-z]:\\(?:(?![a-z]:\\)[^"])*?(?=\\(?:node_modules|\.?venv)\\)/gi;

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
    Array.from(output.matchAll(/^\uFEFF?(\d+) (.*)$/gm), ([, pid = '', line = '']) => [pid, line]),
  );
}

function projectFolderOf(commandLine: string | undefined): string | undefined {
  // npm's own files are in a node_modules too.
  return commandLine?.match(IN_PROJECT)?.findLast((path) => !/\\(nodejs|npm|_npx\\\w+)$/i.test(path));
}

type Owner = Pick<ListeningSocket, 'owner' | 'program'>;

async function ownersOf(tool: Tool, pids: string[]): Promise<Map<string, Owner>> {
  if (pids.length === 0) return new Map();
  const list = await tool('tasklist.exe', ['/FO', 'CSV', '/NH']).catch(() => '');
  const tasks = Array.from(list.matchAll(TASK), ([, image = '', pid = '', session]) => ({
    pid,
    session,
    command: image.replace(/\.exe$/i, ''),
  })).filter(({ pid }) => pids.includes(pid));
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
  const table = await tool('netstat.exe', ['-a', '-n', '-o']);
  const rows = Array.from(table.matchAll(LISTENER), ([, host = '', port, pid = '']) => ({
    address: normalizeIp(host),
    port: Number(port),
    pid,
    key: `${pid} ${String(port)}`,
  }));
  if (rows.length === 0) throw new Error('netstat listed no listening port with its process');
  const before = cache;
  const added = await ownersOf(
    tool,
    rows.filter(({ key }) => !before.has(key)).map(({ pid }) => pid),
  );
  const now = (cache = new Map(rows.map(({ key, pid }) => [key, before.get(key) ?? added.get(pid)])));
  return rows.flatMap(({ address, port, key }) =>
    address ? [{ address, port, owner: 'user', ...now.get(key) }] : [],
  );
}
