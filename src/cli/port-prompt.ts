import { execFile } from 'node:child_process';
import { createInterface, type Interface } from 'node:readline';
import { promisify } from 'node:util';
import { sanitizeText, toProblem } from '../common/index.js';
import type { CallCommand } from '../service/index.js';
import type { PortRequestView } from '../shares/index.js';
import { print, shellQuote } from './output.js';

/** A line that comes sooner was typed before the question was there to read. */
const READING_MS = 400;

function keyOf({ shareId, port }: PortRequestView): string {
  return `${shareId} ${port}`;
}

/** A job in the background is stopped, server and all, if it reads from the terminal. */
async function isForegroundTerminal(): Promise<boolean> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return false;
  if (process.platform === 'win32') return true;
  const answer = await promisify(execFile)('ps', ['-o', 'stat=', '-p', String(process.pid)]).catch(
    () => undefined,
  );
  return answer?.stdout.includes('+') ?? false;
}

/** Tells the terminal which ports pages ask for, and takes a yes or no where someone can type one. */
export class PortRequestPrompt {
  #open: PortRequestView[] = [];
  #asking: { key: string; lines?: Interface } | undefined;

  constructor(
    private readonly call: CallCommand,
    private readonly mayAsk: boolean,
  ) {
    // After Ctrl+Z it may go on in the background.
    process.on('SIGCONT', () => this.#stopAsking());
  }

  /** Takes all the open questions, after each change of state. */
  show(questions: PortRequestView[]): void {
    const known = this.#open.map(keyOf);
    const fresh = questions.filter((question) => !known.includes(keyOf(question)));
    this.#open = questions;
    if (fresh.length > 0 || !questions.map(keyOf).includes(this.#asking?.key ?? '')) this.#stopAsking();
    for (const { name, port } of fresh) {
      const command = `porchlight share set ${shellQuote(name)} --with ${port}`;
      print([`${name} wants port ${port}. Allow? Run: ${command}`], process.stderr);
    }
    const [first] = questions;
    if (first && this.mayAsk && !this.#asking) void this.#ask(first);
  }

  close(): void {
    this.show([]);
  }

  async #ask(question: PortRequestView): Promise<void> {
    const asking: { key: string; lines?: Interface } = (this.#asking = { key: keyOf(question) });
    if (!(await isForegroundTerminal()) || this.#asking !== asking) return;
    const { name, port } = question;
    process.stderr.write(sanitizeText(`Or answer here: let ${name} reach port ${port}? [y/N] `));
    const askedAt = performance.now();
    asking.lines = createInterface({ input: process.stdin, terminal: false });
    asking.lines.on('error', () => this.#stopAsking());
    asking.lines.on('line', (line) => {
      if (performance.now() - askedAt < READING_MS || !asking.lines) return;
      asking.lines.close();
      asking.lines = undefined;
      const answered = /^y(es)?$/i.test(line.trim())
        ? this.call('share.set', { name, with: [port] })
        : this.call('share.dismiss', { name, port });
      answered.catch((error: unknown) => print([toProblem(error).message], process.stderr));
    });
  }

  #stopAsking(): void {
    if (this.#asking?.lines) process.stderr.write('\n');
    this.#asking?.lines?.close();
    this.#asking = undefined;
  }
}
