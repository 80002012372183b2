import type { Command } from 'commander';
import type { Message } from '../messages/index.js';
import { type CliContext, getContext } from './context.js';
import { formatLocalTime, print } from './output.js';
import { readStdin } from './prompt.js';

/** The text is indented, so that it cannot pass for the heading of another message. */
function formatMessage({ text, from, fromComputer, time }: Message): string[] {
  const lines = text.replaceAll('\t', '    ').split(/\r?\n/);
  const sender = fromComputer ? 'Sent from this computer' : `From ${from}`;
  return [`${sender}, ${formatLocalTime(time)}:`, ...lines.map((line) => `  ${line}`)];
}

async function send({ call, show }: CliContext, words: string[]): Promise<void> {
  if (words.length === 0 && process.stdin.isTTY)
    print(
      [`Type the text, then ${process.platform === 'win32' ? 'Ctrl+Z and Enter' : 'Ctrl+D'}.`],
      process.stderr,
    );
  const message = await call('messages.send', {
    text: words.length > 0 ? words.join(' ') : await readStdin(),
  });
  show(message, ["Sent. Your devices show it on Porchlight's page, below the shares."]);
}

async function messages({ call, show, isJson }: CliContext, flags: { clear?: boolean }): Promise<void> {
  if (flags.clear) {
    await call('messages.clear', {});
    return show([], ['The messages are cleared.']);
  }
  const all = await call('messages.list', {});
  show(all, all.flatMap(formatMessage));
  if (all.length === 0 && !isJson)
    print(['There are no messages. Porchlight keeps the last 20 while it runs.'], process.stderr);
}

export function addMessageCommands(program: Command): void {
  program
    .command('send')
    .description('send a text or a link to your devices')
    .argument('[text...]', 'without it, standard input is sent, which keeps a secret out of the process list')
    .action((words: string[]) => send(getContext(program), words));
  program
    .command('messages')
    .description('show the last texts sent to and from your devices')
    .option('--clear', 'forget them')
    .action((flags: { clear?: boolean }) => messages(getContext(program), flags));
}
