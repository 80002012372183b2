import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serve } from '../test/support/instance.js';
import { output, tempDir } from '../test/support/tools.js';
import { startApp } from '../test/support/upstream.js';
import { resetPeakMemory, memoryMiB } from './measure.js';
import { printTable, verdict } from './report.js';

const SIZE = 2 * 2 ** 30;
const CHUNK = Buffer.alloc(2 ** 20);
const SLOWLY = ['--limit-rate', '80M'];

const routes = {
  '/up': (req, res) => {
    let size = 0;
    req
      .on('data', ({ length }) => (size += length))
      .on('end', () => res.writeHead(size === SIZE ? 200 : 500).end());
  },
  '/down': async (_, res) => {
    for (let sent = 0; sent < SIZE; sent += CHUNK.length) await new Promise((done) => res.write(CHUNK, done));
    res.end();
  },
};

export default async function () {
  const [app, folder] = [await startApp({ routes }), tempDir()];
  writeFileSync(join(folder, 'down'), '');
  truncateSync(join(folder, 'down'), SIZE);
  const rows = [];
  for (const [name, target, path, flags] of [
    ['2 GiB upload', app.port, '/up', ['-T', join(folder, 'down')]],
    ['2 GiB download from an app, read at 80 MiB/s', app.port, '/down', SLOWLY],
    ['2 GiB download from a folder, read at 80 MiB/s', folder, '/down', SLOWLY],
  ]) {
    for (const protocol of ['1.1', '2']) {
      const server = await serve();
      const { url } = await server.share(target);
      const { pid } = server.child;
      await server.script.at(url).get('/');
      // The peak so far is the token's hash.
      const before = resetPeakMemory(pid);
      const common = [
        '-sfk',
        '--noproxy',
        '*',
        '--pinnedpubkey',
        server.pin,
        '-H',
        '@-',
        '-o',
        '/dev/null',
        `--http${protocol}`,
      ];
      const sizes = await output(
        'curl',
        [...common, ...flags, '-w', '%{size_upload} %{size_download}', url + path],
        {
          input: `Authorization: Bearer ${server.token}`,
        },
      );
      if (!sizes.split(' ').includes(String(SIZE))) throw new Error(`Only ${sizes} bytes passed.`);
      const growth = memoryMiB(pid, 'VmHWM') - before;
      rows.push([name, `HTTP/${protocol}`, before.toFixed(0), growth.toFixed(0), verdict(growth < 100)]);
      await server.child.stop();
    }
  }
  printTable(['Work', 'Protocol', 'MiB before', 'Peak growth, MiB', 'Target'], rows);
}
