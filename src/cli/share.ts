import type { Command } from 'commander';
import { PorchlightError } from '../common/index.js';
import type { CommandInput } from '../service/index.js';
import type { AddShareInput, ShareView } from '../shares/index.js';
import { sameName } from '../store/index.js';
import { getContext, parsePort } from './context.js';
import { formatTable, print, shellQuote } from './output.js';

function formatNotes({ name, notes = [], candidates = [] }: ShareView): string[] {
  return [
    ...notes.map(({ message }) => `${name}: ${message}`),
    ...candidates.map(
      ({ port, label }) => `  For ${label}, run: porchlight share choose ${shellQuote(name)} ${port}`,
    ),
  ];
}

function formatProblem({ name, problem }: ShareView): string[] {
  if (!problem) return [];
  const command = `porchlight share set ${shellQuote(name)} --port NUMBER`;
  return [
    `${name}: ${problem.message}`,
    ...(problem.code.startsWith('port_') ? [`  To move it, run: ${command}`] : []),
  ];
}

/** The options that are off by default, and on for this share. */
function formatOptions(share: ShareView): string[] {
  return [
    ...share.with.map((port) => `with ${port}`),
    ...(share.preserveHost ? ['preserve-host'] : []),
    ...(['raw', 'uploads', 'spa', 'follow'] as const).filter((key) => share[key]),
    ...(share.host ? [`host ${share.host}`] : []),
  ];
}

function formatShares(shares: ShareView[]): string[] {
  if (shares.length === 0) return ['Nothing is shared. Try: porchlight share add 3000'];
  const lines = formatTable([
    ['NAME', 'TARGET', 'LINK', 'STATE'],
    ...shares.map((share) => {
      const { name, target, url, up, problem } = share;
      const extras = [...formatOptions(share), ...(share.console ? [] : ['no console'])];
      return [name, [target, ...extras].join(', '), url, problem ? 'port not open' : up ? 'up' : 'down'];
    }),
  ]);
  return [...lines, ...shares.flatMap((share) => [...formatProblem(share), ...formatNotes(share)])];
}

const BOOLEAN_FLAGS = {
  'preserve-host': 'show the app the public address, with X-Forwarded-* headers',
  raw: "send the app's pages as they are, neither adapted nor compressed",
  uploads: 'let devices add files to the folder',
  spa: 'answer an unknown page of the folder with its index.html',
  follow: "stay with the project's server when it restarts on another port",
  console: "record the console of the app's pages on your devices (on by default)",
};

function collectPorts(text: string, ports: number[] = []): number[] {
  return [...ports, ...text.split(',').map((one) => parsePort(one.trim()))];
}

function addShareOptions(command: Command): Command {
  command.option(
    '--with <port>',
    "let the app's pages reach another local port; may be repeated",
    collectPorts,
  );
  for (const [flag, description] of Object.entries(BOOLEAN_FLAGS)) {
    command.option(`--${flag}`, description);
    command.option(`--no-${flag}`, 'turn that off');
  }
  return command
    .option('--host <name>', 'the host name that the app expects; it is never looked up')
    .option('--no-host', "use the target's own host name")
    .option('--port <number>', "the share's own HTTPS port", parsePort);
}

/** Commander reports `--no-host` as false. */
type Flags<Input> = Omit<Input, 'host'> & { host?: string | false };

function toInput<T extends { host?: string | false }>(flags: T): Omit<T, 'host'> & { host?: string | null } {
  return { ...flags, host: flags.host === false ? null : flags.host };
}

type SetFlags = Flags<Partial<CommandInput<'share.set'>>>;

/** Names the options that a new target turned off, apart from those that the flags did. */
function formatDroppedOptions(before: ShareView, after: ShareView, flags: SetFlags): string[] {
  const requested = formatOptions({
    ...before,
    ...flags,
    with: before.with.filter((port) => !flags.without?.includes(port)),
    host: flags.host === undefined ? before.host : null,
  });
  const kept = formatOptions(after);
  const dropped = requested.filter((option) => !kept.includes(option));
  return dropped.length > 0 ? [`Changing the target also turned off: ${dropped.join(', ')}`] : [];
}

function addSet(program: Command, share: Command): void {
  addShareOptions(share.command('set'))
    .description('change a share; its link stays, unless you change its --port')
    .argument('<name>')
    .option('--name <name>', 'a new name')
    .option('--target <target>', 'point it at another app or folder; its guest links end')
    .option('--without <port>', 'stop allowing a port; may be repeated', collectPorts)
    .action(async (name: string, flags: SetFlags) => {
      if (Object.keys(flags).length === 0)
        throw new PorchlightError('usage', 'Say what to change. Add --help to see the flags.');
      const { call, show } = getContext(program);
      const shares = flags.target === undefined ? [] : (await call('state', {})).shares;
      const before = shares.find((other) => sameName(other.name, name));
      const changed = await call('share.set', {
        ...toInput(flags),
        name,
        newName: flags.name,
        from: process.cwd(),
      });
      show(changed, formatShares([changed]));
      if (before) print(formatDroppedOptions(before, changed, flags), process.stderr);
    });
}

export function addShare(program: Command): void {
  const share = program.command('share').description('add, change, list and remove shared apps and folders');
  addShareOptions(share.command('add'))
    .description('share an app on this computer, a folder or a file')
    .argument('<target>', 'a port, an address of this computer, a folder or a file')
    .option('--name <name>', 'what devices see')
    .action(async (target: string, flags: Flags<Omit<AddShareInput, 'target'>>) => {
      const { call, show } = getContext(program);
      const { alreadySharedAs, ...added } = await call('share.add', {
        ...toInput(flags),
        target,
        from: process.cwd(),
      });
      show(added, [`Sharing ${added.target} as "${added.name}" at ${added.url}`]);
      const isDown = added.reason === 'not_running';
      print(
        [
          ...(alreadySharedAs ? [`It was already shared as "${alreadySharedAs}", which stays too.`] : []),
          ...(isDown ? ['Nothing answers there yet: start the app.'] : []),
          ...formatProblem(added),
          ...formatNotes(added),
        ],
        process.stderr,
      );
    });
  addSet(program, share);
  share
    .command('choose')
    .description("say which of its project's servers a following share should use")
    .argument('<name>')
    .argument('<port>', "the server's port", parsePort)
    .action(async (name: string, port: number) => {
      const { call, show } = getContext(program);
      const changed = await call('share.choose', { name, port });
      show(changed, formatShares([changed]));
    });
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
