import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { PorchlightError } from '../common/index.js';
import { decodeText } from '../files/index.js';

const MAX_STDIN_BYTES = 1024 * 1024;

function ask(question: string, { hidden = false } = {}): Promise<string> {
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const terminal = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  if (hidden) process.stderr.write(question);
  return new Promise((resolve, reject) => {
    terminal.once('close', () => {
      if (hidden) process.stderr.write('\n');
      reject(new PorchlightError('cancelled', 'Cancelled. Nothing was changed.'));
    });
    terminal.question(question, (answer) => {
      resolve(answer);
      terminal.close();
    });
  });
}

/** Needs a terminal. */
export function askHidden(question: string): Promise<string> {
  return ask(question, { hidden: true });
}

/** Throws unless the user agrees. Needs a terminal. */
export async function confirm(effect: string): Promise<void> {
  process.stderr.write(`${effect}\n`);
  if (/^y(es)?$/i.test((await ask('Go ahead? [y/N] ')).trim())) return;
  throw new PorchlightError('cancelled', 'Cancelled. Nothing was changed.');
}

/** All of standard input, less the line ending that `echo` and editors add. */
export async function readStdin(): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > MAX_STDIN_BYTES)
      throw new PorchlightError('too_large', 'Standard input is over 1 MiB. Check what is piped in.');
    chunks.push(chunk);
  }
  return decodeText(Buffer.concat(chunks)).replace(/(?<![\r\n])[\r\n]+$/, '');
}

export async function readPassword(): Promise<string> {
  if (!process.stdin.isTTY) {
    const password = await readStdin();
    if (!/[\r\n]/.test(password)) return password;
    throw new PorchlightError(
      'weak_password',
      'The password has more than one line. Give it as a single line.',
    );
  }
  const password = await askHidden('Password: ');
  if (password === (await askHidden('Once more: '))) return password;
  throw new PorchlightError('cancelled', 'The two passwords differ. Nothing was changed; try again.');
}
