// A dev server's page in Chromium, over a shaped link: directly, through Caddy and through Porchlight, in alternating rounds.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startNetwork } from '../test/support/namespaces.js';
import { launchChromium, openThroughWarning, pairPhone } from '../test/support/phone.js';
import { newHome, serve } from '../test/support/instance.js';
import { envWithTrustedRoots } from '../test/support/roots.js';
import { launch, output, tempDir, until, which } from '../test/support/tools.js';
import { median, printTable, verdict } from './report.js';
import { startVite } from './vite-project.js';

const ROUNDS = Number(process.env.ROUNDS ?? 7);
const ADDRESS = '10.77.0.2';
const [VITE, CADDY] = [5173, 8443];
const LINKS = { 20: 'burst 64k', 300: 'burst 256k' };

const inside = ([program, ...rest], ...command) => output(program, [...rest, ...command]);

/** Returns its root certificate. */
async function startCaddy(wrapper) {
  const cwd = tempDir();
  const request = 'req -x509 -config /dev/null -nodes -days 9 -newkey ec -pkeyopt ec_paramgen_curve:P-256';
  for (const flags of [
    '-subj /CN=Root -keyout root.key -out root -addext basicConstraints=critical,CA:TRUE',
    `-subj /CN=Caddy -keyout key -out cert -CA root -CAkey root.key -addext subjectAltName=IP:${ADDRESS}`,
  ])
    await output('openssl', `${request} ${flags}`.split(' '), { cwd });
  const lines = [
    '{',
    'admin off',
    'auto_https off',
    'ocsp_stapling off',
    'servers {',
    'protocols h1 h2',
    '}',
    '}',
  ];
  lines.push(
    `https://:${CADDY} {`,
    'tls cert key',
    'encode zstd gzip',
    `reverse_proxy 127.0.0.1:${VITE}`,
    '}',
  );
  writeFileSync(join(cwd, 'Caddyfile'), lines.join('\n'));
  const env = { ...process.env, HOME: cwd, XDG_CONFIG_HOME: cwd, XDG_DATA_HOME: cwd };
  const caddy = launch(wrapper[0], [...wrapper.slice(1), 'caddy', 'run'], { cwd, env });
  await until(
    () => caddy.err.includes('serving initial configuration'),
    () => caddy.err,
  );
  return readFileSync(join(cwd, 'root'), 'utf8');
}

/** A new phone loads the page, and loads it again. The times are the page's own, up to its first render. */
async function visit(browser, { origin, hasWarning, storageState }, sentBytes) {
  const context = await browser.newContext({ storageState });
  const page = await context.newPage();
  await (hasWarning ? openThroughWarning(page, `${origin}/blank.txt`) : page.goto(`${origin}/blank.txt`));
  const time = async (load) => {
    await load({ waitUntil: 'commit' });
    const ready = await page.waitForFunction(() => globalThis.readyAt, undefined, {
      polling: 100,
      timeout: 120_000,
    });
    return ready.jsonValue();
  };
  const sent = [await sentBytes()];
  const first = await time((options) => page.goto(origin, options));
  sent.push(await sentBytes());
  const reload = await time((options) => page.reload(options));
  sent.push(await sentBytes());
  await context.close();
  return {
    first,
    reload,
    mebibytes: { first: (sent[1] - sent[0]) / 2 ** 20, reload: (sent[2] - sent[1]) / 2 ** 20 },
  };
}

async function pair(browser, server, hasWarning) {
  const context = await browser.newContext();
  const [page, { link }] = [await context.newPage(), await server.cli('pair')];
  if (hasWarning) await pairPhone(page, link);
  else {
    await page.goto(link);
    await page.getByRole('button', { name: 'Pair this device' }).click();
    await until(async () => (await context.cookies()).length > 0, 'the cookie');
  }
  return context.storageState().finally(() => context.close());
}

function rowsOf(mode, rate, rounds) {
  const own = (way, field) => median(rounds.map((round) => round[way][field]));
  const ratio = (way, field) => median(rounds.map((round) => round.porchlight[field] / round[way][field]));
  return (rate === '20' ? ['first', 'reload'] : ['first']).map((field) => {
    const [toDirect, toCaddy] = [ratio('direct', field), ratio('caddy', field)];
    const isMet = field === 'first' && rate === '20' ? toDirect <= 0.5 && toCaddy <= 1 : toDirect <= 1;
    const times = ['direct', 'caddy', 'porchlight'].map(
      (way) => `${own(way, field).toFixed(0)} (${rounds[0][way].mebibytes[field].toFixed(1)})`,
    );
    return [
      mode,
      `${rate} Mbit/s, ${field}`,
      ...times,
      toDirect.toFixed(2),
      toCaddy.toFixed(2),
      verdict(isMet),
    ];
  });
}

export default async function () {
  const { onComputer, onPhone } = await startNetwork(ADDRESS);
  const sentBytes = async () =>
    Number(await inside(onComputer, 'cat', '/sys/class/net/wlan0/statistics/tx_bytes'));
  await startVite(onComputer, VITE);
  const caddyRoot = await startCaddy(onComputer);
  const server = await serve({ home: await newHome({ listen: ADDRESS }), wrapper: onComputer });
  const rows = [];
  for (const mode of ['Behind the warning', 'Trusted'].filter((name) =>
    name.includes(process.env.MODE ?? ''),
  )) {
    const hasWarning = mode !== 'Trusted';
    if (!hasWarning) await server.cli('trust', 'on');
    const env = hasWarning
      ? process.env
      : await envWithTrustedRoots(caddyRoot, (await server.cli('trust', 'export')).pem);
    const browser = await launchChromium({ wrapper: onPhone, env });
    const storageState = await pair(browser, server, hasWarning);
    const ways = {
      direct: () => visit(browser, { origin: `http://${ADDRESS}:${VITE}` }, sentBytes),
      caddy: () => visit(browser, { origin: `https://${ADDRESS}:${CADDY}`, hasWarning }, sentBytes),
      // A new share each time, so that a first load finds nothing in Porchlight's cache either.
      async porchlight() {
        const { name, url } = await server.cli('share', 'add', String(VITE));
        const result = await visit(
          browser,
          { origin: new URL(url).origin, hasWarning, storageState },
          sentBytes,
        );
        await server.cli('share', 'remove', name);
        return result;
      },
    };
    for (const way of Object.values(ways)) await way();
    for (const [rate, burst] of Object.entries(LINKS)) {
      await inside(
        onComputer,
        which('tc'),
        ...`qdisc replace dev wlan0 root tbf rate ${rate}mbit ${burst} latency 50ms`.split(' '),
      );
      const rounds = [];
      for (let round = 0; round < ROUNDS; round++) {
        const order = Object.keys(ways);
        const results = {};
        for (const way of round % 2 ? order.reverse() : order) results[way] = await ways[way]();
        rounds.push(results);
      }
      rows.push(...rowsOf(mode, rate, rounds));
    }
    await browser.close();
  }
  printTable(
    ['Mode', 'Load', 'Direct, ms (MiB)', 'Caddy', 'Porchlight', 'To direct', 'To Caddy', 'Target'],
    rows,
  );
}
