// Classifies a listener by its program and port.
import type { ListeningProgram, ListeningSocket } from './socket-table.js';

interface FrameworkRule {
  label: string;
  /** A pattern for the names of its programs and packages on a command line. */
  programs?: string;
  /** The npm package that a project would depend on. */
  dependency?: string;
  /** The module that a Python script would import. */
  module?: string;
}

export interface DetectedFramework {
  /** From the list below, so that no part of the arguments is ever shown. */
  label: string;
  /** False for a guess from the project's dependencies, which fits every program in that project. */
  isCertain: boolean;
  /** Matches the arguments that only name the framework's own program. */
  pattern?: RegExp;
}

/** The first match wins, so a framework comes before those that it is built on. */
const FRAMEWORKS: FrameworkRule[] = [
  { label: 'Storybook', programs: 'storybook|start-storybook' },
  { label: 'code-server', programs: 'code-server' },
  { label: 'Next.js', programs: 'next|next-server', dependency: 'next' },
  { label: 'Nuxt', programs: 'nuxt|nuxi|@nuxt', dependency: 'nuxt' },
  { label: 'Astro', programs: 'astro', dependency: 'astro' },
  { label: 'Angular', programs: 'ng|@angular', dependency: '@angular/core' },
  {
    label: 'React Router',
    programs: 'react-router|react-router-serve|@react-router',
    dependency: '@react-router/dev',
  },
  { label: 'Remix', programs: 'remix|remix-serve|@remix-run', dependency: '@remix-run/dev' },
  { label: 'Create React App', programs: 'react-scripts', dependency: 'react-scripts' },
  { label: 'Expo', programs: 'expo', dependency: 'expo' },
  { label: 'Vite', programs: 'vite', dependency: 'vite' },
  { label: 'webpack', programs: 'webpack|webpack-dev-server', dependency: 'webpack-dev-server' },
  { label: 'Parcel', programs: 'parcel', dependency: 'parcel' },
  { label: 'Express', dependency: 'express' },
  { label: 'Jupyter', programs: 'jupyter(?:[-_]\\w{1,32})?' },
  { label: 'Streamlit', programs: 'streamlit' },
  { label: 'Gradio', programs: 'gradio', module: 'gradio' },
  { label: 'Dash', module: 'dash' },
  { label: 'Panel', programs: 'panel(?= serve\\b)', module: 'panel' },
  { label: 'Django', programs: 'manage|django|django-admin' },
  { label: 'Flask', programs: 'flask', module: 'flask' },
  { label: 'Uvicorn', programs: 'uvicorn|fastapi', module: 'uvicorn' },
  { label: 'MkDocs', programs: 'mkdocs' },
  { label: 'Python', programs: 'http\\.server' },
  { label: 'Rails', programs: 'rails|puma' },
  { label: 'Jekyll', programs: 'jekyll' },
  { label: 'Hugo', programs: 'hugo' },
  { label: 'Laravel', programs: 'artisan' },
  { label: 'PHP', programs: 'php[\\d.]{0,8}' },
];

const BY_COMMAND_LINE = FRAMEWORKS.flatMap(({ label, programs }) => {
  if (!programs) return [];
  const asProgram = `(?:^|[\\s/\\\\"])(?:${programs})(?:\\.(?:[cm]?js|py|exe|cmd))?(?=[\\s"]|$)`;
  const asPackage = `node_modules[/\\\\](?:${programs})[/\\\\]`;
  return [{ label, isCertain: true, pattern: new RegExp(`${asProgram}|${asPackage}`) }];
});

/** Its standalone release runs a bundled Node on a folder inside the installation. */
const CODE_SERVER_INSTALLATION = /[/\\]code-server(?:-[\w.-]{1,64})?[/\\](?:lib|out)[/\\]/;

const RUNS_JAVASCRIPT = /^(?:node|bun|deno)/i;
const RUNS_WEB_APPS = /^(?:node|bun|deno|python|ruby|php|java|dotnet|beam|hugo|caddy|nginx|workerd)/i;
const EDITOR = /^(?:code(?: |-insiders|$)|codium|cursor|windsurf)/i;

const BACKGROUND = new RegExp(
  `^(${[
    'postgres|mysqld|mariadbd?|mongo[ds]|redis|valkey|memcached|sqlservr|clickhouse|etcd|influxd|epmd',
    'sshd?$|cupsd|systemd|dnsmasq|avahi|rpc|smbd|exim|master$|containerd|adb$|tor$|kdeconnect|tailscale',
    'launchd|rapportd|controlcenter|sharingd|identityservices|system$|svchost|lsass|wininit|services$|spoolsv',
    'jetbrains|chrom|google chrome|firefox|spotify|dropbox|onedrive|discord|steam|porchlight',
  ].join('|')})`,
  'i',
);

/** Mail, file sharing, databases, queues and remote desktops. */
const BACKGROUND_PORTS = new Set([
  1433, 1521, 1883, 2049, 3306, 3389, 4369, 5037, 5355, 5432, 5672, 5900, 6379, 11_211, 27_017,
]);
/** The default ports of debugpy, Chromium's and Node's debuggers, and of Vite's and LiveReload's sockets. */
const AUXILIARY_PORTS = new Set([5678, 9222, 9229, 24_678, 35_729]);
/** The options of Node, debugpy, Delve, rdbg, Chromium and the JVM that give a debugger's port. */
const DEBUGGER_PORT =
  /(?:--inspect(?:-brk|-wait|-port)?=|--debug-port=|--remote-debugging-port=|(?:debugpy|dlv|rdbg)\b.{0,200}?--(?:listen|port)[= ]|jdwp=\S{0,200}?address=)(?:[\w.*[\]:-]{0,64}:)?(\d{1,5})(?![\d.:])/g;
const FIRST_EPHEMERAL_PORT = 32_768;

/** Whether the system probably picked the port, because the program asked for any. */
export function isEphemeralPort(port: number): boolean {
  return port >= FIRST_EPHEMERAL_PORT;
}

/** VS Code's Live Server extension runs inside the editor, on the first free port from 5500. */
function isLiveServer({ port, program }: ListeningSocket): boolean {
  return port >= 5500 && port <= 5510 && EDITOR.test(program?.command ?? '');
}

export function isAuxiliaryPort({ port, program }: ListeningSocket): boolean {
  const options = `${program?.commandLine ?? ''} ${program?.nodeOptions ?? ''}`;
  const debuggerPorts = Array.from(options.matchAll(DEBUGGER_PORT), ([, digits]) => Number(digits));
  if (AUXILIARY_PORTS.has(port) || debuggerPorts.includes(port)) return true;
  return debuggerPorts.includes(0) && isEphemeralPort(port);
}

/** `imports` are the modules that the program's Python script imports. */
export function detectFramework(
  program: ListeningProgram | undefined,
  dependencies: string[],
  imports: string[],
): DetectedFramework | undefined {
  if (!program) return undefined;
  const { command, commandLine } = program;
  if (CODE_SERVER_INSTALLATION.test(commandLine ?? '')) return { label: 'code-server', isCertain: true };
  const named = BY_COMMAND_LINE.find(({ pattern }) => pattern.test(commandLine ?? command));
  const imported = FRAMEWORKS.find(({ module }) => module && imports.includes(module));
  if (named) return named;
  if (imported) return { label: imported.label, isCertain: true };
  if (!RUNS_JAVASCRIPT.test(command)) return undefined;
  // A command line that names no tool runs the project's own code, not the bundler that it also depends on.
  const candidates = commandLine === undefined ? FRAMEWORKS : FRAMEWORKS.filter(({ programs }) => !programs);
  const guess = candidates.find(({ dependency }) => dependency && dependencies.includes(dependency));
  return guess && { label: guess.label, isCertain: false };
}

/** Ranks run from 0, almost certainly a web app, to this value. */
export const BACKGROUND_RANK = 4;

export function rankOf(socket: ListeningSocket, framework: string | undefined): number {
  const { port, owner, program } = socket;
  const { command = '', commandLine = '' } = program ?? {};
  if (isLiveServer(socket)) return 0;
  const isReserved = port < 1024 && port !== 80 && port !== 443;
  const isBackgroundProgram =
    BACKGROUND.test(command) || EDITOR.test(command) || commandLine.includes('ipykernel');
  if (isReserved || isBackgroundProgram || BACKGROUND_PORTS.has(port) || isAuxiliaryPort(socket))
    return BACKGROUND_RANK;
  const isEphemeral = isEphemeralPort(port);
  if (owner === 'system' && (program || isEphemeral)) return BACKGROUND_RANK;
  if (framework) return isEphemeral ? 1 : 0;
  if (RUNS_WEB_APPS.test(command)) return isEphemeral ? 2 : 1;
  return program ? 2 + Number(isEphemeral) : 3;
}
