// Measures a paired device's latency while anonymous clients guess credentials and hold connections open.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Agent, request } from 'node:https';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { bearer, closed, nextLoopbackAddress } from '../test/support/http.js';
import { serve } from '../test/support/instance.js';
import { defer } from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { resetPeakMemory, memoryMiB, timed } from './measure.js';
import { median, printTable, verdict } from './report.js';

const ATTACK_MS = 20_000;
const QUIET_MS = 5000;
const GUESSERS = 20;
const HALF_OPEN = 1000;

const randomSecret = () => randomBytes(32).toString('hex');

async function repeat(ms, work) {
  for (const end = performance.now() + ms; performance.now() < end;) await work(end - performance.now());
}

/** Sends wrong tokens and wrong passwords from one address, each as soon as the last is answered. */
function guess({ origin, ca }, statusCounts) {
  const agent = new Agent({ keepAlive: true, ca, localAddress: nextLoopbackAddress() });
  defer(() => agent.destroy());
  const send = async (path, options, body) => {
    const [response] = await once(request(origin + path, { agent, ...options }).end(body), 'response');
    await once(response.resume(), 'end');
    statusCounts[response.statusCode] = (statusCounts[response.statusCode] ?? 0) + 1;
  };
  const password = () => JSON.stringify({ username: 'owner', password: randomSecret() });
  return Promise.all([
    repeat(ATTACK_MS, () => send('/api/health', { headers: bearer(randomSecret()) })),
    repeat(ATTACK_MS, () => send('/api/auth/password', { method: 'POST' }, password())),
  ]);
}

/** Holds a connection that is silent, or stops within its handshake. Opens another when the server closes it. */
function holdOpen(port, localAddress, isSilent) {
  return repeat(ATTACK_MS, async (msLeft) => {
    const socket = connect({ host: '127.0.0.1', port, localAddress }).on('error', () => {});
    await once(socket.resume(), 'connect');
    if (!isSilent) socket.write(Buffer.of(0x16, 0x03, 0x01, 0x02, 0x00));
    await Promise.race([closed(socket), sleep(msLeft)]);
    socket.destroy();
  });
}

/** New connections to the front door and to a share, and an echo over one WebSocket that stays open. */
async function useDevice(phone, url, ms) {
  const { socket } = await phone.at(url).webSocket('/socket');
  const echo = async () => {
    socket.send('ping');
    await once(socket, 'message', { signal: AbortSignal.timeout(5000) });
    return 200;
  };
  const share = (protocol) => () => phone.at(url).with({ protocol }).status('/');
  const result = { times: [], errors: 0 };
  await repeat(ms, async () => {
    for (const step of [() => phone.status('/api/shares'), share('h1'), share('h2'), echo]) {
      const attempt = async () => {
        if ((await step().catch(() => 0)) !== 200) result.errors++;
      };
      result.times.push(await timed(attempt));
    }
    await sleep(50);
  });
  return result;
}

export default async function () {
  const first = await serve();
  const { url } = await first.share((await startApp()).port);
  await first.setUser('owner', randomSecret());
  const phone = await first.pair();
  // After a restart the server has not seen the right token, so each wrong one costs it a hash.
  await first.child.stop();
  const { child, stranger } = await serve({ home: first.home });

  const quiet = await useDevice(phone, url, QUIET_MS);
  const before = resetPeakMemory(child.pid);
  const statusCounts = {};
  const [ports, holders] = [
    [stranger.port, phone.at(url).port],
    Array.from({ length: GUESSERS }, nextLoopbackAddress),
  ];
  const [attacked] = await Promise.all([
    useDevice(phone, url, ATTACK_MS),
    ...Array.from({ length: GUESSERS }, () => guess(stranger, statusCounts)),
    ...Array.from({ length: HALF_OPEN }, (_, i) => holdOpen(ports[i % 2], holders[i % GUESSERS], i % 4 < 2)),
  ]);
  const growth = memoryMiB(child.pid, 'VmHWM') - before;
  if (statusCounts[200]) throw new Error('A guess was accepted.');

  const row = (name, { times, errors }) => [
    name,
    times.length,
    errors,
    ...[median(times), Math.max(...times)].map((ms) => ms.toFixed(0)),
  ];
  printTable(
    ['Paired device', 'Requests', 'Errors', 'Median ms', 'Longest ms', 'Peak growth, MiB', 'Target'],
    [
      [...row('Alone', quiet), '', ''],
      [
        ...row('Under attack', attacked),
        growth.toFixed(0),
        verdict(attacked.errors === 0 && growth < 200 && Math.max(...attacked.times) < 500),
      ],
    ],
  );
  console.log(`\nResponses to the guesses, by status: ${JSON.stringify(statusCounts)}`);
}
