import { median, printTable, verdict } from './report.js';
import {
  runLoad,
  startCaddy,
  startNginxProxy,
  startPorchlight,
  startUpstream,
  WORKLOADS,
} from './servers.js';

/** Many short rounds, since a shared machine changes speed from one second to the next. */
const ROUNDS = Number(process.env.ROUNDS ?? 9);
const SECONDS = 1;
/** V8 optimizes on the server's one core, and for the first few seconds of load that dominates p99. */
const WARM_UP_ROUNDS = 2;

export default async function () {
  const upstream = await startUpstream();
  const { byCookie, byToken } = await startPorchlight(upstream);
  const servers = {
    'Porchlight, cookie': byCookie,
    'Porchlight, token': byToken,
    Caddy: await startCaddy(upstream),
    nginx: await startNginxProxy(upstream),
  };
  const rows = [];
  for (const [name, work] of Object.entries(WORKLOADS)) {
    if (!name.includes(process.env.WORK ?? '')) continue;
    const isSmall = work.path === '/small';
    const rounds = [];
    for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
      const results = {};
      const order = Object.keys(servers);
      for (const server of round % 2 ? order.reverse() : order)
        results[server] = await runLoad(servers[server], work, SECONDS);
      if (round >= 0) rounds.push(results);
    }
    for (const server of Object.keys(servers)) {
      const own = (field) => median(rounds.map((round) => round[server][field]));
      const ratio = (field) => median(rounds.map((round) => round[server][field] / round.Caddy[field]));
      const isMet = isSmall ? ratio('rate') >= 1.2 && ratio('p99') <= 1 : ratio('rate') >= 1;
      const figures = [
        own('rate').toFixed(0),
        ratio('rate').toFixed(2),
        own('p99').toFixed(1),
        ratio('p99').toFixed(2),
      ];
      rows.push([name, server, ...figures, server.startsWith('Porchlight') ? verdict(isMet) : '']);
    }
  }
  printTable(['Work', 'Server', 'Requests/s', 'To Caddy', 'p99 ms', 'To Caddy', 'Target'], rows);
}
