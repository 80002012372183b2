import { once } from 'node:events';
import { startKeychain } from '../test/support/keychain.js';
import { CLI, serve } from '../test/support/instance.js';
import { launch, output } from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { timed } from './measure.js';
import { median, printTable, verdict } from './report.js';

const ROUNDS = 15;

/** Times `work` in turns with a bare start of Node. `afterEach` is not timed. */
async function compareWithNode(env, work, afterEach) {
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const bare = await timed(() => launch(process.execPath, ['-e', '0'], { env }).exited);
    const ours = await timed(work);
    await afterEach?.();
    rounds.push({ bare, ours, ratio: ours / bare });
  }
  const medianOf = (field) => median(rounds.map((round) => round[field]));
  return { ours: medianOf('ours'), bare: medianOf('bare'), ratio: medianOf('ratio') };
}

const row = (name, { ours, bare, ratio }, target) => [
  name,
  ours.toFixed(0),
  bare.toFixed(0),
  ratio.toFixed(1),
  verdict(ratio <= target),
];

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
    if (env === process.env) {
      for (const args of [['status'], ['logs'], ['send', 'hello']]) {
        const command = () => output(process.execPath, [CLI, '--home', server.home, ...args]);
        rows.push(row(`\`${args[0]}\`, to a running instance`, await compareWithNode(env, command), 3));
      }
    }
    await server.child.stop();
    for (const [what, client] of [
      ['the front door', phone],
      ['a shared app', phone.at(url)],
    ]) {
      let child;
      const start = async () => {
        child = launch(process.execPath, [CLI, '--home', server.home, 'serve', '--json'], { env });
        await once(child.stdout, 'data');
        if ((await client.status()) !== 200) throw new Error('The first response was a refusal.');
      };
      const result = await compareWithNode(env, start, () => child.stop());
      rows.push(row(`Start to a response from ${what}, key in ${keyStore}`, result, 8));
    }
  }
  printTable(['Work', 'ms', '`node -e 0`, ms', 'Ratio', 'Target'], rows);
}
