// A large upload by PUT and by tus, beside nginx's WebDAV PUT. Each counts until the file and its name are on disk.
import { rmSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { freePort, tempDir } from '../test/support/tools.js';
import { patchHeaders, tusRequests } from '../test/support/uploads.js';
import { timed } from './measure.js';
import { median, printTable, verdict } from './report.js';
import { SERVER_CORE, startNginx, startPorchlight, startUpstream } from './servers.js';
import { curl, watchMemory, writeLargeFile } from './transfers.js';

const MIB = Number(process.env.MIB ?? 2048);
const ROUNDS = Number(process.env.ROUNDS ?? 5);

async function flush(...paths) {
  for (const path of paths) {
    const file = await open(path);
    await file.sync();
    await file.close();
  }
}

export default async function () {
  const [rig, folder, source, port] = [
    await startUpstream(),
    tempDir(),
    join(tempDir(), 'large'),
    await freePort(),
  ];
  writeLargeFile(source, MIB * 2 ** 20);
  await flush(source);
  await startNginx(
    SERVER_CORE,
    port,
    `server { listen 127.0.0.1:${port} ssl http2; ssl_protocols TLSv1.3; ssl_certificate ${rig.certPath};
    ssl_certificate_key ${rig.keyPath}; root ${folder}; dav_methods PUT; client_max_body_size 0; }`,
  );
  const { server, byCookie } = await startPorchlight(rig);
  const servers = {
    ours: { ...byCookie, url: (await server.share(folder, '--uploads')).url },
    nginx: { url: `https://127.0.0.1:${port}`, header: 'x-none: 1' },
  };
  // An upload belongs to the device that created it, so this must use curl's cookie.
  const headers = { cookie: byCookie.header.slice('cookie: '.length) };
  const tus = tusRequests(server.stranger.at(servers.ours.url).with({ headers }));
  const send = (to, path, protocol, ...flags) =>
    curl(to, rig.certPath, path, [`--http${protocol}`, '-T', source, ...flags]);
  const ways = {
    PUT: (protocol) => send(servers.ours, '/large', protocol),
    async tus(protocol) {
      const { location } = (await tus.create(MIB * 2 ** 20, { filename: 'large' })).headers;
      const flags = Object.entries(patchHeaders(0)).flatMap((header) => ['-H', header.join(': ')]);
      await send(servers.ours, location, protocol, '-X', 'PATCH', ...flags);
    },
    nginx: (protocol) => send(servers.nginx, '/large', protocol),
  };
  const [rows, stored] = [[], join(folder, 'large')];
  for (const protocol of ['1.1', '2']) {
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) {
      const results = {};
      for (const name of round % 2 ? Object.keys(ways).reverse() : Object.keys(ways)) {
        const growth = watchMemory(server);
        const seconds = (await timed(() => ways[name](protocol).then(() => flush(stored, folder)))) / 1000;
        if (statSync(stored).size !== statSync(source).size) throw new Error(`${name} stored a part only.`);
        results[name] = { seconds, growth: growth() };
        rmSync(stored);
        await flush(folder);
      }
      rounds.push(results);
    }
    const rate = (name) => median(rounds.map((results) => MIB / results[name].seconds)).toFixed(0);
    for (const name of ['PUT', 'tus']) {
      const ratio = median(rounds.map((results) => results.nginx.seconds / results[name].seconds));
      const growth = Math.max(...rounds.map((results) => results[name].growth));
      const isMet = ratio >= 0.9 && growth < 100;
      rows.push([
        `${name}, HTTP/${protocol}`,
        rate(name),
        rate('nginx'),
        ratio.toFixed(2),
        growth.toFixed(0),
        verdict(isMet),
      ]);
    }
  }
  printTable([`${MIB} MiB upload`, 'MiB/s', 'nginx', 'To nginx', 'Peak growth, MiB', 'Target'], rows);
}
