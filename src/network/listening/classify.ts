// Classifies a listener by its program and port.
import type { ListeningSocket } from './socket-table.js';

/** The label, the programs that a command line would name, and the package that a project would depend on. */
const FRAMEWORKS: [label: string, programs: string, dependency?: string][] = [
  ['Storybook', 'storybook|start-storybook'],
  ['Next.js', 'next|next-server', 'next'],
  ['Nuxt', 'nuxt|nuxi', 'nuxt'],
  ['Astro', 'astro', 'astro'],
  ['Angular', 'ng', '@angular/core'],
  ['Create React App', 'react-scripts', 'react-scripts'],
  ['Expo', 'expo', 'expo'],
  ['Vite', 'vite', 'vite'],
  ['webpack', 'webpack|webpack-dev-server', 'webpack-dev-server'],
  ['Parcel', 'parcel', 'parcel'],
  ['Express', '', 'express'],
  ['Jupyter', 'jupyter(?:[-_]\\w+)?'],
  ['Django', 'manage|django|django-admin'],
  ['Flask', 'flask'],
  ['Uvicorn', 'uvicorn|fastapi'],
  ['Streamlit', 'streamlit'],
  ['Gradio', 'gradio'],
  ['MkDocs', 'mkdocs'],
  ['Python', 'http\\.server'],
  ['Rails', 'rails|puma'],
  ['Jekyll', 'jekyll'],
  ['Hugo', 'hugo'],
  ['Laravel', 'artisan'],
  ['PHP', 'php[\\d.]*'],
];

const BY_COMMAND_LINE = FRAMEWORKS.filter(([, programs]) => programs).map(
  ([label, programs]) =>
    [
      label,
      new RegExp(
        `(?:^|[\\s/\\\\"])(?:${programs})(?:\\.(?:[cm]?js|py|exe|cmd))?(?=[\\s"]|$)|node_modules[/\\\\](?:${programs})[/\\\\]`,
      ),
    ] as const,
);

const RUNS_WEB_APPS = /^(node|nodejs|bun|deno|python|ruby|php|java|dotnet|beam|hugo|caddy|nginx|workerd)/i;

const BACKGROUND = new RegExp(
  `^(${[
    'postgres|mysqld|mariadbd?|mongo[ds]|redis|valkey|memcached|sqlservr|clickhouse|etcd|influxd|epmd',
    'sshd?$|cupsd|systemd|dnsmasq|avahi|rpc|smbd|exim|master$|containerd|adb$|tor$|kdeconnect|tailscale',
    'launchd|rapportd|controlcenter|sharingd|identityservices|system$|svchost|lsass|wininit|services$|spoolsv',
    'code( |$)|cursor|jetbrains|chrom|google chrome|firefox|spotify|dropbox|onedrive|discord|steam|porchlight',
  ].join('|')})`,
  'i',
);

/** Mail, file sharing, databases, queues, remote desktops and debuggers. */
const BACKGROUND_PORTS = new Set([
  1433, 1521, 1883, 2049, 3306, 3389, 4369, 5037, 5355, 5432, 5672, 5678, 5900, 6379, 9222, 9229, 11_211,
  27_017,
]);
const FIRST_RANDOM_PORT = 32_768;

/** Returns a label from `FRAMEWORKS`, so that no part of the arguments is ever shown. */
export function detectFramework({ program }: ListeningSocket, dependencies: string[]): string | undefined {
  if (!program) return undefined;
  const { command, commandLine } = program;
  const named = BY_COMMAND_LINE.find(([, pattern]) => pattern.test(commandLine ?? command))?.[0];
  if (named || !/^(node|bun|deno)/i.test(command)) return named;
  // A command line that names no tool runs the project's own code, not the bundler that it also depends on.
  const candidates = commandLine === undefined ? FRAMEWORKS : FRAMEWORKS.filter(([, programs]) => !programs);
  return candidates.find(([, , dependency]) => dependency && dependencies.includes(dependency))?.[0];
}

/** Ranks run from 0, almost certainly a web app, to this value. */
export const BACKGROUND_RANK = 4;

export function rankOf({ port, owner, program }: ListeningSocket, framework: string | undefined): number {
  const { command = '', commandLine = '' } = program ?? {};
  const isReserved = port < 1024 && port !== 80 && port !== 443;
  if (
    isReserved ||
    BACKGROUND_PORTS.has(port) ||
    BACKGROUND.test(command) ||
    commandLine.includes('ipykernel')
  )
    return BACKGROUND_RANK;
  const isRandom = port >= FIRST_RANDOM_PORT;
  if (owner === 'system' && (program || isRandom)) return BACKGROUND_RANK;
  if (framework) return isRandom ? 1 : 0;
  if (RUNS_WEB_APPS.test(command)) return isRandom ? 2 : 1;
  return program ? 2 + Number(isRandom) : 3;
}
