// The gate's share of the server's busy time, from V8's sampling profiler under load.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../test/support/tools.js';
import { queryProbe, withProbe } from './measure.js';
import { printTable, verdict } from './report.js';
import { runLoad, startPorchlight, startUpstream, WORKLOADS } from './servers.js';

/** Self time of each function, with all under the gate's asynchronous methods counted as "the gate". */
function selfTimePercentages({ nodes }) {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const hits = new Map();
  const visit = ({ callFrame: { functionName }, hitCount = 0, children = [] }, inGate) => {
    inGate ||= ['#admit', 'authenticate', '#fromHeaders'].includes(functionName);
    const name = inGate ? 'the gate' : functionName || '(anonymous)';
    if (name !== '(idle)') hits.set(name, (hits.get(name) ?? 0) + hitCount);
    for (const id of children) visit(byId.get(id), inGate);
  };
  visit(nodes[0], false);
  if (!hits.get('the gate')) throw new Error('The profile does not show the gate. Were its methods renamed?');
  const total = [...hits.values()].reduce((sum, count) => sum + count);
  return new Map([...hits].map(([name, count]) => [name, (100 * count) / total]).sort((a, b) => b[1] - a[1]));
}

export default async function () {
  const file = join(tempDir(), 'profile');
  const env = { ...withProbe('cpu-probe.cjs'), PROFILE: file };
  const { server, byCookie, byToken } = await startPorchlight(await startUpstream(), env);
  const rows = [];
  for (const [name, work] of Object.entries(WORKLOADS).filter(([name]) =>
    name.includes(process.env.WORK ?? '1 KiB'),
  )) {
    for (const [by, target] of Object.entries({ cookie: byCookie, token: byToken })) {
      await runLoad(target, work, 4);
      await queryProbe(server.child);
      await runLoad(target, work, 8);
      await queryProbe(server.child);
      const found = selfTimePercentages(JSON.parse(readFileSync(file, 'utf8')));
      const top = [...found]
        .slice(0, Number(process.env.TOP ?? 3))
        .map(([name, share]) => `${name} ${share.toFixed(1)}%`);
      rows.push([
        name,
        by,
        `${found.get('the gate').toFixed(1)}%`,
        verdict(found.get('the gate') <= 5),
        top.join(', '),
      ]);
    }
  }
  printTable(['Work', 'By', 'In the gate', 'Target', 'Largest costs'], rows);
}
