import { once } from 'node:events';
import { startKeychain } from '../test/support/keychain.js';
import { CLI, serve } from '../test/support/instance.js';
import { launch } from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { timed } from './measure.js';
import { median, printTable, verdict } from './report.js';

const ROUNDS = 15;

export default async function () {
  const app = await startApp();
  const rows = [];
  for (const [keyStore, env] of [
    ['a file', process.env],
    ['the keychain', (await startKeychain()).env],
  ]) {
    const server = await serve({ env });
    const { url } = await server.share(app.port);
    const phone = await server.pair();
    await server.child.stop();
    for (const [what, client] of [
      ['the front door', phone],
      ['a shared app', phone.at(url)],
    ]) {
      const rounds = [];
      for (let round = 0; round < ROUNDS; round++) {
        const bare = await timed(() => launch(process.execPath, ['-e', '0'], { env }).exited);
        let child;
        const ours = await timed(async () => {
          child = launch(process.execPath, [CLI, '--home', server.home, 'serve', '--json'], { env });
          await once(child.stdout, 'data');
          if ((await client.status()) !== 200) throw new Error('The first response was a refusal.');
        });
        await child.stop();
        rounds.push({ bare, ours, ratio: ours / bare });
      }
      const [bare, ours, ratio] = ['bare', 'ours', 'ratio'].map((field) =>
        median(rounds.map((round) => round[field])),
      );
      rows.push([keyStore, what, ours.toFixed(0), bare.toFixed(0), ratio.toFixed(1), verdict(ratio <= 8)]);
    }
  }
  printTable(['Key in', 'First response from', 'ms', '`node -e 0`, ms', 'Ratio', 'Target'], rows);
}
