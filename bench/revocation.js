// How long an open WebSocket outlives the credential that let it in.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { closed } from '../test/support/http.js';
import { serve } from '../test/support/instance.js';
import { startApp } from '../test/support/upstream.js';
import { median, printTable, verdict } from './report.js';

const ROUNDS = 10;
const PASSWORD = 'a password for the benchmark';

export default async function () {
  const server = await serve();
  const { url } = await server.share((await startApp()).port);
  const withToken = async () => Object.assign(server, await server.cli('token', 'rotate')).script;
  const withPassword = () => server.setUser('owner', PASSWORD).then(() => server.signIn('owner', PASSWORD));
  const deleting = (name) => () => rmSync(join(server.home, name));
  const rows = [];
  for (const [name, signIn, end] of [
    ['`devices revoke`', () => server.pair(), () => server.cli('devices', 'revoke', '--all')],
    ['`token rotate`', withToken, () => server.cli('token', 'rotate')],
    ['Deleting `tokens/primary`', withToken, deleting('tokens/primary')],
    ['Deleting `user.json`', withPassword, deleting('user.json')],
  ]) {
    const times = [];
    for (let round = 0; round < ROUNDS; round++) {
      const { socket } = await (await signIn()).at(url).webSocket('/socket');
      const cutAt = closed(socket).then(() => performance.now());
      // Anywhere between two of the server's looks at its files.
      await sleep(Math.random() * 500);
      const start = performance.now();
      await end();
      times.push((await cutAt) - start);
    }
    const longest = Math.max(...times);
    rows.push([name, median(times).toFixed(0), longest.toFixed(0), verdict(longest < 1000)]);
  }
  printTable(['From the start of', 'Median ms', 'Longest ms', 'Target'], rows);
}
