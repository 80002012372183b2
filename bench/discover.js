// Discovery among 500 processes. The listener is the oldest process, so it is found last.
import { newHome, porchlight } from '../test/support/instance.js';
import { launch, until } from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { timed } from './measure.js';
import { median, printTable, verdict } from './report.js';

const PROCESSES = 500;
const ROUNDS = 15;

export default async function () {
  const [home, { port }] = [await newHome(), await startApp()];
  const files = Array.from({ length: 17 }, (_, i) => `${i + 3}</dev/null`).join(' ');
  const processes = launch('bash', [
    '-c',
    `for _ in $(seq ${PROCESSES}); do sleep 600 ${files} & done; echo up; wait`,
  ]);
  await until(() => processes.out);
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const other = await timed(() => porchlight(home, ['config']));
    const whole = await timed(async () => {
      const { json } = await porchlight(home, ['discover']);
      if (!json.some((found) => found.port === port && found.command)) throw new Error('It was not found.');
    });
    rounds.push({ other, more: whole - other });
  }
  const [other, more] = ['other', 'more'].map((field) => median(rounds.map((round) => round[field])));
  printTable(
    ['`config`, ms', '`discover`, ms more', 'Target'],
    [[other.toFixed(0), more.toFixed(0), verdict(more < 200)]],
  );
}
