// Checks that sockets and memory return to their baseline after many requests and aborted streams.
import { once } from 'node:events';
import { readdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../test/support/instance.js';
import { output, beginCleanupScope, tempDir, until } from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { queryProbe, memoryMiB, withProbe } from './measure.js';
import { printTable, verdict } from './report.js';

const REQUESTS = 100_000;
const ABORTS = 1000;
/** Longer than an app's idle connection is kept for reuse. */
const REST_MS = 8000;
const SLACK_MIB = 2;

async function sendRequests(url, cookie, count) {
  for (const flags of [['--h1'], ['-m', '8']]) {
    const args = [...flags, '-c', '8', '-n', String(count / 2), '-H', `cookie: ${cookie}`, `${url}/small`];
    const summary = await output('h2load', args, { timeout: 600_000 });
    if (!summary.includes(`status codes: ${count / 2} 2xx`)) throw new Error(summary);
  }
}

/** Each starts a stream, and ends it from one side or the other while it is under way. */
function waysToAbort(app, toApp, toFolder) {
  const download = (client, path) => async () => (await client.open(path)).stream.destroy();
  const byProtocol = ['h1', 'h2'].flatMap((protocol) => {
    const client = toApp.with({ protocol });
    return [
      download(client, '/endless'),
      download(client, '/events'),
      download(toFolder.with({ protocol }), '/large'),
      async () => {
        const { request, response } = client.begin('/upload', { method: 'PUT' });
        response.catch(() => {});
        request.write('the start');
        await until(() => app.seen.length);
        request.destroy(new Error('aborted'));
      },
      async () => {
        const { stream } = await client.open('/endless');
        app.seen[0].req.socket.destroy();
        await once(stream.resume(), 'close').catch(() => {});
      },
    ];
  });
  return [...byProtocol, async () => (await toApp.webSocket('/socket')).socket.terminate()];
}

export default async function () {
  const [app, folder] = [await startApp({ routes: { '/small': (_, res) => res.end('small') } }), tempDir()];
  writeFileSync(join(folder, 'large'), '');
  truncateSync(join(folder, 'large'), 2 ** 30);
  const server = await serve({ env: withProbe('heap-probe.cjs', '--expose-gc') });
  const [appShare, folderShare] = [await server.share(app.port), await server.share(folder)];
  const phone = await server.pair();
  const ways = waysToAbort(app, phone.at(appShare.url), phone.at(folderShare.url));
  const { child } = server;

  const levelAfter = async (requests, aborts) => {
    await sendRequests(appShare.url, phone.cookie, requests);
    for (let i = 0; i < aborts; i++) {
      const end = beginCleanupScope();
      app.seen.length = 0;
      await ways[i % ways.length]();
      await end();
    }
    await sleep(REST_MS);
    // Counted first, since a collection would close a file that was left open.
    const open = readdirSync(`/proc/${child.pid}/fd`).length;
    return { open, live: Number(await queryProbe(child)) / 2 ** 20, resident: memoryMiB(child.pid) };
  };
  const before = await levelAfter(REQUESTS / 5, ABORTS / 5);
  const after = await levelAfter(REQUESTS, ABORTS);

  const row = (name, { open, live, resident }) => [name, open, live.toFixed(1), resident.toFixed(0)];
  printTable(
    ['After', 'Open sockets and files', 'Live memory, MiB', 'Resident, MiB', 'Target'],
    [
      [...row('A warm-up of a fifth of the work', before), ''],
      [
        ...row('100,000 requests and 1,000 aborted streams more', after),
        verdict(after.open <= before.open && after.live <= before.live + SLACK_MIB),
      ],
    ],
  );
}
