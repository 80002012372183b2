// A dev server's page in Chromium, over a link with a rate and a round trip: directly, through Caddy and through Porchlight, in alternating rounds.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newHome, serve } from '../test/support/instance.js';
import { envWithTrustedRoots } from '../test/support/roots.js';
import { beginCleanupScope, launch, output, tempDir, until } from '../test/support/tools.js';
import { COMPUTER_ADDRESS as ADDRESS, startDelayedLink } from './delayed-link.js';
import { startVite, startWebpack } from './dev-servers.js';
import { launchPhoneBrowser, pair, visit } from './page-loads.js';
import { median, printTable, verdict } from './report.js';

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const IS_TRUSTED = process.env.MODE === 'trusted';
const [DEV_SERVER, CADDY] = [5173, 8443];
const PAGES = {
  Vite: startVite,
  // `eval` is webpack's default in development.
  'webpack, eval': startWebpack('eval'),
  'webpack, inline map': startWebpack('inline-source-map'),
};
/** The targets are for Vite's page, as ratios to loading it directly. */
const LINKS = [
  { megabits: 20, roundTripMs: 20, targets: { first: 0.33, reload: 0.7 }, mustBeatCaddy: true },
  { megabits: 100, roundTripMs: 6, targets: { first: 1, reload: 1 } },
];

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
    `reverse_proxy 127.0.0.1:${DEV_SERVER}`,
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

function rowsOf(page, link, rounds) {
  return ['first', 'reload'].map((load) => {
    const ratioTo = (way) => median(rounds.map((round) => round.porchlight[load].ms / round[way][load].ms));
    const [toDirect, toCaddy] = [ratioTo('direct'), ratioTo('caddy')];
    const figures = ['direct', 'caddy', 'porchlight'].map((way) => {
      const ms = median(rounds.map((round) => round[way][load].ms));
      return `${ms.toFixed(0)} (${median(rounds.map((round) => round[way][load].mebibytes)).toFixed(1)})`;
    });
    const isMet = toDirect <= link.targets[load] && !(link.mustBeatCaddy && load === 'first' && toCaddy >= 1);
    const name = `${load}, ${link.megabits} Mbit/s, ${link.roundTripMs} ms`;
    return [
      page,
      name,
      ...figures,
      toDirect.toFixed(2),
      toCaddy.toFixed(2),
      page === 'Vite' ? verdict(isMet) : '',
    ];
  });
}

async function measureRounds(ways, count) {
  const rounds = [];
  for (let round = 0; round < count; round++) {
    const order = Object.keys(ways);
    const results = {};
    for (const way of round % 2 ? order.reverse() : order) results[way] = await ways[way]();
    rounds.push(results);
  }
  return rounds;
}

export default async function () {
  const { onComputer, onPhone, sentBytes, shape } = await startDelayedLink();
  const caddyRoot = await startCaddy(onComputer);
  const server = await serve({ home: await newHome({ listen: ADDRESS }), wrapper: onComputer });
  const hasWarning = !IS_TRUSTED;
  if (IS_TRUSTED) await server.cli('trust', 'on');
  const env = IS_TRUSTED
    ? await envWithTrustedRoots(caddyRoot, (await server.cli('trust', 'export')).pem)
    : process.env;
  const browser = await launchPhoneBrowser(onPhone, env);
  const cookies = await pair(browser, (await server.cli('pair')).link, hasWarning);
  const ways = {
    direct: () => visit(browser, { origin: `http://${ADDRESS}:${DEV_SERVER}` }, sentBytes),
    caddy: () => visit(browser, { origin: `https://${ADDRESS}:${CADDY}`, hasWarning }, sentBytes),
    // A new share each time, so that a first load finds nothing in Porchlight's cache either. Its console is on.
    async porchlight() {
      const { name, url } = await server.cli('share', 'add', String(DEV_SERVER));
      const result = await visit(browser, { origin: new URL(url).origin, hasWarning, cookies }, sentBytes);
      await server.cli('share', 'remove', name);
      return result;
    },
  };

  const rows = [];
  for (const [page, start] of Object.entries(PAGES)) {
    if (!page.includes(process.env.PAGE ?? '')) continue;
    const stopDevServer = beginCleanupScope();
    try {
      await start(onComputer, DEV_SERVER);
      await shape(LINKS.at(-1));
      await measureRounds(ways, 1);
      for (const link of LINKS) {
        await shape(link);
        rows.push(
          ...rowsOf(page, link, await measureRounds(ways, page === 'Vite' ? ROUNDS : Math.ceil(ROUNDS / 2))),
        );
      }
    } finally {
      await stopDevServer();
    }
  }
  printTable(
    ['Page', 'Load', 'Direct, ms (MiB)', 'Caddy', 'Porchlight', 'To direct', 'To Caddy', 'Target'],
    rows,
  );
}
