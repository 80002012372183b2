import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { errorCode, PorchlightError } from '../common/index.js';
import type { LogEntry } from '../inspector/index.js';
import { type CliContext, getContext } from './context.js';
import { print, printJson } from './output.js';

/** Lets entries gather between reads, so that following a busy share costs the server little. */
const FOLLOW_PAUSE_MS = 100;
const INDENT = '    ';

interface LogsFlags {
  follow?: boolean;
  clear?: boolean;
}

/** The local time of day, with milliseconds. */
function formatClockTime(iso: string): string {
  const date = new Date(iso);
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

function labelOf(entry: LogEntry): string {
  if (entry.kind === 'console') return entry.level;
  return entry.kind === 'error' && entry.finding ? 'finding' : entry.kind;
}

/** Every further line of an entry is indented, so that a page's text cannot pass for another entry. */
function formatEntry(entry: LogEntry, showsShare: boolean): string[] {
  const text = entry.kind === 'request' ? entry.summary : entry.text;
  const [first = '', ...rest] = text.replaceAll('\t', '  ').split(/\r?\n/);
  const { source, stack } = entry.kind === 'console' || entry.kind === 'error' ? entry : {};
  const head = [
    formatClockTime(entry.time),
    showsShare && entry.share,
    entry.device,
    labelOf(entry).padEnd(7),
    first,
    entry.kind !== 'dropped' && entry.count > 1 && `(${entry.count} times)`,
    source && `(${source})`,
  ];
  const frames = stack ? stack.split('\n') : [];
  return [head.filter(Boolean).join('  '), ...[...rest, ...frames].map((line) => INDENT + line)];
}

/** The line about dropped entries comes first. */
function inTimeOrder(entries: LogEntry[]): LogEntry[] {
  const timeOf = ({ kind, time }: LogEntry): number => (kind === 'dropped' ? 0 : Date.parse(time));
  const latest = new Map(entries.map((entry) => [entry.id, entry]));
  return [...latest.values()].sort((a, b) => timeOf(a) - timeOf(b) || a.id - b.id);
}

async function readAll(
  { call }: CliContext,
  input: { name?: string; after?: number; wait?: boolean },
): Promise<{ entries: LogEntry[]; cursor: number; isRunning: boolean }> {
  let page = await call('logs.read', input);
  const { entries } = page;
  // A page that logs faster than this reads must not keep it from ever printing. 32 full logs fit.
  for (let pages = 1; page.hasMore && pages < 512; pages++) {
    page = await call('logs.read', { name: input.name, after: page.cursor });
    entries.push(...page.entries);
  }
  return { ...page, entries: inTimeOrder(entries) };
}

async function follow(context: CliContext, name: string | undefined): Promise<void> {
  // A reader such as `head` closes the pipe when it has had enough.
  const reader = { hasLeft: false };
  process.stdout.once('error', () => (reader.hasLeft = true));
  for (let after = 0, wait = false; !reader.hasLeft; wait = true) {
    const page = await readAll(context, { name, after, wait }).catch((error: unknown) => {
      if (errorCode(error) !== 'no_answer') throw error;
    });
    if (!page?.isRunning) {
      const cause = wait ? 'Porchlight has stopped' : 'Porchlight is not running';
      throw new PorchlightError(
        'not_running',
        `${cause}, so there is no log to follow. Start it, then try again.`,
      );
    }
    for (const entry of page.entries) context.show(entry, formatEntry(entry, name === undefined));
    if (!wait && !context.isJson) print(['Waiting for new entries. Ctrl+C stops.'], process.stderr);
    after = page.cursor;
    await sleep(FOLLOW_PAUSE_MS);
  }
}

async function logs(context: CliContext, name: string | undefined, flags: LogsFlags): Promise<void> {
  if (flags.clear) await context.call('logs.clear', { name });
  if (flags.follow) return follow(context, name);
  if (flags.clear) return context.show([], ['The log is cleared.']);
  const { entries, isRunning } = await readAll(context, { name });
  if (context.isJson) printJson(entries);
  else print(entries.flatMap((entry) => formatEntry(entry, name === undefined)));
  if (!isRunning) print(['Porchlight is not running. It keeps its log in memory only.'], process.stderr);
  else if (entries.length === 0 && !context.isJson)
    print(['Nothing is logged yet. Open a share on a device.'], process.stderr);
}

export function addLogsCommand(program: Command): void {
  program
    .command('logs')
    .description("show devices' console output, errors and requests")
    .argument('[name]', 'a share; without it, all of them')
    .option('-f, --follow', 'keep printing new entries; with --json, one value a line')
    .option('--clear', 'empty the log')
    .action((name: string | undefined, flags: LogsFlags) => logs(getContext(program), name, flags));
}
