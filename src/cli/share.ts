import type { Command } from 'commander';
import { PorchlightError } from '../common/index.js';
import type { CommandInput } from '../service/index.js';
import type { AddShareInput, ShareView } from '../shares/index.js';
import { getContext, parsePort } from './context.js';
import { print, formatTable } from './output.js';

function formatShares(shares: ShareView[]): string[] {
  if (shares.length === 0) return ['Nothing is shared. Try: porchlight share add 3000'];
  const lines = formatTable([
    ['NAME', 'TARGET', 'LINK', 'STATE'],
    ...shares.map((share) => {
      const { name, target, url, up, problem } = share;
      const extras = [
        ...share.with.map((port) => `with ${port}`),
        ...(['raw', 'uploads', 'spa'] as const).filter((key) => share[key]),
      ];
      return [name, [target, ...extras].join(', '), url, problem?.message ?? (up ? 'up' : 'down')];
    }),
  ]);
  return [
    ...lines,
    ...shares.flatMap(({ name, notes = [] }) => notes.map(({ message }) => `${name}: ${message}`)),
  ];
}

const BOOLEAN_FLAGS = {
  'preserve-host': 'show the app the public address, with X-Forwarded-* headers',
  raw: "send the app's pages as they are, without adapting addresses in them",
  uploads: 'let devices add files to the folder',
  spa: 'answer an unknown page of the folder with its index.html',
};

function collectPorts(text: string, ports: number[] = []): number[] {
  return [...ports, ...text.split(',').map((one) => parsePort(one.trim()))];
}

function addShareOptions(command: Command, canTurnOff: boolean): Command {
  command.option(
    '--with <port>',
    "let the app's pages reach another local port; may be repeated",
    collectPorts,
  );
  for (const [flag, description] of Object.entries(BOOLEAN_FLAGS)) {
    command.option(`--${flag}`, description);
    if (canTurnOff) command.option(`--no-${flag}`, 'turn that off');
  }
  return command;
}

function addSet(program: Command, share: Command): void {
  addShareOptions(share.command('set'), true)
    .description('change a share; its link stays')
    .argument('<name>')
    .option('--name <name>', 'a new name')
    .option('--without <port>', 'take a port back; may be repeated', collectPorts)
    .action(
      async (name: string, { name: newName, ...flags }: CommandInput<'share.set'> | { name?: string }) => {
        if (newName === undefined && Object.keys(flags).length === 0)
          throw new PorchlightError('usage', 'Say what to change. Add --help to see the flags.');
        const { call, show } = getContext(program);
        const changed = await call('share.set', { ...flags, name, newName });
        show(changed, formatShares([changed]));
      },
    );
}

export function addShare(program: Command): void {
  const share = program.command('share').description('add, change, list and remove shared apps and folders');
  addShareOptions(share.command('add'), false)
    .description('share an app on this computer, a folder or a file')
    .argument('<target>', 'a port, an address of this computer, a folder or a file')
    .option('--name <name>', 'what devices see')
    .option('--port <number>', "the share's own HTTPS port", parsePort)
    .action(async (target: string, flags: Omit<AddShareInput, 'target'>) => {
      const { call, show } = getContext(program);
      const added = await call('share.add', { ...flags, target, from: process.cwd() });
      show(added, [`Sharing ${added.target} as "${added.name}" at ${added.url}`]);
      if (!added.up)
        print([added.problem?.message ?? 'Nothing answers there yet: start the app.'], process.stderr);
    });
  addSet(program, share);
  share
    .command('list')
    .description('list the shares')
    .action(async () => {
      const { call, show } = getContext(program);
      const shares = await call('share.list', {});
      show(shares, formatShares(shares));
    });
  share
    .command('remove')
    .description('stop sharing, and close its connections')
    .argument('<name>')
    .action(async (name: string) => {
      const { call, show } = getContext(program);
      const removed = await call('share.remove', { name });
      show(removed, [`"${removed.name}" is no longer shared.`]);
    });
}
