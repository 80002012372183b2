// Measures a paired device's latency: while anonymous clients guess credentials and hold connections open, and
// while a guest does everything expensive at once.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { linkSync, mkdirSync, truncateSync, writeFileSync } from 'node:fs';
import { Agent, request } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bearer, closed, nextLoopbackAddress } from '../test/support/http.js';
import { serve } from '../test/support/instance.js';
import {
  beginCleanupScope,
  defer,
  freePort,
  launch,
  output,
  ROOT,
  tempDir,
  until,
} from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { memoryMiB, queryProbe, resetPeakMemory, timed, withProbe } from './measure.js';
import { median, printTable, verdict } from './report.js';

const ATTACK_MS = 20_000;
const QUIET_MS = 5000;
const GUESSERS = 20;
const HALF_OPEN = 1000;
const FILES = Number(process.env.FILES ?? 500_000);
/** Longer than an app's idle connection is kept for reuse. */
const REST_MS = 8000;
/** The caches of compressed bodies and of source maps keep a few of the guest's, and more code has been loaded. */
const SLACK_MIB = 16;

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

/** New connections to the front door and to shares, and an echo over one WebSocket that stays open. */
async function useDevice(phone, url, ms, moreSteps) {
  const { socket } = await phone.at(url).webSocket('/socket');
  const share = (protocol) => () => phone.at(url).with({ protocol }).status('/');
  const steps = {
    'front door': () => phone.status('/api/shares'),
    'HTTP/1.1': share('h1'),
    'HTTP/2': share('h2'),
    async WebSocket() {
      socket.send('ping');
      await once(socket, 'message', { signal: AbortSignal.timeout(5000) });
      return 200;
    },
    ...moreSteps,
  };
  const result = { times: [], errors: 0, longestByStep: {} };
  await repeat(ms, async () => {
    for (const [name, step] of Object.entries(steps)) {
      const stepMs = await timed(async () => {
        if ((await step().catch(() => 0)) !== 200) result.errors++;
      });
      result.times.push(stepMs);
      result.longestByStep[name] = Math.max(result.longestByStep[name] ?? 0, Math.round(stepMs));
    }
    await sleep(50);
  });
  return result;
}

const latencyCells = ({ times, errors }) => [
  times.length,
  errors,
  ...[median(times), Math.max(...times)].map((ms) => ms.toFixed(0)),
];
const LATENCY_COLUMNS = ['Paired device', 'Requests', 'Errors', 'Median ms', 'Longest ms'];

async function measureStrangers() {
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

  printTable(
    [...LATENCY_COLUMNS, 'Peak growth, MiB', 'Target'],
    [
      ['Alone', ...latencyCells(quiet), '', ''],
      [
        'With strangers guessing',
        ...latencyCells(attacked),
        growth.toFixed(0),
        verdict(attacked.errors === 0 && growth < 200 && Math.max(...attacked.times) < 500),
      ],
    ],
  );
  console.log(`\nResponses to the guesses, by status: ${JSON.stringify(statusCounts)}`);
}

function createGuestFolder() {
  const folder = tempDir();
  mkdirSync(join(folder, 'many'));
  // Hard links are much faster to make and to remove than files. ext4 allows 65,000 to a file.
  const pathOf = (i) => join(folder, 'many', `photo-${i}.jpg`);
  for (let i = 0; i < FILES; i++) {
    if (i % 50_000 === 0) writeFileSync(pathOf(i), String(i));
    else linkSync(pathOf(i - (i % 50_000)), pathOf(i));
  }
  writeFileSync(join(folder, 'large'), '');
  truncateSync(join(folder, 'large'), 2 ** 30);
  return folder;
}

async function measureGuest() {
  const [guestAppPort, ownFolder] = [await freePort(), tempDir()];
  writeFileSync(join(ownFolder, 'notes.txt'), 'notes');
  const abuser = launch(process.execPath, [join(ROOT, 'bench/abusive-guest.js'), guestAppPort], {
    stdio: 'pipe',
  });
  const guestFolder = createGuestFolder();
  // Otherwise the owner's first uploads would wait for the disk to take all those files.
  await output('sync', ['-f', guestFolder]);
  await until(
    () => abuser.out,
    () => abuser.err,
    60_000,
  );
  const server = await serve({ env: withProbe('heap-probe.cjs', '--expose-gc --max-old-space-size=256') });
  const { child } = server;
  const ownApp = await server.share((await startApp()).port);
  const ownFiles = await server.share(ownFolder, '--uploads');
  const [guestApp, guestFiles] = [
    await server.share(guestAppPort),
    await server.share(guestFolder, '--uploads'),
  ];
  const firstVisit = await server.join(await server.cli('guest', 'add', guestApp.name));
  const guest = await server.join(
    await server.cli('guest', 'add', guestFiles.name, '--uploads'),
    firstVisit.cookie,
  );
  const { id: guestId } = (await server.cli('devices', 'list')).find(({ via }) => via === 'guest');
  const phone = await server.pair();
  const files = phone.at(ownFiles.url);
  let uploads = 0;
  const upload = async () =>
    (await files.status(`/${uploads++}.txt`, { method: 'PUT', body: 'x' })) === 201 ? 200 : 0;
  const folderSteps = { file: () => files.status('/notes.txt'), upload };
  const liveMiB = async () => Number(await queryProbe(child)) / 2 ** 20;

  const quiet = await useDevice(phone, ownApp.url, QUIET_MS, folderSteps);
  const before = { live: await liveMiB(), resident: resetPeakMemory(child.pid) };
  const { stream } = await guest.at(guestApp.url).open('/events');
  const settings = { ca: guest.ca, cookie: guest.cookie, localAddress: nextLoopbackAddress() };
  abuser.stdin.write(JSON.stringify({ ...settings, appUrl: guestApp.url, folderUrl: guestFiles.url }));
  const attacked = await useDevice(phone, ownApp.url, ATTACK_MS, folderSteps);
  if (child.status !== undefined) throw new Error(`The server crashed:\n${child.err}`);
  if (stream.destroyed) throw new Error("The guest's event stream ended before the revocation.");
  const revocationMs = await timed(() =>
    Promise.all([server.cli('devices', 'revoke', guestId), closed(stream.resume())]),
  );
  if ((await abuser.exited) !== 0) throw new Error(abuser.err);
  const growth = memoryMiB(child.pid, 'VmHWM') - before.resident;
  await sleep(REST_MS);
  const after = { live: await liveMiB(), resident: memoryMiB(child.pid) };

  printTable(
    [...LATENCY_COLUMNS, 'Peak growth, MiB', 'Target'],
    [
      ['Alone', ...latencyCells(quiet), '', ''],
      [
        'With an abusive guest',
        ...latencyCells(attacked),
        growth.toFixed(0),
        verdict(attacked.errors === 0 && Math.max(...attacked.times) < 250),
      ],
    ],
  );
  const change = (field) => `${before[field].toFixed(0)} to ${after[field].toFixed(0)} MiB`;
  console.log(
    `\nRevocation, from the start of the command: ${revocationMs.toFixed(0)} ms, ${verdict(revocationMs < 1000)}`,
  );
  console.log(
    `Live memory before and after: ${change('live')}, ${verdict(after.live <= before.live + SLACK_MIB)}`,
  );
  console.log(`Longest wait by step, ms: ${JSON.stringify(attacked.longestByStep)}`);
  console.log(`Resident memory before and after: ${change('resident')}`);
  console.log(`Responses to the guest, by status: ${abuser.out.trim().split('\n').at(-1)}`);
}

export default async function () {
  for (const [name, measure] of Object.entries({ strangers: measureStrangers, guest: measureGuest })) {
    if (!name.includes(process.env.WORK ?? '')) continue;
    const end = beginCleanupScope();
    await measure().finally(end);
    console.log();
  }
}
