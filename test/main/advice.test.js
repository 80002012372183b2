import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { toPanelAdvice } from '../../src/renderer/advice.ts';
import { ROOT } from '../support/tools.js';

it.each([
  [
    'Run "porchlight cert reissue" for a new one.',
    'Choose "Reissue" under Certificate for a new one.',
    'Certificate',
  ],
  [
    'To move it, run "porchlight config keyStore keychain".',
    'To move it, choose "Move it to the keychain" under Settings.',
    'Settings',
  ],
  ['Reissue it ("porchlight cert reissue"): the pin stays.', 'Reissue it: the pin stays.', 'Certificate'],
  [
    'If so, "porchlight reset" makes a new one.',
    'If so, "Reset" under Settings makes a new one.',
    'Settings',
  ],
  ['See "porchlight devices list".', 'See Devices.', 'Devices'],
  ['Switch it on, or run "porchlight serve".', 'Switch it on.', undefined],
  ['"newName" must not be empty.', 'The name must not be empty.', undefined],
  ['"shop" is not running.', '"shop" is not running.', undefined],
  ['"name" is not running.', '"name" is not running.', undefined],
  ['"constructor" must stay.', '"constructor" must stay.', undefined],
])('shows %j as %j', (message, text, view) => {
  expect(toPanelAdvice(message)).toEqual({ text, view });
});

/** The folders whose messages can reach the panel. */
const FOLDERS = [
  'service',
  'shares',
  'access',
  'identity',
  'store',
  'network',
  'folders',
  'http',
  'messages',
];

/** Messages about things that exist only on the command line, and commands of other programs. */
const CLI_ONLY = /--tls-|`sudo |in a terminal \("porchlight serve"\)/;

it('leaves no command or flag in any message that the panel can show', () => {
  const lines = FOLDERS.flatMap((folder) =>
    readdirSync(join(ROOT, 'src', folder), { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .flatMap((name) => readFileSync(join(ROOT, 'src', folder, name), 'utf8').split('\n')),
  );
  const hasCommand = (text) => /"porchlight [a-z]|[a-z] --[a-z]{3}/.test(text);
  const messages = lines
    .map((line) => line.trim())
    .filter((line) => hasCommand(line) && !/^(\/\/|\/?\*)/.test(line));
  expect(messages.length).toBeGreaterThan(5);
  expect(messages.filter((line) => !CLI_ONLY.test(line) && hasCommand(toPanelAdvice(line).text))).toEqual([]);
});
