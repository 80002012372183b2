import { execFile } from 'node:child_process';
import { createInterface, type Interface } from 'node:readline';
import { promisify } from 'node:util';
import { sanitizeText, toProblem } from '../common/index.js';
import type { CallCommand } from '../service/index.js';
import type { PortRequestView } from '../shares/index.js';
import { print, shellQuote } from './output.js';

/** Input that arrives sooner than this was typed before the prompt could be read, and is ignored. */
const MIN_RESPONSE_MS = 400;

function keyOf({ shareId, port }: PortRequestView): string {
  return `${shareId} ${port}`;
}

/** A background job that reads from the terminal is suspended, which would suspend the server too. */
async function isForegroundTerminal(): Promise<boolean> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return false;
  if (process.platform === 'win32') return true;
  const answer = await promisify(execFile)('ps', ['-o', 'stat=', '-p', String(process.pid)]).catch(
    () => undefined,
  );
  return answer?.stdout.includes('+') ?? false;
}

/** Prints pages' port requests, and prompts for a decision if the terminal is interactive. */
export class PortRequestPrompt {
  #pending: PortRequestView[] = [];
  #prompt: { key: string; lines?: Interface } | undefined;

  constructor(
    private readonly call: CallCommand,
    private readonly canPrompt: boolean,
  ) {
    // After Ctrl+Z the process may resume in the background.
    process.on('SIGCONT', () => this.#closePrompt());
  }

  /** Call this with all pending requests after each state change. */
  show(requests: PortRequestView[]): void {
    const known = this.#pending.map(keyOf);
    const added = requests.filter((request) => !known.includes(keyOf(request)));
    this.#pending = requests;
    if (added.length > 0 || !requests.map(keyOf).includes(this.#prompt?.key ?? '')) this.#closePrompt();
    for (const { name, port, sharedAs } of added) {
      const command = `porchlight share set ${shellQuote(name)} --with ${port}`;
      print([`${name} wants port ${port}. Allow? Run: ${command}`], process.stderr);
      if (sharedAs)
        print(
          [`That is the app of the share "${sharedAs}". Guests of ${name} would reach it too.`],
          process.stderr,
        );
    }
    const [first] = requests;
    if (first && this.canPrompt && !this.#prompt) void this.#showPrompt(first);
  }

  close(): void {
    this.show([]);
  }

  async #showPrompt(request: PortRequestView): Promise<void> {
    const prompt: { key: string; lines?: Interface } = (this.#prompt = { key: keyOf(request) });
    if (!(await isForegroundTerminal()) || this.#prompt !== prompt) return;
    const { name, port } = request;
    process.stderr.write(sanitizeText(`Or answer here: let ${name} reach port ${port}? [y/N] `));
    const promptedAt = performance.now();
    prompt.lines = createInterface({ input: process.stdin, terminal: false });
    prompt.lines.on('error', () => this.#closePrompt());
    prompt.lines.on('line', (line) => {
      if (performance.now() - promptedAt < MIN_RESPONSE_MS || !prompt.lines) return;
      prompt.lines.close();
      prompt.lines = undefined;
      const answered = /^y(es)?$/i.test(line.trim())
        ? this.call('share.set', { name, with: [port] })
        : this.call('share.dismiss', { name, port });
      answered.catch((error: unknown) => print([toProblem(error).message], process.stderr));
    });
  }

  #closePrompt(): void {
    if (this.#prompt?.lines) process.stderr.write('\n');
    this.#prompt?.lines?.close();
    this.#prompt = undefined;
  }
}
