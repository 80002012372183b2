// A page of a very large folder, beside a plain read of that folder's names.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { NAVIGATION } from '../test/support/folders.js';
import { serve } from '../test/support/instance.js';
import { tempDir } from '../test/support/tools.js';
import { timed } from './measure.js';
import { median, printTable } from './report.js';

const FILES = 50_000;
const ROUNDS = 9;

export default async function () {
  const [server, folder] = [await serve(), tempDir()];
  for (let i = 0; i < FILES; i++) writeFileSync(join(folder, `Photo ${i}.jpg`), '');
  const client = server.script.at((await server.share(folder)).url).with({ headers: NAVIGATION });
  const rows = [];
  for (const [name, path, expected] of [
    ['The first page', '/', 'Photo 0.jpg'],
    ['A page in the middle', '/?page=50', 'Photo 24500.jpg'],
    ['A filter by name', '/?q=49999', 'Photo 49999.jpg'],
  ]) {
    const rounds = [];
    let text;
    for (let round = 0; round < ROUNDS; round++) {
      const bare = await timed(() => readdirSync(folder));
      const ours = await timed(async () => ({ text } = await client.get(path)));
      if (!text.includes(expected)) throw new Error(`The page lacks ${expected}.`);
      rounds.push([ours, ours / bare]);
    }
    const [ours, ratio] = [0, 1].map((column) => median(rounds.map((round) => round[column])));
    rows.push([name, (text.length / 1024).toFixed(0), ours.toFixed(0), ratio.toFixed(1)]);
  }
  printTable(['Of 50,000 files', 'KiB', 'ms', 'To `readdir`'], rows);
}
