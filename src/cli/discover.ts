import type { Command } from 'commander';
import type { DiscoveredServer } from '../shares/index.js';
import { getContext } from './context.js';
import { shellQuote, formatTable } from './output.js';

const MAX_SUGGESTIONS = 5;

function shellSafeName(name: string): string {
  // The name comes from a project's files, and the line is meant to be pasted into a shell.
  return name.replace(/[^\p{L}\p{N}._-]+/gu, '-').replace(/^-+|(?<!-)-+$/g, '') || 'app';
}

/** The commands that `serve` suggests when nothing is shared. */
export function shareSuggestions(found: DiscoveredServer[]): string[] {
  const likely = found.filter(({ folded }) => !folded).slice(0, MAX_SUGGESTIONS);
  if (likely.length === 0)
    return ['Nothing is shared yet. In another terminal, run: porchlight share add 3000'];
  return [
    'Nothing is shared yet. To share what is running, run one of these in another terminal:',
    '',
    ...formatTable(
      likely.map(({ target, name, framework, command }) => [
        `  porchlight share add ${shellQuote(target)} --name ${shellSafeName(name)}`,
        (framework ?? command) ? `# ${shellSafeName(framework ?? command ?? '')}` : '',
      ]),
    ),
    '',
  ];
}

function formatServers(found: DiscoveredServer[], showsAll: boolean): string[] {
  const shown = found.filter(({ folded }) => showsAll || !folded);
  const rows = shown.map(({ port, name, framework, command, folder, shared }) => [
    String(port),
    name,
    framework ?? command ?? '',
    shared ? 'yes' : 'no',
    folder ?? '',
  ]);
  const hidden = found.length - shown.length;
  return [
    ...(rows.length > 0
      ? formatTable([['PORT', 'NAME', 'PROGRAM', 'SHARED', 'FOLDER'], ...rows])
      : ['No app seems to be running.']),
    ...(hidden > 0 ? [`System services and databases left out: ${hidden}. Add --all to see them.`] : []),
  ];
}

export function addDiscover(program: Command): void {
  program
    .command('discover')
    .description('list the programs that listen on this computer, likely web apps first')
    .option('--all', 'system services and databases too')
    .action(async ({ all = false }: { all?: boolean }) => {
      const { call, show } = getContext(program);
      const found = await call('discover', {});
      show(found, formatServers(found, all));
    });
}
