// A large upload to a folder, beside nginx's WebDAV PUT. Each counts until the file and its name are on the disk.
import { rmSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { freePort, tempDir } from '../test/support/tools.js';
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
  const [rows, stored] = [[], join(folder, 'large')];
  for (const protocol of ['1.1', '2']) {
    const [rounds, growths] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      const seconds = {};
      for (const name of round % 2 ? ['nginx', 'ours'] : ['ours', 'nginx']) {
        const growth = watchMemory(server);
        const upload = () => curl(servers[name], rig.certPath, '/large', [`--http${protocol}`, '-T', source]);
        seconds[name] = (await timed(() => upload().then(() => flush(stored, folder)))) / 1000;
        if (statSync(stored).size !== statSync(source).size) throw new Error(`${name} stored a part only.`);
        if (name === 'ours') growths.push(growth());
        rmSync(stored);
        await flush(folder);
      }
      rounds.push(seconds);
    }
    const rate = (name) => median(rounds.map((seconds) => MIB / seconds[name])).toFixed(0);
    const [ratio, growth] = [median(rounds.map(({ ours, nginx }) => nginx / ours)), Math.max(...growths)];
    const isMet = ratio >= 0.8 && growth < 100;
    rows.push([
      `HTTP/${protocol}`,
      rate('ours'),
      rate('nginx'),
      ratio.toFixed(2),
      growth.toFixed(0),
      verdict(isMet),
    ]);
  }
  printTable([`${MIB} MiB upload`, 'MiB/s', 'nginx', 'To nginx', 'Peak growth, MiB', 'Target'], rows);
}
