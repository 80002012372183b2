// A folder as a zip, beside a plain download of as many bytes from the same server.
import { randomBytes } from 'node:crypto';
import { linkSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { output, tempDir } from '../test/support/tools.js';
import { timed } from './measure.js';
import { median, printTable, verdict } from './report.js';
import { startPorchlight, startUpstream } from './servers.js';
import { curl, watchMemory, writeLargeFile } from './transfers.js';

const MIB = Number(process.env.MIB ?? 2048);
const ROUNDS = Number(process.env.ROUNDS ?? 5);
const SMALL_FILES = 70_000;

export default async function () {
  const [rig, folder] = [await startUpstream(), tempDir()];
  for (const name of ['one', 'photos', 'small']) mkdirSync(join(folder, name));
  writeLargeFile(join(folder, 'large'), MIB * 2 ** 20);
  linkSync(join(folder, 'large'), join(folder, 'one/large'));
  const photo = randomBytes(2 ** 22);
  for (let i = 0; i < MIB / 4; i++) writeFileSync(join(folder, `photos/${i}.jpg`), photo);
  for (let i = 0; i < SMALL_FILES; i++)
    writeFileSync(join(folder, `small/${i}.txt`), photo.subarray(0, 1024));
  await output('sync', ['--file-system', folder]);
  const { server, byCookie } = await startPorchlight(rig);
  const target = { ...byCookie, url: (await server.share(folder)).url };
  const rateOf = async (path, protocol) => {
    let bytes;
    const ms = await timed(
      async () => (bytes = await curl(target, rig.certPath, path, [`--http${protocol}`])),
    );
    return bytes / 2 ** 20 / (ms / 1000);
  };
  const rows = [];
  for (const [name, path, protocol, hasTarget] of [
    [`One file of ${MIB} MiB`, '/one/?zip', '1.1', true],
    [`One file of ${MIB} MiB`, '/one/?zip', '2', true],
    [`${MIB / 4} files of 4 MiB`, '/photos/?zip', '1.1', true],
    [`${MIB / 4} files of 4 MiB`, '/photos/?zip', '2', true],
    ['70,000 files of 1 KiB', '/small/?zip', '2', false],
  ]) {
    const rounds = [];
    for (let round = 0; round < (hasTarget ? ROUNDS : 1); round++) {
      const growth = watchMemory(server);
      const zip = await rateOf(path, protocol);
      rounds.push({ zip, growth: growth(), plain: await rateOf('/large', protocol) });
    }
    const ratio = median(rounds.map(({ zip, plain }) => zip / plain));
    const growth = Math.max(...rounds.map((round) => round.growth));
    const figures = [median(rounds.map(({ zip }) => zip)).toFixed(0), ratio.toFixed(2), growth.toFixed(0)];
    rows.push([name, `HTTP/${protocol}`, ...figures, hasTarget ? verdict(ratio >= 0.7 && growth < 100) : '']);
  }
  printTable(['A zip of', 'Protocol', 'MiB/s', 'To a download', 'Peak growth, MiB', 'Target'], rows);
}
