// Names come from users and from projects' own files, and end up in terminals and in commands to paste.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { describe, expect, it } from 'vitest';
import { shareSuggestions } from '../../../src/cli/discover.ts';
import { PortRequestPrompt } from '../../../src/cli/port-prompt.ts';
import { addShare } from '../../../src/cli/share.ts';
import { listeningPorts } from '../../../src/network/index.ts';
import { parseShareName } from '../../../src/shares/validation.ts';
import { Home, HomeLock, parseTarget, sameName, uniqueShareName } from '../../../src/store/index.ts';
import { defer, tempDir } from '../../support/tools.js';

async function capture(stream, work) {
  const { write } = stream;
  let text = '';
  stream.write = (chunk) => Boolean((text += chunk));
  try {
    await work();
  } finally {
    stream.write = write;
  }
  return text;
}

it("removes control characters from a share's name, and ignores them when comparing", () => {
  expect(parseShareName('a\x1bb', [])).toBe('a b');
  expect(sameName('a\x1bb', 'A b')).toBe(true);
  expect(sameName('A b', 'a\x1bb')).toBe(true);
});

it('cleans a suggested name both before and after shortening it', () => {
  const suggest = (name) => uniqueShareName(parseTarget('3000'), name, []);
  expect(suggest(`${'\x1b'.repeat(60)}shop`)).toBe('shop');
  expect(suggest(`${'a'.repeat(59)} b`)).toBe('a'.repeat(59));
});

describe.runIf(process.platform !== 'win32')('outside Windows', () => {
  it("removes control characters from a program's, a package's and a folder's name", async () => {
    const [named, unnamed] = [tempDir(), join(tempDir(), 'my\x1bfolder')];
    writeFileSync(join(named, 'package.json'), JSON.stringify({ name: 'my\x1bpackage' }));
    mkdirSync(unnamed);
    const socket = (port, folder) => ({
      address: '127.0.0.1',
      port,
      owner: 'user',
      program: { command: 'my\x1btool', folder },
    });
    expect(await listeningPorts(async () => [socket(3000, named), socket(3001, unnamed)])).toMatchObject([
      { name: 'my package', command: 'my tool', signature: { kind: 'my tool' } },
      { name: 'my folder' },
    ]);
  });

  it('quotes the target in a suggested command', () => {
    const lines = shareSuggestions([{ target: '[::1]:3000', name: 'shop', folded: false }]);
    expect(lines.join('\n')).toContain("share add '[::1]:3000' --name shop");
  });

  it('quotes the name in the command that allows a port', async () => {
    const prompt = new PortRequestPrompt(undefined, false);
    const text = await capture(process.stderr, () =>
      prompt.show([{ shareId: 'a', name: 'a; b', port: 8000 }]),
    );
    expect(text).toContain("share set 'a; b' --with 8000");
  });

  it('quotes the name in the commands that share list suggests', async () => {
    const home = new Home(tempDir());
    const lock = await HomeLock.acquire(home);
    defer(() => lock.release());
    const share = {
      name: 'a; b',
      target: 't',
      url: 'u',
      with: [],
      candidates: [{ port: 5174, label: 'Vite' }],
    };
    lock.serve('serve', async () => [{ ...share, problem: { code: 'port_in_use', message: 'In use.' } }]);
    const program = new Command().option('--home <folder>');
    addShare(program);
    const text = await capture(process.stdout, () =>
      program.parseAsync(['--home', home.path, 'share', 'list'], { from: 'user' }),
    );
    expect(text).toContain("share choose 'a; b' 5174");
    expect(text).toContain("share set 'a; b' --port");
  });
});
